"""The symbolic factorisation: a clique tree, shown in the reordered numbering."""

from collections.abc import Callable
from functools import cached_property
from typing import NoReturn

import numpy as np
from scipy import sparse

from chompack import omissions
from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.classic.kinds import Kind, Matrix, lower_entries, mirrored
from chompack.classic.patterns import permutation
from chompack.graph.pattern import inverse
from chompack.graph.tree import CliqueTree, split

MergeFunction = Callable[[int, int, int, int], object]


class symbolic:
    """The filled pattern of A's lower triangle, with its supernodes.

    `p` is a permutation, or a function of A that returns one. The attribute `p` is a postorder with the same fill.
    `merge_function(cp, ck, np, nk)` is given the orders of a parent's and a child's clique and then of their
    supernodes, children first, and says whether to merge the two.
    """

    def __init__(self, A: Matrix, p: Matrix = None, merge_function: MergeFunction | None = None) -> None:
        lower, self._kind = lower_entries(A, "A"), Kind.of(A)
        order = lower.shape[0]
        self._p = np.arange(order) if p is None else permutation(p(A) if callable(p) else p, order)
        position = inverse(self._p)
        self._eliminate(position[lower.row], position[lower.col])
        fill, unmerged = self._tree.statistics.fill, self._tree.size
        if merge_function is not None:
            self._merge(merge_function)
        tree, dense = self._tree, self._kind.dense
        self.n, self.nnz, self.Nsn = order, tree.size, len(tree)
        self.clique_number, self.fill = tree.statistics.largest_clique, (fill, tree.size - unmerged)
        self.p, self.ip = dense(self._p), dense(inverse(self._p))
        self.snode, self.snptr = dense(np.arange(order)), dense(tree.supernode_start)
        self.snpost = dense(np.arange(len(tree)))
        self.snpar = dense(np.where(tree.parent < 0, np.arange(len(tree)), tree.parent))
        self.snrowidx, self.sncolptr = map(dense, self._cliques())
        self.relidx, self.relptr = dense(tree.relative), dense(tree.separator_start)
        children = np.flatnonzero(tree.parent >= 0)
        self.chidx = dense(children[np.argsort(tree.parent[children], kind="stable")])
        self.chptr = dense(offsets(np.bincount(tree.parent[children], minlength=len(tree))))
        self._block_start = offsets(np.diff(self._cliques()[1]) * np.diff(tree.supernode_start))
        self.blkptr = dense(self._block_start)

    @property
    def memory(self) -> NoReturn:
        """Left out."""
        raise AttributeError(omissions.explained("symbolic.memory"))

    def cliques(self, reordered: bool = True) -> list[list[int]]:
        """Each supernode followed by its separator."""
        return self._lists(*self._cliques(), reordered)

    def supernodes(self, reordered: bool = True) -> list[list[int]]:
        return self._lists(np.arange(self.n), self._tree.supernode_start, reordered)

    def separators(self, reordered: bool = True) -> list[list[int]]:
        return self._lists(self._tree.separators, self._tree.separator_start, reordered)

    def parent(self) -> list[int]:
        """The parent of each supernode. A root is its own."""
        return list(map(int, self.snpar))

    def sparsity_pattern(self, reordered: bool = True, symmetric: bool = True) -> Matrix:
        """The filled pattern, as ones."""
        return self._matrix(np.ones(self.nnz), reordered, symmetric)

    def __repr__(self) -> str:
        return f"<symbolic factorization, n={self.n}, nnz={self.nnz}, nsn={self.Nsn}>"

    def _eliminate(self, row: Indices, col: Indices) -> None:
        """Make the tree of these entries, which are in the order of `_p`, and make that the tree's postorder."""
        pattern = sparse.coo_array((np.ones(len(row)), (row, col)), shape=(len(self._p), len(self._p)))
        self._tree = CliqueTree(pattern, "natural")
        self._p = self._p[self._tree.permutation]

    def _merge(self, merge_function: MergeFunction) -> None:
        tree = self._tree
        separator_size = np.diff(tree.separator_start)
        own, shared, parent = np.diff(tree.supernode_start).tolist(), separator_size.tolist(), tree.parent.tolist()
        top = np.arange(len(tree))
        for k, j in enumerate(parent):
            if j >= 0 and merge_function(own[j] + shared[j], own[k] + shared[k], own[j], own[k]):
                top[k], own[j] = j, own[j] + own[k]
        while (top[top] != top).any():
            top = top[top]
        # With a merged supernode's columns together, edges from the first of them imply its whole clique.
        group = top[tree.supernode_of_column]
        columns = np.argsort(group, kind="stable")
        position, first = inverse(columns), np.searchsorted(group[columns], top)
        self._p = self._p[columns]
        self._eliminate(
            np.concatenate([position, position[tree.separators]]),
            np.concatenate([first[tree.supernode_of_column], np.repeat(first, separator_size)]),
        )

    def _cliques(self) -> tuple[Indices, Indices]:
        """The cliques one after the other, and where each starts."""
        tree = self._tree
        own, start = np.diff(tree.supernode_start), tree.supernode_start + tree.separator_start
        members = np.empty(start[-1], np.intp)
        members[ranges(start[:-1], own)] = np.arange(tree.order)
        members[ranges(start[:-1] + own, np.diff(tree.separator_start))] = tree.separators
        return members, start

    def _lists(self, members: Indices, start: Indices, reordered: bool) -> list[list[int]]:
        return [part.tolist() for part in split(members if reordered else self._p[members], start)]

    @cached_property
    def _slots(self) -> Indices:
        """Where each packed entry lies in block storage, which has a supernode's columns at their clique's height."""
        tree = self._tree
        k, length = tree.supernode_of_column, np.diff(tree.column_start)
        j = np.arange(tree.order) - tree.supernode_start[k]
        first: Indices = self._block_start[k] + j * (length + j) + j
        return ranges(first, length)

    def _entries(self, reordered: bool) -> tuple[Indices, Indices]:
        """The row and column of each packed entry, in the lower triangle."""
        row, col = (self._tree.inverse_permutation[index] for index in self._tree.entries())
        if not reordered:
            row, col = self._p[row], self._p[col]
        return np.maximum(row, col), np.minimum(row, col)

    def _matrix(self, values: Floats, reordered: bool, symmetric: bool) -> Matrix:
        row, col = self._entries(reordered)
        if symmetric:
            values, row, col = mirrored(values, row, col)
        return self._kind.sparse(values, row, col, (self.n, self.n))

    @cached_property
    def _tree_index(self) -> Indices:
        """The tree's own number for each of the user's indices."""
        return self._tree.permutation[inverse(self._p)]


def merge_size_fill(tsize: int = 8, tfill: int = 8) -> MergeFunction:
    """A `merge_function` that merges if neither supernode exceeds `tsize`, or if the fill is at most `tfill`."""

    def merge(parent_clique: int, clique: int, parent_supernode: int, supernode: int) -> bool:
        return max(parent_supernode, supernode) <= tsize or (parent_clique - clique + supernode) * supernode <= tfill

    return merge
