"""Points and directions of the homogeneous embedding, and their residuals."""

from functools import partial
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, combination, combinations, dot
from smcp.cones.product import Joint
from smcp.kkt.program import Program
from smcp.runtime import parallel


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


class Iterate:
    """A point with the residuals of Px + A'y + G'z + c tau = 0, Ax = b tau and Gx + s = h tau."""

    is_provisional = False  # as in a `Candidate`

    def __init__(self, program: Program, point: Variables, step: float = 0.0, phase: str = "") -> None:
        x, y, s, z, tau, _ = self.point = point
        self.step, self.phase = step, phase
        self.Px = np.zeros(len(x)) if program.P is None else program.P.apply(x)
        G = program.G
        Gx, self.Gz = parallel.both(partial(G.apply, x), partial(G.transpose, z), program.product_seconds)
        self.dual_ray = self.Gz + program.A.transpose(y)
        self.rx = self.Px + self.dual_ray + tau * program.c
        self.ry = program.A.apply(x) - tau * program.b
        self.rz = combination((1, Gx), (1, s), (-tau, program.h))
        self.cost, self.bound = dot(program.c, x), dot(program.h, z) + dot(program.b, y)
        self.quadratic, self.gap = dot(x, self.Px), dot(s, z)
        self.value_size = tau + abs(self.cost) + abs(self.bound) + self.quadratic / tau
        self.relative_gap = self.gap / tau / self.value_size


class Position(NamedTuple):
    """Where a step has led."""

    point: Variables
    slack: Joint  # point.s, factored
    step: float  # the fraction of the residuals that it removed
    shortest: float = 1.0  # of all the steps so far
