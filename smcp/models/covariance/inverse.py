"""Entries of W = K^-1 off the pattern."""

import math

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.models.covariance._kernels.columns import InverseColumns
from smcp.models.covariance.halves import in_halves
from smcp.models.covariance.pattern import entries_of, keys_of
from smcp.models.covariance.restricted import Point
from smcp.runtime import parallel

WIDTH = 64  # columns that are solved for together
COLUMN_SECONDS = 1e-6  # the least that one takes


def inverse_entries(
    point: Point, keys: Indices, accuracy: float, margin: float = math.inf
) -> tuple[Floats, Indices, Floats]:
    """W at these keys; then the keys, ascending, at which it exceeds the margin off the diagonal, and W at those.

    No value is wrong by more than `accuracy`.
    """
    pattern = point.problem.pattern
    tree = pattern.tree
    order = pattern.order
    row, col = entries_of(keys, order)
    row, col = entries_of(keys_of(tree.inverse_permutation[row], tree.inverse_permutation[col], order), order)
    by_columns = np.argsort(col)
    firsts = np.arange(0, order + WIDTH, WIDTH)
    bounds = np.searchsorted(col[by_columns], firsts)
    row_sums = pattern.row_sums(abs(point.k) / pattern.scale)[tree.permutation]
    largest_variance = max(1.0, float(point.curvature.inverse[pattern.is_diagonal].max()))
    negligible = accuracy / (2 * largest_variance)
    values = np.empty(len(keys))

    def scan(first_panel: int, end_panel: int) -> list[tuple[Indices, Floats]]:
        factor = point.factor
        columns = InverseColumns(factor._layout, factor._panels, tree.supernode_of_column, row_sums, negligible, WIDTH)
        large = [(np.empty((2, 0), np.intp), np.empty(0))]
        for panel in range(first_panel, end_panel):
            parallel.checkpoint()
            first = firsts[panel]
            wanted = by_columns[bounds[panel] : bounds[panel + 1]]
            if not len(wanted) and margin == math.inf:
                continue
            columns.compute(first)
            values[wanted] = columns.values[row[wanted], col[wanted] - first]
            entries = columns.exceeding(margin)
            large.append((entries, columns.values[entries[0], entries[1] - first]))
        return large

    lower, upper = in_halves(scan, len(firsts) - 1, COLUMN_SECONDS * order)
    entries, large_values = (np.concatenate(parts, axis=-1) for parts in zip(*lower, *upper, strict=True))
    large_keys = keys_of(tree.permutation[entries[0]], tree.permutation[entries[1]], order)
    ascending = np.argsort(large_keys)
    return values, large_keys[ascending], large_values[ascending]
