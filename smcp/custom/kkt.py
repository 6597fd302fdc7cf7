"""A KKT solver of the user's own, which works in the user's layout and units."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.builders.squares import Squares
from smcp.cones.product import Joint
from smcp.custom.scaling import Scaling
from smcp.custom.user_code import call, returned_vector
from smcp.errors import InputError
from smcp.kkt.protocol import Solution, Traits

# kktsolver(W) returns solve(rx, ry, rz), which returns (dx, dy, dz).
KKTFunction = Callable[[Scaling], Callable[[Floats, Floats, Floats], Any]]

NO_ROWS = np.zeros(0, np.intp)


class UserSolver:
    """Asks the user's function for the solution of [P A' G'; A 0 0; G 0 -W'W] (dx, dy, dz) = (rx, ry, rz).

    The program measures s in a unit that is `ratio` times its unit of z. So its P is ratio times the user's, and
    W'W is ratio times its H^-1: the two systems are the same once rx, dy and dz are divided by the ratio.

    The rows that are `off` are zero in the program's G but not in the user's, so W gives them no weight.
    """

    name = "user"
    traits = Traits()
    keeps_slack = False

    def __init__(self, kktsolver: KKTFunction, squares: Squares, ratio: float, off: Indices = NO_ROWS) -> None:
        self.kktsolver, self.squares, self.ratio, self.off = kktsolver, squares, ratio, off

    def factor(self, scaling: Joint) -> None:
        self.scaling = scaling
        self._solve = _call(self.kktsolver, Scaling(scaling, math.sqrt(self.ratio), self.off))
        if not callable(self._solve):
            raise InputError(f"kktsolver must return a function solve(rx, ry, rz), not {type(self._solve).__name__}")

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        sides = bx / self.ratio, by, np.zeros(self.squares.size) if bz is None else self.squares.unpack(bz)
        if not all(np.isfinite(side).all() for side in sides):
            raise np.linalg.LinAlgError("the Newton equations are not finite")
        sides[2][self.off] = 0.0
        answer = _call(self._solve, *(side.copy() for side in sides))
        if not isinstance(answer, tuple | list) or len(answer) != 3:
            raise InputError("the function that kktsolver returns must return the three vectors (dx, dy, dz)")
        dx, dy, dz = (
            returned_vector(value, f"the {name} from kktsolver", len(side), *sides)
            for name, value, side in zip(("dx", "dy", "dz"), answer, sides, strict=True)
        )
        dz = self.ratio * self.squares.pack(dz)
        if len(self.off):
            dz[self.off] = 0.0 if bz is None else -self.scaling.apply(bz)[self.off]
        return Solution(dx, self.ratio * dy, -self.scaling.solve(dz), dz)


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return call(function, *arguments)
    except np.linalg.LinAlgError as error:
        raise np.linalg.LinAlgError(f"kktsolver failed: {error}") from error
