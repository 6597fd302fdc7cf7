"""Scales that undo any scaling of a matrix's rows and columns, by least squares on the logarithms of the data."""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot
from smcp.problem import Problem

SPREAD = 1.5  # in powers of two; the logarithms of well-scaled data scatter this much
ENTRIES_PER_ROW = 16  # of data that is dense on the pattern, so many columns tell the scales
ROUNDING = 1e-13  # an entry this small beside its column's largest tells nothing
STEPS = 30


def balanced(problem: Problem) -> tuple[Floats, Floats]:
    """The scales of the linear rows and of the matrix indices, or ones if they are alike already.

    They minimise the sum of (log |m_ij| + row_i + column_j)^2 over the nonzeros of [G h; c' 0] in the linear rows and
    on the diagonal. The columns' unknowns are eliminated, and conjugate gradients find the rows'.
    """
    cones, G, c = problem.cones, problem.G, problem.c
    if not cones.order:
        return np.ones(cones.linear), np.ones(0)
    if 2 * G.nnz > G.shape[0] * G.shape[1]:
        G, c = G[:, :ENTRIES_PER_ROW], c[:ENTRIES_PER_ROW]
    rows = np.r_[: cones.linear, cones.vector_rows + np.flatnonzero(cones.row == cones.col)]
    entries, h = sparse.coo_array(G[rows]), problem.h[rows]
    largest = np.maximum.reduceat(np.append(abs(G.data), 0), G.indptr[:-1])  # meaningless for an empty column
    kept = abs(entries.data) > ROUNDING * largest[entries.col]
    bounded, costly = (np.flatnonzero(abs(u) > ROUNDING * abs(v).max(initial=0)) for u, v in ((h, problem.h), (c, c)))
    i = np.concatenate([entries.row[kept], bounded, np.full_like(costly, len(h))])
    j = np.concatenate([entries.col[kept], np.full_like(bounded, len(c)), costly])
    per_row, per_column = np.bincount(i, minlength=len(h) + 1).clip(1), np.bincount(j).clip(1)

    def centred_sums(values: Floats) -> Floats:
        return np.bincount(i, values - (np.bincount(j, values) / per_column)[j], len(per_row)).astype(float)

    residual = -centred_sums(np.log2(abs(np.concatenate([entries.data[kept], h[bounded], c[costly]]))))
    logs, direction, size = np.zeros(len(per_row)), np.zeros(len(per_row)), 1.0
    for _ in range(STEPS):
        previous, size = size, dot(residual, residual / per_row)
        if not size > 1e-3 * len(logs):
            break
        direction = residual / per_row + size / previous * direction
        image = centred_sums(direction[i])
        step = size / dot(direction, image)
        logs, residual = logs + step * direction, residual - step * image
    logs = logs[:-1] - logs[:-1].mean() if logs[:-1].std() > SPREAD else np.zeros(len(h))
    return np.exp2(np.round(logs[: cones.linear])), np.exp2(np.round(logs[cones.linear :] / 2))
