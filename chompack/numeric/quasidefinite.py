"""Sparse L D L' for symmetric quasi-definite matrices, such as the KKT matrices of interior-point methods."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from chompack._kernels.ldl import Fronts
from chompack.arrays import Floats, Indices, offsets
from chompack.graph.costs import MergeCosts
from chompack.graph.orderings import Ordering, ordered
from chompack.graph.pattern import Graph, inverse, stored_entries
from chompack.graph.tree import CliqueTree

COSTS = MergeCosts(call=150, column=15, front=0.3, flop=0.03, factor=0, entry=2)
"""Nanoseconds for one factorization and the few solves that follow it."""


class Storage(NamedTuple):
    panels: Floats
    diagonal: Floats
    work: Floats


class QuasiDefinite:
    """Factorizations K[p][:, p] = L D L' of matrices with one pattern, where L is unit lower triangular, D diagonal.

    A quasi-definite matrix is [[E, F'], [F, -G]] with E and G positive definite, up to a permutation. It has this
    factorization for every p, and each pivot has the sign of its block (Vanderbei, 1995), so p serves sparsity alone.

    `lower` is the lower triangle of the pattern, in CSC format; diagonal entries may be missing. `signs` has +1 or -1
    for each index. `ordering` is as for `CliqueTree`. Only the analysis is done here, and it tells what a
    factorization would take before any memory is set aside for one.
    """

    order: int
    permutation: Indices
    """p: the user's index at each position of the elimination."""
    size: int
    """The number of entries of L, with its diagonal and the zeros of merged supernodes."""
    flops: float
    """The floating-point operations of one factorization: the sum of the squared lengths of the columns of L."""
    memory: int
    """The bytes that the first factorization allocates."""

    def __init__(self, lower: sp.csc_array, signs: ArrayLike, ordering: Ordering = "amd") -> None:
        if not sp.issparse(lower) or lower.format != "csc":
            raise ValueError("the lower triangle must be a SciPy sparse matrix in CSC format")
        graph = Graph.from_pattern(lower)
        col, row = stored_entries(lower)
        if np.any(row < col):
            raise ValueError("the lower triangle has entries above the diagonal")
        expected = np.asarray(signs)
        if expected.shape != (graph.order,) or not np.all((expected == 1) | (expected == -1)):
            raise ValueError(f"signs must be +1 or -1 for each of the {graph.order} indices")

        # A tree sorts each supernode by index. Renumbering first keeps merged pivots in the order chosen for them,
        # so that a tiny regularized pivot is not moved ahead of the eliminations that would have enlarged it.
        _, chosen = ordered(graph, ordering)
        position = inverse(chosen)
        row, col = position[row], position[col]
        tree = CliqueTree(sp.coo_array((np.ones(len(row), bool), (row, col)), lower.shape), "natural", COSTS)
        lengths = np.diff(tree.column_start)
        panel_start = offsets(np.diff(tree.supernode_start) * lengths[tree.supernode_start[:-1]])

        self.order, self.size, self.flops = tree.order, tree.size, float(np.square(lengths, dtype=float).sum())
        self.permutation = chosen[tree.permutation]
        self.permutation.flags.writeable = False
        self._signs = expected[self.permutation].astype(float)
        self._targets = panel_positions(tree, row, col)
        self._fronts = Fronts(tree, panel_start)
        self._storage_sizes = (self._fronts.factor_size, self.order, self._fronts.work_size)
        self._storage: Storage | None = None
        self.memory = 8 * sum(self._storage_sizes)

    def factor(self, values: ArrayLike, threshold: float = 1e-13, replacement: float = 1e-7) -> int:
        """Factor the matrix with these values in place of `lower.data`, and return how many pivots were replaced.

        A pivot d with sign * d <= threshold becomes sign * replacement. Values that are not finite are not looked for,
        and reach the solutions. The first call allocates the storage, and later ones reuse it.
        """
        entries = np.ascontiguousarray(real_array(values, "values"))
        if entries.shape != self._targets.shape:
            raise ValueError(f"the pattern has {len(self._targets)} entries, but the values have shape {entries.shape}")
        if not (0 <= threshold < math.inf and 0 < replacement < math.inf):
            raise ValueError(f"need finite threshold >= 0 and replacement > 0, not {threshold} and {replacement}")
        if self._storage is None:
            self._storage = Storage(*map(np.empty, self._storage_sizes))
        return self._fronts.factor(entries, self._targets, self._signs, threshold, replacement, *self._storage)

    def solve(self, b: ArrayLike) -> Floats:
        """K^-1 b by the latest factorization, for a vector or for each column of a matrix, in the user's numbering."""
        if self._storage is None:
            raise ValueError("there is no factorization to solve with: call factor first")
        x = np.array(real_array(b, "right-hand side"), order="F")
        if x.ndim not in (1, 2) or len(x) != self.order:
            raise ValueError(f"the right-hand side must have {self.order} rows, not shape {x.shape}")
        for column in x.T if x.ndim == 2 else [x]:
            self._fronts.solve(self._storage.panels, self._storage.diagonal, self.permutation, column)
        return x

    def __repr__(self) -> str:
        return f"<QuasiDefinite: order {self.order}, {self.size} entries in L, {self.flops:.3g} flops>"


def panel_positions(tree: CliqueTree, row: Indices, col: Indices) -> Indices:
    """Where entries lie among the rectangular panels: at their packed position, plus the upper triangles so far."""
    above_diagonal = np.arange(tree.order) - tree.supernode_start[tree.supernode_of_column]
    column = np.minimum(tree.inverse_permutation[row], tree.inverse_permutation[col])
    return tree.locate(row, col) + np.cumsum(above_diagonal)[column]


def real_array(values: ArrayLike, name: str) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"the {name} must be real numbers, not {array.dtype}")
    return array.astype(float, copy=False)
