"""Choose, for each constraint in each semidefinite block, the cheapest way to its part of the Schur complement."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack import CliqueTree
from chompack._kernels.hessian import WIDEST_LANE_FRONT
from chompack.arrays import Floats, Indices, Mask, maxima
from smcp.cones.schur._kernels.pairing import PANEL_TERMS
from smcp.cones.schur.terms import SOLVE_ROOM, Chosen, Sums, Terms
from smcp.runtime.costs import FLOP, SCATTERED, STREAMED


class Technique(IntEnum):
    TERMS = 0  # the paper's T2, and low rank: A is a short sum of terms a b' + b a', and only Y a and Y b are needed
    HESSIAN = 1  # T1: H[A] by the recursions, then sparse inner products
    PRODUCT = 2  # T1 on a dense block, with Y A Y as sparse times dense
    FACTORED = 3  # R(A)' R(A), for all the block's constraints together


@dataclass(frozen=True)
class Blocks:
    """The connected components of a tree, and what the recursions cost on each."""

    node: Indices  # where each starts, as a supernode,
    entry: Indices  # and in packed storage
    order: Indices
    size: Indices
    factor_seconds: Floats  # R of one matrix,
    batched_seconds: Floats  # and of one among many
    solve_seconds: Floats  # one column of the inverse

    @classmethod
    def of(cls, tree: CliqueTree) -> "Blocks":
        node = np.concatenate([[0], np.flatnonzero(tree.parent < 0) + 1])
        column = tree.supernode_start[node]
        entry = tree.column_start[column]
        n = np.diff(tree.supernode_start).astype(float)  # each supernode's columns,
        a = np.diff(tree.separator_start).astype(float)  # and the rows below them
        first = node[:-1]
        work = n**3 + 3 * n * n * a + 3 * n * a * a
        by_loops = 40e-9 + 1.5 * SCATTERED * a * a
        by_blas = 500e-9 + 2 * FLOP * work + SCATTERED * (n + a) ** 2
        factor = np.add.reduceat(np.where(n == 1, by_loops, by_blas), first)
        in_lanes = np.add.reduceat(STREAMED * (work + 4 * n * (n + a)), first)
        fits_lanes = np.maximum.reduceat(n + a, first) <= WIDEST_LANE_FRONT
        solve = np.add.reduceat(STREAMED * (n * (n / 2 + a) + 4 * (n + a)), first)
        return cls(
            node=node,
            entry=entry,
            order=np.diff(column),
            size=np.diff(entry),
            factor_seconds=factor,
            batched_seconds=np.where(fits_lanes, in_lanes, factor),
            solve_seconds=np.where(np.diff(node) == 1, 0, solve),
        )

    @property
    def is_dense(self) -> Mask:
        """Whether each is one supernode."""
        return np.diff(self.node) == 1


class Sizes(NamedTuple):
    """Of each group."""

    entries: Indices
    columns: Indices  # in which those lie
    terms: Indices
    support: Floats  # the nonzeros of the terms' sparse vectors


class Groups:
    """The entries of G grouped by block and constraint, each group with its technique, for `schur.Assembler`.

    Within a block, the groups that go by terms come last. The last of all are the passive ones, of the constraints
    beyond the `leading`: they are paired with the others, and not among themselves.
    """

    def __init__(self, tree: CliqueTree, G: sparse.csc_array, leading: int | None = None) -> None:
        self.blocks = blocks = Blocks.of(tree)
        self.block_node = blocks.node
        entry_start, block, constraint = self._sort_entries(tree, G)
        self.block_group = np.searchsorted(block, np.arange(len(blocks.order) + 1))
        passive = constraint >= (G.shape[1] if leading is None else leading)  # `order` leaves these flags in place
        self.block_active = np.bincount(block[~passive], minlength=len(blocks.order))
        sums = Sums(tree.order, entry_start, self.row, self.col, self.value)
        order, self.technique = self._choose(block, entry_start, sums.counts, sums.support, passive)
        self.constraint = constraint[order]
        self.entry_first, self.entry_end = entry_start[order], entry_start[order + 1]

        kept = np.flatnonzero(self.technique == Technique.TERMS)
        chosen = Chosen(order[kept], block[kept], kept - self.block_group[block[kept]], passive[kept])
        self.terms = Terms(tree, sums, chosen, blocks.order, np.diff(self.block_group))
        self.own_columns = sums.counts[chosen.number].max(initial=0) <= 1 and len(blocks.order) == 1  # one turn each
        self._reserve(block)

    def _sort_entries(self, tree: CliqueTree, G: sparse.csc_array) -> tuple[Indices, Indices, Indices]:
        """Returns where each group's entries start, and its block and constraint."""
        position = G.indices.astype(np.intp)
        constraint = np.repeat(np.arange(G.shape[1]), np.diff(G.indptr))
        block = np.zeros(G.nnz, np.intp)
        self.value = G.data
        if (count := len(self.blocks.order)) > 1:
            block = np.repeat(np.arange(count), self.blocks.size)[position]
            order = np.argsort(block.astype(np.min_scalar_type(count)), kind="stable")
            position, constraint, block = position[order], constraint[order], block[order]
            self.value = G.data[order]
        self.position = position
        self.row, self.col = (tree.inverse_permutation[indices[position]] for indices in tree.entries())
        first = np.flatnonzero(np.diff(block * G.shape[1] + constraint, prepend=-1))
        return np.append(first, G.nnz), block[first], constraint[first]

    def _choose(
        self, block: Indices, entry_start: Indices, terms: Indices, support: Floats, passive: Mask
    ) -> tuple[Indices, Indices]:
        """Order each block's groups by falling number of terms, and give each its technique.

        A group is paired with itself and the later ones of its block. Those before some k go by columns of the Schur
        complement and the rest by terms, so the block costs

            sum(by_column[:k]) + sum(by_terms[k:]),

        at the best k; or it is factored as a whole, if that is cheaper.
        """
        blocks = self.blocks
        count = len(blocks.order)
        order = np.lexsort((-terms, 2 * block + passive))
        new_column = np.cumsum(np.diff(self.col, prepend=-1) != 0)
        columns = new_column[entry_start[1:] - 1] - new_column[entry_start[:-1]] + 1
        sizes = Sizes(np.diff(entry_start)[order], columns[order], terms[order], support[order])

        by_column, technique = self._by_column(block, sizes)
        by_terms, pairs = self._by_terms(block, sizes)
        by_column[passive] = by_terms[passive] = pairs[passive] = 0
        waste = PANEL_TERMS / 2 * pairs  # the last panel is half empty
        saving = self._from_here_on(block, by_column - by_terms) - waste  # if k is this group
        best_saving = maxima(block, saving, count)
        technique[self._up_to_here(block, saving == best_saving[block]) > 0] = Technique.TERMS

        mixed = np.bincount(block, by_column, count) - best_saving
        mixed += np.where(blocks.is_dense, blocks.factor_seconds / 2, 0)  # for the inverse
        factored = self._factored(np.bincount(block, sizes.entries, count))
        technique[(factored < mixed)[block]] = Technique.FACTORED
        self.seconds = float(np.minimum(factored, mixed).sum())
        return order, technique

    def _by_column(self, block: Indices, sizes: Sizes) -> tuple[Floats, Indices]:
        """The seconds of H[A] and of its inner products with the later groups; and the cheaper way to H[A]."""
        blocks = self.blocks
        n = blocks.order[block].astype(float)
        hessian = 2 * blocks.factor_seconds[block] + STREAMED * blocks.size[block]
        product = 300e-9 + STREAMED * sizes.entries * n + (3 * FLOP * sizes.columns + SCATTERED) * n * n
        product[~blocks.is_dense[block]] = np.inf
        seconds = np.minimum(hessian, product) + SCATTERED * self._from_here_on(block, sizes.entries)
        return seconds, np.where(product < hessian, Technique.PRODUCT, Technique.HESSIAN).astype(np.intp)

    def _by_terms(self, block: Indices, sizes: Sizes) -> tuple[Floats, Floats]:
        """The seconds of each group; and those of pairing one of its terms with all the later ones."""
        n = self.blocks.order[block].astype(float)
        groups = np.diff(self.block_group)[block]
        later_terms = self._from_here_on(block, sizes.terms)
        later_support = self._from_here_on(block, sizes.support)
        pairs = 4 * STREAMED * later_terms + STREAMED * later_support
        images = 1.5 * self.blocks.solve_seconds[block] + SCATTERED * (n + groups)  # Y a and Y b
        return sizes.terms * (pairs + images) + STREAMED * sizes.support * n, pairs

    def _factored(self, entries: Floats | Indices) -> Floats:
        """The seconds of each block, which has so many entries of G. They are infinite if R G takes too much room."""
        blocks = self.blocks
        groups = np.diff(self.block_group)
        image = blocks.batched_seconds + STREAMED * 4 * blocks.size
        inner_products = (FLOP * blocks.size + SCATTERED) * self.block_active
        fits = groups * blocks.size <= 16 * SOLVE_ROOM + 2 * entries
        return np.where(fits, groups * (image + inner_products), np.inf)

    def _from_here_on(self, block: Indices, values: Floats | Indices) -> Floats:
        """For each group, the sum over it and the later ones of its block."""
        total = np.concatenate([[0.0], np.cumsum(values, dtype=float)])
        return total[self.block_group[block + 1]] - total[:-1]

    def _up_to_here(self, block: Indices, flags: Mask) -> Indices:
        """For each group, the count over it and the earlier ones of its block."""
        total = np.concatenate([[0], np.cumsum(flags)])
        return total[1:] - total[self.block_group[block]]

    def _reserve(self, block: Indices) -> None:
        """The assembler's room, in doubles."""
        n = self.blocks.order[block]
        size = self.blocks.size[block]
        groups = np.diff(self.block_group)[block]
        needs = {
            Technique.TERMS: np.full_like(n, self.terms.room),
            Technique.HESSIAN: size,
            Technique.PRODUCT: size + 2 * n * n,
            Technique.FACTORED: groups * (size + self.block_active[block]),
        }
        self.room = int(np.choose(self.technique, [needs[each] for each in Technique]).max(initial=0))
        inverted = self.blocks.is_dense[block] & (self.technique != Technique.FACTORED)
        self.inverse_room = int(n[inverted].max(initial=0)) ** 2
