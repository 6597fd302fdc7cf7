"""Points and directions of the homogeneous embedding, and what is read off them."""

from typing import NamedTuple

from chompack.arrays import Floats, combinations, dot
from smcp.methods.protocol import Estimate


class Variables(NamedTuple):
    """(x, y, s, z) / tau solves the program; with tau = 0 < kappa they prove that nothing does."""

    x: Floats
    y: Floats
    s: Floats
    z: Floats
    tau: float
    kappa: float

    def mu(self, degree: int) -> float:
        return (dot(self.s, self.z) + self.tau * self.kappa) / (degree + 1)


def combined(*terms: tuple[float, Variables]) -> Variables:
    """The sum of weight * variables over the terms."""
    return Variables(*combinations(*terms))


class Reading(NamedTuple):
    """Of one iterate. `Candidate` explains the fields."""

    estimate: Estimate
    step: float
    approach: float
    size: float
    primal_ray: float  # the errors of the rays that would prove each side infeasible, or infinity
    dual_ray: float
    has_vanished: bool  # tau, so that a ray gets no better
    solution_in_view: bool
    at_rounding_error: bool
    is_provisional: bool
