"""Undoing a facial reduction on the side of x: how far the dropped variables must go to make the slack feasible."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Floats, Indices, Mask
from smcp.algebra.triangles import entry_columns, index_blocks, on_pattern, principal, stored_pattern, triangle
from smcp.point import Point
from smcp.problem import Cones, Problem

EPSILON = np.finfo(float).eps


def restore_slack(problem: Problem, point: Point, variables: Indices, steps: Floats) -> Point:
    """Move these variables from zero, and recompute the slack in the linear rows and the blocks that they touch.

    Each moves by a multiple of its step, along which the slack can only grow.
    """
    cones = problem.cones
    columns = problem.G[:, variables]
    growth = -(columns @ steps)
    slack = problem.h - problem.G @ point.x
    rows = np.flatnonzero(growth[: cones.linear])
    block = index_blocks(cones)
    touched = np.isin(block, block[cones.col[growth[cones.vector_rows :] != 0]])

    length = least_length(principal(on_pattern(cones, slack), touched), principal(on_pattern(cones, growth), touched))
    owner, linear = entry_columns(columns), columns.indices < cones.linear
    needed = np.full(len(columns.data), length)
    needed[linear] = slack[columns.indices[linear]] / (columns.data * steps[owner])[linear]
    x = point.x.copy()
    x[variables] = steps * np.maximum(np.maximum.reduceat(needed, columns.indptr[:-1]), 0.0)

    slack = problem.h - problem.G @ x
    s = point.s.copy()
    s[rows] = np.maximum(slack[rows], 0.0)
    return replace(point, x=x, s=s, S=recomputed_slack(cones, point.S, slack, touched))


def recomputed_slack(cones: Cones, S: sparse.csc_array, slack: Floats, chosen: Mask) -> sparse.csc_array:
    """S with the blocks of the chosen indices taken from a vector like h."""
    return _columns(S, ~chosen) + _columns(on_pattern(cones, slack), chosen)


def least_length(S: sparse.csc_array, M: sparse.csc_array) -> float:
    """Within a factor of two, the least t >= 0 that makes S + tM as nearly positive semidefinite as it can be.

    S and the semidefinite M are lower triangles on one pattern. In a basis [V U] that splits off M's null space
    the condition is t U'MU >= U'SV (V'SV)^-1 V'SU - U'SU, a Schur complement that is unbounded as V'SV becomes
    singular at the optimum. So a margin d I is added to S, and it is no use making that smaller than the rounding
    error eps |M| t of the sum. The first search finds where the two meet, and the second the least t for twice
    that margin. Each trial is a sparse Cholesky factorisation, so no dense Schur complement is formed.
    """
    size = np.abs(S.data).max(initial=0.0)
    if not 1e-300 < size < np.inf:
        return 0.0
    tree = chompack.CliqueTree(stored_pattern(S))
    unit, growth = chompack.ChordalMatrix(tree, S / size), chompack.ChordalMatrix(tree, M)
    identity = chompack.ChordalMatrix.identity(tree)

    def is_definite(length: float, margin: float) -> bool:
        return (unit + length * growth + margin * identity).is_positive_definite()

    rounding = EPSILON * (abs(M).sum(axis=0) + abs(M).sum(axis=1) - M.diagonal()).max()
    longest = _least_power(lambda length: is_definite(length, rounding * length), 2 * S.shape[0] / rounding)
    margin = 2 * rounding * longest
    if is_definite(0.0, margin):
        return 0.0
    return size * _least_power(lambda length: is_definite(length, margin), longest)


def _least_power(suffices: Callable[[float], bool], highest: float) -> float:
    """The least of highest / 2^k, for k below 64, that suffices, given that the highest does."""
    halvings = 0
    for stride in (32, 16, 8, 4, 2, 1):
        if suffices(highest / 2.0 ** (halvings + stride)):
            halvings += stride
    return highest / 2.0**halvings


def _columns(matrix: sparse.csc_array, chosen: Mask) -> sparse.csc_array:
    """The matrix with zeros in all but the chosen columns."""
    col = entry_columns(matrix)
    kept = chosen[col]
    return triangle(len(chosen), matrix.indices[kept], col[kept], matrix.data[kept])
