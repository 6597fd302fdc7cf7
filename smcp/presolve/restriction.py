"""A problem with some variables, equalities and cone rows left out, all of them zero on the way back."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, ranges
from smcp.algebra.filling import triangle_sizes
from smcp.algebra.triangles import entry_columns, index_blocks, principal, triangle
from smcp.point import Point
from smcp.presolve._kernels.stacks import stacked
from smcp.problem import Cones, Problem

# Undoing a step may store so many entries of a block of Z for each one of its pattern, and the allowance besides.
FILL_RATIO = 10
FILL_ALLOWANCE = 500_000


class Restriction:
    """The problem without the listed variables, equalities, vector rows and semidefinite indices.

    A cone of the vector rows goes whole or not at all. A block that loses every index goes too.
    """

    def __init__(
        self,
        original: Problem,
        *,
        variables: Indices | None = None,
        equalities: Indices | None = None,
        rows: Indices | None = None,
        indices: Indices | None = None,
    ) -> None:
        self.cones = original.cones
        self.kept_variables = all_but(len(original.c), variables)
        self.kept_equalities = all_but(len(original.b), equalities)
        self.kept_rows = all_but(self.cones.vector_rows, rows)
        self.kept_indices = all_but(self.cones.order, indices)
        self.problem = self._restricted(original)

    def undo(self, point: Point, ray: bool = False) -> Point:
        """The point with zeros for all that was left out, in new vectors."""
        S, Z = point.S, point.Z
        if not _is_whole(self.kept_indices):
            S, Z = self._spread(S), self._bordered(self._spread(Z))
        return Point(
            _padded(point.x, self.kept_variables),
            _padded(point.y, self.kept_equalities),
            _padded(point.s, self.kept_rows),
            _padded(point.z, self.kept_rows),
            S,
            Z,
            point.partial,
            None if point.factor is None else _padded(point.factor, self.kept_indices),
        )

    def carry(self, point: Point) -> Point:
        """The point without what was left out."""
        x, y = point.x[self.kept_variables], point.y[self.kept_equalities]
        S, Z = (principal(matrix, self.kept_indices) for matrix in (point.S, point.Z))
        factor = None if point.factor is None else point.factor[self.kept_indices]
        return Point(x, y, point.s[self.kept_rows], point.z[self.kept_rows], S, Z, point.partial, factor)

    def _restricted(self, original: Problem) -> Problem:
        variables, equalities = self.kept_variables, self.kept_equalities
        entries = self.kept_indices[self.cones.row] & self.kept_indices[self.cones.col]
        rows = np.concatenate([self.kept_rows, entries])
        cones: dict[str, Any] = {}
        if not _is_whole(rows):
            cones = {"cones": self._cones(entries), "blocks": None, "rotated": 0}
        return replace(
            original,
            c=original.c[variables],
            G=submatrix(original.G, rows, variables),
            h=original.h[rows],
            A=submatrix(original.A, equalities, variables),
            b=original.b[equalities],
            P=None if original.P is None else submatrix(original.P, variables, variables),
            **cones,
        )

    def _cones(self, entries: Mask) -> Cones:
        cones = self.cones
        linear = int(np.count_nonzero(self.kept_rows[: cones.linear]))
        kept = self.kept_rows[cones.cone_start[:-1]]
        first = len(cones.second_order)
        second_order = cones.second_order[kept[:first]]
        others = []
        for family in cones.others:
            own = kept[first : first + len(family.sizes)]
            first += len(own)
            if own.any():
                others.append(family.subset(own))
        if _is_whole(self.kept_indices):
            return Cones(linear, second_order, cones.semidefinite, cones.row, cones.col, tuple(others))
        orders = np.bincount(index_blocks(cones)[self.kept_indices], minlength=len(cones.semidefinite))
        number = np.cumsum(self.kept_indices) - 1
        row, col = number[cones.row[entries]], number[cones.col[entries]]
        return Cones(linear, second_order, orders[orders > 0], row, col, tuple(others))

    def _spread(self, matrix: sparse.csc_array) -> sparse.csc_array:
        index = np.flatnonzero(self.kept_indices)
        return triangle(self.cones.order, index[matrix.indices], index[entry_columns(matrix)], matrix.data)

    def _bordered(self, Z: sparse.csc_array) -> sparse.csc_array:
        """Z with stored zeros in the rows that were left out, so that it covers the original pattern.

        A row with entries off the diagonal is stored across its whole block. That keeps the pattern chordal, as
        a vertex joined to all the others lies on no chordless cycle.
        """
        cones, dropped = self.cones, ~self.kept_indices
        coupled = coupled_indices(cones)
        alone, border = np.flatnonzero(dropped & ~coupled), np.flatnonzero(dropped & coupled)
        block = index_blocks(cones)[border]
        i = np.repeat(border, cones.semidefinite[block])
        j = ranges(cones.block_start[block], cones.semidefinite[block])
        row = np.concatenate([Z.indices, alone, np.maximum(i, j)])
        col = np.concatenate([entry_columns(Z), alone, np.minimum(i, j)])
        values = np.concatenate([Z.data, np.zeros(len(row) - Z.nnz)])
        return sparse.csc_array((values, (row, col)), shape=Z.shape)


def coupled_indices(cones: Cones) -> Mask:
    """The indices that have an entry off the diagonal of the pattern."""
    off_diagonal = cones.row != cones.col
    coupled = np.zeros(cones.order, bool)
    coupled[cones.row[off_diagonal]] = coupled[cones.col[off_diagonal]] = True
    return coupled


def _fill_budget(cones: Cones) -> Indices:
    """For each block, how many entries of Z undoing a step may store."""
    return FILL_RATIO * np.diff(np.searchsorted(cones.col, cones.block_start)) + FILL_ALLOWANCE


def too_large_to_fill(cones: Cones) -> Mask:
    """The blocks whose whole triangle, which undoing a change of basis stores, is over the budget."""
    return triangle_sizes(cones) > _fill_budget(cones)


def overfilled_blocks(cones: Cones, indices: Indices) -> Mask:
    """The blocks in which leaving these indices out would cost more than the budget to undo."""
    border = indices[coupled_indices(cones)[indices]]
    border_rows = np.bincount(index_blocks(cones)[border], minlength=len(cones.semidefinite))
    return border_rows * cones.semidefinite > _fill_budget(cones)


def all_but(size: int, dropped: Indices | None) -> Mask:
    left_out = np.zeros(size, bool)
    if dropped is not None:
        left_out[dropped] = True
    return ~left_out


def submatrix(matrix: sparse.csc_array, rows: Mask, columns: Mask) -> sparse.csc_array:
    """The chosen rows and columns. Nothing is copied when they are all chosen."""
    chosen = None if _is_whole(columns) else columns.nonzero()[0]
    if _is_whole(rows):
        return matrix if chosen is None else stacked([matrix], chosen)
    return stacked([matrix], chosen, rows)


def _is_whole(kept: Mask) -> bool:
    return bool(np.count_nonzero(kept) == len(kept))


def _padded(values: Floats, kept: Mask) -> Floats:
    full = np.zeros((len(kept), *values.shape[1:]))
    full[kept] = values
    return full
