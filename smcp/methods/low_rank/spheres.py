"""The constraints that V meets exactly: spheres, and the right angles that join some of them into frames.

A frame is a principal submatrix of X that is fixed to a positive diagonal. Its rows of V, scaled, are orthonormal: they
are a point of a Stiefel manifold.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Indices, Mask, ranges
from smcp.scaling.constraints import Constraints


class Spheres:
    """The constraints that are definite diagonals on disjoint rows, such as unit diagonals and traces."""

    def __init__(self, constraints: Constraints) -> None:
        M, cones, c = constraints.matrix, constraints.problem.cones, constraints.problem.c
        index = np.concatenate(
            [np.arange(cones.linear), np.where(cones.row == cones.col, cones.linear + cones.row, -1)]
        )
        index = np.pad(index, (0, M.shape[0] - len(index)), constant_values=-1)
        lengths = np.diff(M.indptr)
        short = np.flatnonzero(lengths <= cones.linear + cones.order)  # a longer one is not diagonal
        entries = ranges(M.indptr[short].astype(np.intp), lengths[short])
        index, owner, values = index[M.indices[entries]], np.repeat(short, lengths[short]), M.data[entries]
        spoilt = np.bincount(owner, (index < 0) | (values * c[owner] >= 0), len(c))
        own = np.flatnonzero(spoilt[owner] == 0)
        best = np.full(cones.linear + cones.order, np.iinfo(np.intp).max)  # each row goes to its shortest constraint
        np.minimum.at(best, index[own], key := (lengths * len(c) + np.arange(len(c)))[owner[own]])
        self.chosen = (lengths > 0) & (np.bincount(owner[own], best[index[own]] == key, len(c)) == lengths)
        own = own[self.chosen[owner[own]]]
        self.rows, self.number = index[own], (np.cumsum(self.chosen) - 1)[owner[own]]
        self.sizes = lengths[self.chosen]
        self.radius = np.where(self.sizes > 2, self.sizes, 1.0)  # squared, once the rows have these scales:
        self.scales = np.sqrt(-c[owner[own]] / values[own] / self.radius[self.number])
        self.covers = len(self.rows) == len(best)
        self.angles = RightAngles(constraints, ~self.chosen, self.rows[self.sizes[self.number] == 1])
        self.general = ~self.chosen  # the constraints that are left to the augmented Lagrangian
        self.general[self.angles.constraint] = False
        self.other_coefficients = int(lengths[self.general].sum())


class RightAngles:
    """The constraints X[i, j] = 0 within frames, by rising i. There are none unless all the `others` are such."""

    def __init__(self, constraints: Constraints, others: Mask, unit_rows: Indices) -> None:
        self.constraint = self.entry = self.later = self.earlier = np.zeros(0, np.intp)
        self.widest = 1  # the order of the largest frame
        problem, M = constraints.problem, constraints.matrix
        cones = problem.cones
        constraint = np.flatnonzero(others)
        if not len(constraint) or (np.diff(M.indptr)[constraint] != 1).any() or problem.c[constraint].any():
            return
        entry = M.indices[M.indptr[constraint]].astype(np.intp)
        if entry.min() < cones.linear or entry.max() >= len(problem.h):
            return
        later = cones.linear + cones.row[entry - cones.linear]
        earlier = cones.linear + cones.col[entry - cones.linear]
        widest = _largest_frame(later, earlier, unit_rows, cones.linear + cones.order)
        if widest:
            order = np.argsort(later, kind="stable")
            self.constraint = constraint[order]
            self.entry = entry[order]
            self.later = later[order]
            self.earlier = earlier[order]
            self.widest = widest


def _largest_frame(later: Indices, earlier: Indices, unit_rows: Indices, order: int) -> int:
    """Zero unless these pairs are all the pairs of some disjoint sets of unit rows."""
    is_unit = np.zeros(order, bool)
    is_unit[unit_rows] = True
    if not (is_unit[later] & is_unit[earlier] & (later > earlier)).all():
        return 0
    first = np.arange(order)  # of each row's set
    np.minimum.at(first, later, earlier)
    sizes = np.bincount(first)
    distinct = sparse.csr_array((np.ones(len(later)), (later, earlier))).nnz
    is_complete = distinct == len(later) == (sizes * (sizes - 1) // 2).sum()
    return int(sizes.max()) if is_complete and (first[later] == first[earlier]).all() else 0
