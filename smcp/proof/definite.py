"""Proofs that every symmetric matrix within given intervals is semidefinite, or has a semidefinite completion."""

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, Indices
from chompack.caching import cached
from chompack.numeric.storage import pack
from smcp.proof.intervals import UNIT, Intervals, Matrix
from smcp.algebra.triangles import from_arrays

# An entry of a factor with d entries a row sees at most 2 d + 32 roundings. Half of these are for chompack's packed
# storage, the reciprocals of the pivots and their roots, which take under 16.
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
        magnitude = entries.magnitude
        least = entries.lower[self.diagonal]
        if not (least >= 0).all():
            return False
        return self._is_dominant(least, magnitude) or self._has_factor(entries, magnitude)

    def _is_dominant(self, least: Floats, magnitude: Floats) -> bool:
        """Gershgorin's theorem."""
        off = magnitude * self.is_off
        if not (off <= least[self.row]).all():
            return False
        starts = np.arange(0, 2 * len(off) + 1, 2)
        ends = np.column_stack([self.col, self.row]).ravel()
        incidence = Matrix(from_arrays((self.order, len(off)), np.ones(len(ends)), ends, starts))
        return bool((incidence.times(Intervals.exact(off)).upper <= least).all())

    def _has_factor(self, entries: Intervals, magnitude: Floats) -> bool:
        """Inequality 2: a Cholesky factorisation succeeds after a shift that outweighs its errors."""
        exponent = -((np.frexp(entries.middle[self.diagonal])[1] + 1) // 2)  # which takes the diagonal into [1/4, 1)
        middle, radius = entries.scaled(exponent[self.row] + exponent[self.col])
        if not (abs(middle) < 1).all():
            return False
        middle[self.diagonal[self._row_sums(magnitude) == 0]] = 0.5  # a row of exact zeros has no bearing on the rest
        middle[self.diagonal] -= 2 * (self._row_sums(radius) + self._rounding)
        values = np.zeros(self._tree.size)
        values[self._places] = middle
        shifted = ChordalMatrix.from_vector(self._tree, pack(self._tree, values))
        return shifted.is_completable() if self.partial else shifted.is_positive_definite()

    def _row_sums(self, values: Floats) -> Floats:
        return np.bincount(self.row, values, self.order) + np.bincount(self.col, values * self.is_off, self.order)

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
        return (2.0 * count + EXTRA_ROUNDINGS) * count * UNIT
