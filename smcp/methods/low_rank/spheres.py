"""The constraints that V meets exactly: spheres, and the right angles that join some of them into frames.

A frame is a principal submatrix of X that is fixed to a positive diagonal. Its rows of V, scaled, are orthonormal: they
are a point of a Stiefel manifold.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, ranges
from smcp.scaling.constraints import Constraints


class Spheres:
    """The constraints that are definite diagonals on disjoint rows, such as unit diagonals and traces."""

    def __init__(self, constraints: Constraints) -> None:
        cones, c = constraints.problem.cones, constraints.problem.c
        order = cones.linear + cones.order
        lengths = np.diff(constraints.matrix.indptr)
        row, owner, values = _definite_diagonals(constraints)
        self.chosen = _disjoint(row, owner, lengths, order)
        kept = self.chosen[owner]
        row, owner, values = row[kept], owner[kept], values[kept]

        self.rows = row  # of V, that lie on a sphere,
        self.number = (np.cumsum(self.chosen) - 1)[owner]  # and on which
        self.sizes = lengths[self.chosen]
        self.radius = np.where(self.sizes > 2, self.sizes, 1.0)  # squared, once the rows have these scales:
        self.scales = np.sqrt(-c[owner] / values / self.radius[self.number])
        self.covers = len(self.rows) == order

        unit_rows = self.rows[self.sizes[self.number] == 1]
        self.angles = RightAngles(constraints, ~self.chosen, unit_rows)
        self.general = ~self.chosen  # the constraints that are left to the augmented Lagrangian
        self.general[self.angles.constraint] = False
        self.other_coefficients = int(lengths[self.general].sum())


def _definite_diagonals(constraints: Constraints) -> tuple[Indices, Indices, Floats]:
    """The entries of the diagonal constraints whose signs are all their side's: the row of V, constraint and value."""
    M = constraints.matrix
    cones, c = constraints.problem.cones, constraints.problem.c
    on_diagonal = np.where(cones.row == cones.col, cones.linear + cones.row, -1)
    row_of = np.concatenate([np.arange(cones.linear), on_diagonal])  # for each row of M, that of V or -1
    row_of = np.pad(row_of, (0, M.shape[0] - len(row_of)), constant_values=-1)

    lengths = np.diff(M.indptr)
    short = np.flatnonzero(lengths <= cones.linear + cones.order)  # a longer one is not diagonal
    entries = ranges(M.indptr[short].astype(np.intp), lengths[short])
    row = row_of[M.indices[entries]]
    owner = np.repeat(short, lengths[short])
    values = M.data[entries]

    spoils = (row < 0) | (values * c[owner] >= 0)
    kept = np.bincount(owner, spoils, len(c))[owner] == 0
    return row[kept], owner[kept], values[kept]


def _disjoint(row: Indices, owner: Indices, lengths: Indices, order: int) -> Mask:
    """The constraints that get all their rows, if each row goes to the first of its shortest constraints."""
    count = len(lengths)
    precedence = (lengths * count + np.arange(count))[owner]
    least = np.full(order, np.iinfo(np.intp).max)
    np.minimum.at(least, row, precedence)
    rows_won = np.bincount(owner, least[row] == precedence, count)
    return (lengths > 0) & (rows_won == lengths)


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
