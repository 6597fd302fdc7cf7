"""Intervals that hold a problem's data as the user stated it."""

import numpy as np
from scipy import sparse

from chompack.caching import cached
from smcp.cones.registry import KINDS
from smcp.problem import ROUNDED_BY, Problem
from smcp.proof.convexity import is_convex
from smcp.proof.definite import Pattern
from smcp.proof.intervals import Intervals, Matrix, Unproved, check_arithmetic


class Data:
    """G and h have a radius if the problem is `rounded`. The rest of the data is exact."""

    def __init__(self, problem: Problem) -> None:
        check_arithmetic()
        _check_provable(problem)
        self.problem = problem
        self.G = Matrix(problem.G)
        self.h = Intervals.exact(problem.h)
        if problem.rounded or problem.rotated:  # a problem that an earlier release pickled has only the second
            errors = ROUNDED_BY * _mixing(problem)
            self.G = Matrix(problem.G, sparse.csc_array(errors @ abs(problem.G)))
            self.h = Intervals(problem.h, errors @ abs(problem.h))

    @cached
    def pattern(self) -> Pattern:
        cones = self.problem.cones
        return Pattern(cones.semidefinite, cones.row, cones.col)

    @cached
    def is_convex(self) -> bool:
        return self.problem.P is None or is_convex(self.problem.P)


def _check_provable(problem: Problem) -> None:
    if problem.cones.others:
        names = " and ".join(KINDS[family.kind].name for family in problem.cones.others)
        raise Unproved(f"the proof does not take {names} cones")
    if problem.altered:
        raise Unproved(f"the problem's data is not what was stated: {problem.altered}")
    matrices = [matrix.data for matrix in (problem.G, problem.A, problem.P) if matrix is not None]
    vectors = [problem.c, problem.h, problem.b, np.array([problem.offset])]
    if not all(np.isfinite(values).all() for values in vectors + matrices):
        raise Unproved("the problem's data is not finite")


def _mixing(problem: Problem) -> sparse.csr_array:
    """Which stored rows bound the rounding of each: a block's entry itself, and a cone's first two rows both."""
    cones = problem.cones
    first = cones.cone_start[:-1][cones.second_order > 1]
    own = np.concatenate([first, first + 1, np.arange(cones.vector_rows, len(problem.h))])
    row = np.concatenate([own, first, first + 1])
    col = np.concatenate([own, first + 1, first])
    return sparse.csr_array((np.ones(len(row)), (row, col)), shape=(len(problem.h),) * 2)
