"""Proofs that every vector within given intervals lies in the cone K, or in its dual."""

import numpy as np

from chompack.arrays import Floats, Indices
from smcp._kernels.factors import entries
from smcp.algebra.triangles import from_arrays
from smcp.problem import Cones
from smcp.proof.definite import Pattern
from smcp.proof.intervals import TINY, UNIT, Intervals, Matrix, Unproved

OUTSIDE = "the point is outside a {} cone, or too near its boundary"


def prove_vector_cones(cones: Cones, vector: Intervals) -> None:
    """The linear and second-order cones are their own duals."""
    rows = vector.part(slice(cones.vector_rows))
    least = rows.lower
    if not (least[: cones.linear] >= 0).all():
        raise Unproved(OUTSIDE.format("linear"))
    if len(cones.second_order) and not _are_second_order(cones, least, rows.magnitude):
        raise Unproved(OUTSIDE.format("second-order"))


def _are_second_order(cones: Cones, least: Floats, magnitude: Floats) -> bool:
    """Each head t is at least 0, and the sum over its tail of (|v_i| / t)^2 is at most 1."""
    heads = cones.cone_start[:-1]
    tails = magnitude.copy()
    tails[heads] = 0
    tails = tails[cones.linear :]
    ratios = np.where(tails == 0, 0.0, np.nextafter(tails / abs(least[heads]).repeat(cones.second_order), np.inf))
    columns = from_arrays((len(ratios), len(heads)), ratios, np.arange(len(ratios)), cones.cone_start - cones.linear)
    squares = Matrix(columns).times(Intervals.exact(ratios), transposed=True)
    return bool((least[heads] >= 0).all() and (squares.upper <= 1).all())


def prove_blocks(pattern: Pattern, values: Intervals) -> None:
    if pattern.order and not pattern.is_semidefinite(values):
        raise Unproved(OUTSIDE.format("semidefinite"))


def less_outer_product(values: Intervals, row: Indices, col: Indices, V: Floats) -> Intervals:
    """The entries (row, col) of Z - V V', by inequality 4."""
    V = np.ascontiguousarray(V, np.float64)
    rank = V.shape[1]
    lengths = np.sqrt(np.square(V).sum(axis=1) + TINY)
    difference = values.middle - entries(row, col, V)
    error = 4 * (rank + 1) * UNIT * (lengths[row] * lengths[col]) + 4 * UNIT * abs(difference) + TINY
    return Intervals(difference, values.radius).widened(error)
