"""The clique tree: everything about a chordal matrix that does not depend on its values."""

import os
from functools import cached_property
from itertools import pairwise
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from chompack._kernels import elimination, merging, positions
from chompack.arrays import Floats, Indices, offsets
from chompack.graph.costs import MergeCosts
from chompack.graph.orderings import Ordering, ordered
from chompack.graph.partition import Partition
from chompack.graph.pattern import Graph, Pattern, inverse, node_indices
from chompack.graph.statistics import Statistics

DEFAULT_COSTS = MergeCosts()
LARGEST_ORDER = 2**31 - 1  # a clique's order fits the BLAS's integers, and its square the kernels'


class CliqueTree:
    """A chordal embedding of a symmetric sparsity pattern, with its maximal cliques arranged in a forest.

    `pattern` is a SciPy sparse matrix (all stored entries count, in either triangle), a dense array, or a networkx
    graph (nodes are numbered in the graph's order). The diagonal is always part of the embedding.

    `ordering` is "amd", "cholmod" (CHOLMOD's AMD with its relaxed supernodes), "dissection" (nested dissection),
    "metis" (METIS's), "natural", or a permutation. The first four leave a chordal pattern without fill. The ordering
    decides the embedding; `permutation` is then a postorder that has the same fill.

    `merge` is True, or a `MergeCosts`, to accept more fill for fewer and larger cliques where that is faster.

    A clique is its supernode, the indices that no clique above it has, followed by its separator, those that it
    shares with its parent. Supernodes are numbered in postorder, with connected components in the order of their
    smallest index; within a supernode the user's indices ascend. The object and its arrays are immutable.
    """

    order: int
    size: int
    """The number of entries in the lower triangle of the embedding."""
    permutation: Indices
    """The user's index at each position of the elimination numbering, in which the arrays below are given."""
    inverse_permutation: Indices
    supernode_start: Indices
    """Supernode k has the columns supernode_start[k]:supernode_start[k + 1]."""
    supernode_of_column: Indices
    parent: Indices
    """The parent of each supernode, or -1 for a root."""
    separator_start: Indices
    separators: Indices
    """Supernode k has the separator separators[separator_start[k]:separator_start[k + 1]], which ascends."""
    relative: Indices
    """The position of each entry of `separators` in the parent's clique."""
    column_start: Indices
    """The flat layout of a matrix: column j holds its supernode's rows from j on, and then the separator's."""
    _pattern_size: int
    _identity: bytes
    """Shared with copies, so that a matrix that comes back from another process still belongs to its tree."""

    def __init__(self, pattern: Pattern, ordering: Ordering = "amd", merge: bool | MergeCosts = False) -> None:
        if not isinstance(merge, bool | np.bool_ | MergeCosts):
            raise ValueError(f"merge must be True, False or a MergeCosts, not {merge!r}")
        graph = Graph.from_pattern(pattern)
        eliminated, permutation = ordered(graph, ordering)
        self._assemble(eliminated, Partition.by_elimination(eliminated, permutation), graph.size)
        if merge:
            partition, tops = self._merged_partition(merge if isinstance(merge, MergeCosts) else DEFAULT_COSTS)
            if len(tops) < len(self):
                self._assemble(eliminated, partition, graph.size)

    @classmethod
    def from_blocks(cls, orders: ArrayLike) -> Self:
        """The tree of a block-diagonal pattern with complete blocks of these orders. It permutes nothing."""
        columns = np.asarray(orders)
        if columns.ndim != 1 or (columns.size and (columns.dtype.kind not in "iu" or columns.min() < 1)):
            raise ValueError("the orders of the blocks must be a sequence of positive integers")
        if columns.sum(dtype=float) > LARGEST_ORDER:
            raise ValueError(f"the orders of the blocks must not add up to more than {LARGEST_ORDER:,}")
        columns, empty = columns.astype(np.intp), np.empty(0, np.intp)
        supernode_of_node = np.repeat(np.arange(len(columns)), columns)
        tree = cls.__new__(cls)
        tree._lay_out(Partition(supernode_of_node, np.full_like(columns, -1), np.zeros_like(columns)))
        tree._store(separators=empty, relative=empty, _pattern_size=tree.size)
        return tree

    def merged(self, costs: MergeCosts = DEFAULT_COSTS) -> Self:
        """A tree of unions of these supernodes, chosen to lower the sum of `costs`. It never raises that sum."""
        partition, tops = self._merged_partition(costs)
        if len(tops) == len(self):
            return self
        # An edge from each remaining supernode to each index of its separator implies the rest of the embedding.
        owner = np.repeat(np.arange(len(self)), np.diff(self.separator_start))
        remains = np.isin(owner, tops, kind="table")
        row, col = self.separators[remains], self.supernode_start[owner[remains]]
        skeleton = Graph.from_edges(self.order, self.permutation[row], self.permutation[col])
        tree = type(self).__new__(type(self))
        tree._assemble(skeleton, partition, self._pattern_size)
        return tree

    def costs(self, costs: MergeCosts = DEFAULT_COSTS) -> Floats:
        """The cost of each supernode under this model."""
        return merging.supernode_costs(np.diff(self.supernode_start), np.diff(self.separator_start), costs)

    def locate(self, row: ArrayLike, col: ArrayLike) -> Indices:
        """The flat position of each entry (row, col), or -1 if it is outside the embedding.

        Indices are in the user's numbering and in either triangle. They broadcast against each other.
        """
        rows, cols = np.broadcast_arrays(node_indices(row, self.order, "row"), node_indices(col, self.order, "column"))
        return positions.locate(self, read_only(rows.ravel()), read_only(cols.ravel())).reshape(rows.shape)

    def entries(self) -> tuple[Indices, Indices]:
        """The (row, col) of each flat position, in the user's numbering, where it may lie in either triangle."""
        return positions.entry_rows(self), np.repeat(self.permutation, np.diff(self.column_start))

    def supernodes(self) -> list[Indices]:
        """The supernodes, in the user's numbering."""
        return split(self.permutation, self.supernode_start)

    def cliques(self) -> list[Indices]:
        """The maximal cliques, in the user's numbering: each supernode followed by its separator."""
        separators = split(self.permutation[self.separators], self.separator_start)
        return [np.concatenate(parts) for parts in zip(self.supernodes(), separators, strict=True)]

    @cached_property
    def elimination_tree(self) -> Indices:
        """The first row below the diagonal in each column of the embedding, or -1; in the elimination numbering."""
        parent = np.arange(1, self.order + 1)
        last_column, is_child = self.supernode_start[1:] - 1, self.parent >= 0
        parent[last_column] = -1
        parent[last_column[is_child]] = self.separators[self.separator_start[:-1][is_child]]
        return read_only(parent)

    @cached_property
    def statistics(self) -> Statistics:
        """The number and the orders of the cliques, the density and the fill."""
        return Statistics(
            cliques=len(self),
            largest_clique=int(np.diff(self.column_start).max(initial=0)),
            clique_sum=self.order + len(self.separators),
            separator_sum=len(self.separators),
            density=(2 * self.size - self.order) / max(self.order, 1) ** 2,
            fill=self.size - self._pattern_size,
        )

    def __len__(self) -> int:
        return len(self.parent)

    def __repr__(self) -> str:
        figures = self.statistics
        return (
            f"<CliqueTree: order {self.order}, cliques {figures.cliques}, largest {figures.largest_clique}, "
            f"density {figures.density:.2%}, fill {figures.fill}>"
        )

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a CliqueTree is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a CliqueTree is immutable")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._store(**({"_identity": os.urandom(16)} | state))  # the pickles of version 0.1.0 have none

    def _store(self, **fields: Any) -> None:
        for name, value in fields.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def _assemble(self, graph: Graph, partition: Partition, pattern_size: int) -> None:
        partition = partition.postordered()
        self._lay_out(partition)
        separators, relative = elimination.fill_separators(
            *graph,
            self.permutation,
            partition.supernode_of_node,
            self.parent,
            self.supernode_start,
            self.separator_start,
        )
        self._store(separators=separators, relative=relative, _pattern_size=pattern_size)

    def _lay_out(self, partition: Partition) -> None:
        """Store all that follows from the sizes of the supernodes and separators."""
        permutation = np.argsort(partition.supernode_of_node, kind="stable")
        supernode = partition.supernode_of_node[permutation]
        supernode_start = offsets(np.bincount(supernode))
        column_start = offsets((supernode_start[1:] + partition.separator_size)[supernode] - np.arange(len(supernode)))
        self._store(
            order=len(permutation),
            size=int(column_start[-1]),
            permutation=permutation,
            inverse_permutation=inverse(permutation),
            supernode_start=supernode_start,
            supernode_of_column=supernode,
            parent=partition.parent,
            separator_start=offsets(partition.separator_size),
            column_start=column_start,
            _identity=os.urandom(16),
        )

    def _merged_partition(self, costs: MergeCosts) -> tuple[Partition, Indices]:
        """The merged supernodes, and the present supernode at the top of each."""
        separator_size = np.diff(self.separator_start)
        candidates = merging.chain_twins(self.parent, self.separator_start, self.separators)
        top = merging.merged_tops(candidates, np.diff(self.supernode_start), separator_size, costs)
        present = Partition(self.supernode_of_column[self.inverse_permutation], self.parent, separator_size)
        return present.contracted(top), np.flatnonzero(top == np.arange(len(self)))


def read_only(array: Indices) -> Indices:
    array.flags.writeable = False
    return array


def split(values: Indices, start: Indices) -> list[Indices]:
    return [values[first:end] for first, end in pairwise(start.tolist())]
