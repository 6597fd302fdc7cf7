"""Proofs that every symmetric matrix within given intervals is semidefinite, or has a semidefinite completion."""

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, Indices
from chompack.caching import cached
from chompack.numeric.storage import pack
from smcp.algebra.triangles import from_arrays
from smcp.proof.intervals import UNIT, Intervals, Matrix

# In a factor with d entries a row, a term passes through at most 2 d roundings of sums, and fewer than 16 others:
# in its product, in chompack's packed storage, and in the reciprocal and the root of a pivot.
EXTRA_ROUNDINGS = 32


class Pattern:
    """Distinct entries (row, col) of a lower triangle, the whole diagonal among them.

    Off the pattern a matrix is zero, or if it is `partial` unknown. `blocks` has the orders of its diagonal blocks.
    """

    def __init__(self, blocks: Indices, row: Indices, col: Indices, partial: bool = False) -> None:
        self.blocks = blocks
        self.order = int(blocks.sum())
        self.row = row
        self.col = col
        self.partial = partial
        self.is_off = row != col
        on = np.flatnonzero(~self.is_off)
        if not np.array_equal(np.sort(row[on]), np.arange(self.order)):
            raise ValueError("a pattern must have each entry of the diagonal once")
        self.diagonal = on[np.argsort(row[on])]

    def is_semidefinite(self, entries: Intervals) -> bool:
        """True only if every matrix in the intervals is, or for a partial one can be completed so."""
        if not (np.isfinite(entries.middle).all() and np.isfinite(entries.radius).all()):
            return False
        least = Intervals(entries.middle[self.diagonal], entries.radius[self.diagonal]).lower
        return bool((least >= 0).all()) and (self._is_dominant(entries, least) or self._has_factor(entries))

    def _is_dominant(self, entries: Intervals, least: Floats) -> bool:
        """Gershgorin's theorem."""
        if abs(entries.middle).sum() > 2 * least.sum():  # no need to look closer
            return False
        off = entries.magnitude * self.is_off
        starts = np.arange(0, 2 * len(off) + 1, 2)
        ends = np.column_stack([self.col, self.row]).ravel()
        incidence = Matrix(from_arrays((self.order, len(off)), np.ones(len(ends)), ends, starts))
        return bool((incidence.times(Intervals.exact(off)).upper <= least).all())

    def _has_factor(self, entries: Intervals) -> bool:
        """Inequality 2: a Cholesky factorisation succeeds after a shift that outweighs its errors."""
        exponent = -((np.frexp(entries.middle[self.diagonal])[1] + 1) // 2)  # which takes the diagonal into [1/4, 1)
        middle, radius = entries.scaled(exponent[self.row] + exponent[self.col])
        if not (abs(middle) < 1).all():
            return False
        if not middle[self.diagonal].all():  # a row of exact zeros has no bearing on the rest
            middle[self.diagonal[self._row_sums(entries.magnitude) == 0]] = 0.5
        uncertainty = self._row_sums(radius) if radius.any() else 0.0
        middle[self.diagonal] -= 2 * (uncertainty + self._rounding)
        values = np.zeros(self._tree.size)
        values[self._places] = middle
        shifted = ChordalMatrix.from_vector(self._tree, pack(self._tree, values))
        return shifted.is_completable() if self.partial else shifted.is_positive_definite()

    def _row_sums(self, values: Floats) -> Floats:
        left = np.bincount(self.row, values, self.order)
        return np.add(left, np.bincount(self.col, values * self.is_off, self.order), dtype=float)

    @cached
    def _tree(self) -> CliqueTree:
        if len(self.row) == (self.blocks * (self.blocks + 1) // 2).sum():
            return CliqueTree.from_blocks(self.blocks)
        graph = sparse.coo_array((np.ones(len(self.row)), (self.row, self.col)), shape=(self.order, self.order))
        return CliqueTree(graph, merge=not self.partial)

    @cached
    def _places(self) -> Indices:
        places = self._tree.locate(self.row, self.col)
        if places.min(initial=0) < 0:
            raise ValueError("an entry lies outside the blocks")
        return places

    @cached
    def _rounding(self) -> Floats:
        """(2 d + 32) d u for each row, where d counts its entries in the filled matrix, or in the largest clique."""
        tree = self._tree
        below = np.diff(tree.column_start)
        count = np.bincount(tree.entries()[0], minlength=self.order) + below[tree.inverse_permutation] - 1
        if self.partial:
            count = np.minimum(count, below.max())
        return (2 * count + EXTRA_ROUNDINGS).astype(float) * count * UNIT
