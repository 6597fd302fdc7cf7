"""Sparse L D L' for symmetric quasi-definite matrices, such as the KKT matrices of interior-point methods."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from chompack._kernels.extended_ldl import ExtendedFronts
from chompack._kernels.factorization import Factorization
from chompack._kernels.ldl import Fronts
from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.graph.costs import MergeCosts
from chompack.graph.orderings import Ordering, ordered
from chompack.graph.pattern import Graph, inverse, node_indices, stored_entries
from chompack.graph.tree import CliqueTree
from chompack.numeric.storage import real_array

COSTS = MergeCosts(call=150, column=15, front=0.3, flop=0.03, factor=0, entry=2)
"""Nanoseconds for one factorization and the few solves that follow it."""


class Storage(NamedTuple):
    panels: Floats
    diagonal: Floats
    work: Floats


class Elements(NamedTuple):
    """Dense symmetric terms of K: number k lies on the distinct indices members[start[k]:start[k + 1]].

    The analysis takes time in proportion to their indices, not to their entries.
    """

    start: Indices
    members: Indices


NO_ELEMENTS = Elements(np.zeros(1, np.intp), np.zeros(0, np.intp))
NO_VALUES = np.zeros(0)


class QuasiDefinite:
    """Factorizations K[p][:, p] = L D L' of matrices with one pattern, where L is unit lower triangular, D diagonal.

    A quasi-definite matrix is [[E, F'], [F, -G]] with E and G positive definite, up to a permutation. It has this
    factorization for every p, and each pivot has the sign of its block (Vanderbei, 1995), so p serves sparsity alone.

    `lower` is the lower triangle of the pattern, in CSC or COO format; diagonal entries may be missing, and repeated
    ones add up, as do the `elements`. `signs` has +1 or -1 for each index. `ordering` is as for `CliqueTree`. Only the
    analysis is done here, and it tells what a factorization would take before any memory is set aside for one.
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

    def __init__(
        self,
        lower: sp.csc_array | sp.coo_array,
        signs: ArrayLike,
        ordering: Ordering = "amd",
        elements: Elements = NO_ELEMENTS,
    ) -> None:
        if not sp.issparse(lower) or lower.format not in ("csc", "coo"):
            raise ValueError("the lower triangle must be a SciPy sparse matrix in CSC or COO format")
        graph = Graph.from_pattern(lower)
        row, col = stored_entries(lower)[:: -1 if lower.format == "csc" else 1]
        if np.any(row < col):
            raise ValueError("the lower triangle has entries above the diagonal")
        expected = np.asarray(signs)
        if expected.shape != (graph.order,) or not np.all((expected == 1) | (expected == -1)):
            raise ValueError(f"signs must be +1 or -1 for each of the {graph.order} indices")

        # A tree sorts each supernode by index. Renumbering first keeps merged pivots in the order chosen for them,
        # so that a tiny regularized pivot is not moved ahead of the eliminations that would have enlarged it.
        orders = element_orders(elements, graph.order)
        by_classes = len(orders) > 0 and isinstance(ordering, str) and ordering != "natural"
        chosen = (
            ordered_by_classes(graph.order, row, col, elements, ordering) if by_classes else ordered(graph, ordering)[1]
        )
        position = inverse(chosen)
        row, col, members = position[row], position[col], position[elements.members]
        # Eliminating an element's first index joins all the others, so the edges at that one stand for the element.
        first = np.minimum.reduceat(members, elements.start[:-1])
        ends = np.concatenate([row, members]), np.concatenate([col, np.repeat(first, orders)])
        tree = CliqueTree(sp.coo_array((np.ones(len(ends[0]), bool), ends), lower.shape), "natural", COSTS)
        lengths = np.diff(tree.column_start)
        panel_start = offsets(np.diff(tree.supernode_start) * lengths[tree.supernode_start[:-1]])

        self.order, self.size, self.flops = tree.order, tree.size, float(np.square(lengths, dtype=float).sum())
        self.permutation = chosen[tree.permutation]
        self.permutation.flags.writeable = False
        self._signs = expected[self.permutation].astype(float)
        self._targets = panel_positions(tree, row, col)
        self._triangle_size = int((orders * (orders + 1) // 2).sum())
        self._layout = tree, panel_start, *placed(tree, Elements(elements.start, members), first)
        self._fronts = Fronts(*self._layout)
        self._storage_sizes = (self._fronts.factor_size, self.order, self._fronts.work_size)
        self._storage: Storage | ExtendedFronts | None = None
        self.memory = 8 * sum(self._storage_sizes)
        self.kernel = Factorization(self)

    @classmethod
    def from_entries(cls, row: Indices, col: Indices, signs: Floats, elements: Elements = NO_ELEMENTS) -> "QuasiDefinite":
        """With the best ordering that is worth its time, for entries in either triangle. Nothing is checked."""
        ends = np.maximum(row, col), np.minimum(row, col)
        return cls(sp.coo_array((np.ones(len(row), bool), ends), (len(signs),) * 2), signs, elements=elements)

    def factor(
        self,
        values: ArrayLike,
        threshold: float = 1e-13,
        replacement: float = 1e-7,
        triangles: ArrayLike = NO_VALUES,
        extended: bool = False,
    ) -> int:
        """Factor the matrix with these values in place of `lower.data`, and return how many pivots were replaced.

        `triangles` holds the lower triangle of each element in turn, column by column.
        A pivot d with sign * d <= threshold becomes sign * replacement. Values that are not finite are not looked for,
        and reach the solutions. The first call allocates the storage, and later ones reuse it.
        If `extended`, the factorization and its solves are in double-double arithmetic, with twice the storage.
        """
        entries = np.ascontiguousarray(real_array(values, "the values"))
        if entries.shape != self._targets.shape:
            raise ValueError(f"the pattern has {len(self._targets)} entries, but the values have shape {entries.shape}")
        packed = np.ascontiguousarray(real_array(triangles, "the triangles"))
        if packed.shape != (self._triangle_size,):
            raise ValueError(
                f"the elements have {self._triangle_size} entries, but the triangles have shape {packed.shape}"
            )
        if not (0 <= threshold < math.inf and 0 < replacement < math.inf):
            raise ValueError(f"need finite threshold >= 0 and replacement > 0, not {threshold} and {replacement}")
        if extended:
            if not isinstance(self._storage, ExtendedFronts):
                self._storage = ExtendedFronts(*self._layout)
            return self._storage.factor(entries, self._targets, packed, self._signs, threshold, replacement)
        if not isinstance(self._storage, Storage):
            self._storage = Storage(*map(np.empty, self._storage_sizes))
        return self._fronts.factor(entries, self._targets, packed, self._signs, threshold, replacement, *self._storage)

    def solve(self, b: ArrayLike) -> Floats:
        """K^-1 b by the latest factorization, for a vector or for each column of a matrix, in the user's numbering."""
        if self._storage is None:
            raise ValueError("there is no factorization to solve with: call factor first")
        x = np.array(real_array(b, "the right-hand side"), order="F")
        if x.ndim not in (1, 2) or len(x) != self.order:
            raise ValueError(f"the right-hand side must have {self.order} rows, not shape {x.shape}")
        for column in x.T if x.ndim == 2 else [x]:
            if isinstance(self._storage, Storage):
                self._fronts.solve(self._storage.panels, self._storage.diagonal, self.permutation, column)
            else:
                self._storage.solve(self.permutation, column)
        return x

    def __repr__(self) -> str:
        return f"<QuasiDefinite: order {self.order}, {self.size} entries in L, {self.flops:.3g} flops>"


def element_orders(elements: Elements, order: int) -> Indices:
    start, orders = elements.start, elements.start[1:] - elements.start[:-1]
    if start[0] != 0 or start[-1] != len(node_indices(elements.members, order, "element")) or (orders < 1).any():
        raise ValueError("the starts of the elements must increase from 0 to the number of their members")
    return orders


def ordered_by_classes(order: int, row: Indices, col: Indices, elements: Elements, ordering: Ordering) -> Indices:
    """An ordering of the far smaller graph in which the indices that lie in the same elements are one node.

    They are told by a sum of irrational keys. Two classes with one sum would cost fill, and nothing else.
    """
    start, members = elements
    element = np.repeat(np.arange(len(start) - 1), np.diff(start))
    sums = np.bincount(members, 2 + np.cos(np.arange(len(start)))[element], order)
    _, representative, label = np.unique(np.where(sums > 0, sums, -np.arange(order)), True, True)
    count, taken = len(representative), np.isin(members, representative, kind="table")
    classes, element = label[members[taken]], element[taken]
    later = np.cumsum(np.bincount(element))[element] - np.arange(len(element)) - 1
    pairs = np.repeat(classes, later), classes[ranges(np.arange(len(classes)) + 1, later)]
    graph = Graph.from_edges(count, np.append(pairs[0], label[row]), np.append(pairs[1], label[col]))
    return np.argsort(inverse(ordered(graph, ordering)[1])[label], kind="stable")


def placed(tree: CliqueTree, elements: Elements, first: Indices) -> tuple[Indices, Indices, Indices]:
    """The elements as `Fronts` takes them: each with the supernode of its first index, and its places in that front."""
    if not len(first):
        return np.zeros(len(tree) + 1, np.intp), np.zeros((0, 3), np.intp), first
    orders, column = np.diff(elements.start), tree.inverse_permutation[first]
    supernode = tree.supernode_of_column[column]
    shift = column - tree.supernode_start[supernode] - tree.column_start[column]
    relative = tree.locate(elements.members, np.repeat(first, orders)) + np.repeat(shift, orders)
    records = np.column_stack([orders, elements.start[:-1], offsets(orders * (orders + 1) // 2)[:-1]])
    return offsets(np.bincount(supernode, minlength=len(tree))), records[np.argsort(supernode, kind="stable")], relative


def panel_positions(tree: CliqueTree, row: Indices, col: Indices) -> Indices:
    """Where entries lie among the rectangular panels: at their packed position, plus the upper triangles so far."""
    above_diagonal = np.arange(tree.order) - tree.supernode_start[tree.supernode_of_column]
    column = np.minimum(tree.inverse_permutation[row], tree.inverse_permutation[col])
    return tree.locate(row, col) + np.cumsum(above_diagonal)[column]
