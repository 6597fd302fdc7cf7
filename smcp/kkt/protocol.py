"""The linear system that every method solves, for H the Hessian of the barrier at a scaling point:

P dx + A' dy + G' dz = bx,    A dx = by,    G dx + ds = bz,    dz + H ds = 0.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from chompack.arrays import Floats
from smcp.cones.product import Joint


class Solution(NamedTuple):
    x: Floats
    y: Floats
    s: Floats
    z: Floats


class Targets(NamedTuple):
    """The residual norms to reach: in the first equation, and in the second and third."""

    dual: float
    primal: float


class Traits(NamedTuple):
    orthogonal: bool = False  # then it does not square the condition number
    extended: bool = False  # then it works in double-double arithmetic


class KKTSolver(Protocol):
    name: str  # for people
    traits: Traits
    keeps_slack: bool  # whether G dx + ds = bz holds by construction, so that it needs no refinement

    def factor(self, scaling: Joint) -> None:
        """Raises LinAlgError if that is impossible."""

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        """The last equation holds to rounding error; the others may need refinement. None stands for zero."""


class Successor(NamedTuple):
    """A more accurate solver."""

    make: Callable[[], KKTSolver]
    price: float = 1.0  # the time of its factorisation, over the first solver's


class Draft(NamedTuple):
    """A faster and rougher solver for the first iterations, and how many corrections a factorisation it can afford."""

    solver: KKTSolver
    corrections: float
