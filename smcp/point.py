"""A primal-dual point of a `Problem`, in that problem's own rows and numbering."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.problem import Problem


@dataclass(frozen=True, eq=False)
class Point:
    """The variables x, the multipliers y of Ax = b, the slack and its multiplier.

    s and z cover the vector rows. S and Z are the lower triangles of the block-diagonal
    semidefinite part, with sorted indices. S is zero where nothing is stored. Z is a partial matrix when
    `partial` is set: its stored entries, zeros included, lie on a chordal pattern that covers the problem's,
    and the others are left to a completion. With a `factor` V the completion is V V' in each block, and the
    pattern need not be chordal.
    """

    x: Floats
    y: Floats
    s: Floats
    z: Floats
    S: sparse.csc_array
    Z: sparse.csc_array
    partial: bool = True
    factor: Floats | None = None


class ColdStart(Point):
    """A central point, far from the solution, that a model offers in place of the method's own first one."""


def origin(problem: Problem) -> Point:
    """The point at which every variable is zero."""
    x, y, s, z = map(np.zeros, (len(problem.c), len(problem.b), *[problem.cones.vector_rows] * 2))
    S, Z = (sparse.csc_array((problem.cones.order,) * 2) for _ in range(2))
    return Point(x, y, s, z, S, Z, partial=False)
