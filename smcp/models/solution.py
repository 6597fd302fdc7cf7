"""What every model returns."""

from dataclasses import dataclass
from typing import Any, Self

from chompack.arrays import Floats
from smcp.result import Result
from smcp.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The outcome of a model's solve. Each model adds its own variables.

    `status`, `iterations` and `message` are as in a `Result`. With an infeasible status the variables are no solution.
    `objective` is the value of the problem as the model states it. Fits and machines recompute it from the variables
    that they return.
    """

    status: Status
    objective: float
    iterations: int
    error: float  # the worst DIMACS error of the model's cone program, or the error of its certificate
    message: str  # what is suspected, if the solve fell short

    @classmethod
    def _of(cls, result: Result, objective: float, **variables: Any) -> Self:
        return cls(result.status, float(objective), result.iterations, result._error, result.message, **variables)

    def __repr__(self) -> str:
        figures = f"objective {self.objective:.8g}, error {self.error:.1e}, {self.iterations} iterations"
        return f"<{type(self).__name__}: {self.status}, {figures}>"


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Solution):
    """The coefficients of an approximation."""

    u: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(Solution):
    """The variables x, and the multipliers y of the equalities."""

    x: Floats
    y: Floats
