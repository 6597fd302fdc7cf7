"""Choose, for each constraint in each semidefinite block, the cheapest way to its part of the Schur complement."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack import CliqueTree
from chompack._kernels.hessian import WIDEST_LANE_FRONT
from chompack.arrays import Floats, Indices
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
        n, a = np.diff(tree.supernode_start).astype(float), np.diff(tree.separator_start).astype(float)
        work = n**3 + 3 * n * n * a + 3 * n * a * a
        single = np.where(n == 1, 40e-9 + 1.5 * SCATTERED * a * a, 500e-9 + 2 * FLOP * work + SCATTERED * (n + a) ** 2)
        factor = np.add.reduceat(single, node[:-1])
        in_lanes = np.maximum.reduceat(n + a, node[:-1]) <= WIDEST_LANE_FRONT
        batched = np.where(in_lanes, np.add.reduceat(STREAMED * (work + 4 * n * (n + a)), node[:-1]), factor)
        solve = np.add.reduceat(STREAMED * (n * (n / 2 + a) + 4 * (n + a)), node[:-1])
        order = np.diff(column)
        return cls(node, entry, order, np.diff(entry), factor, batched, np.where(np.diff(node) == 1, 0, solve))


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
        position, constraint = G.indices.astype(np.intp), np.repeat(np.arange(G.shape[1]), np.diff(G.indptr))
        self.value, block = G.data, np.zeros(G.nnz, np.intp)
        if len(self.blocks.order) > 1:
            block = np.repeat(np.arange(len(self.blocks.order)), self.blocks.size)[position]
            order = np.argsort(block.astype(np.min_scalar_type(len(self.blocks.order))), kind="stable")
            position, constraint, block, self.value = position[order], constraint[order], block[order], G.data[order]
        self.position = position
        self.row, self.col = (tree.inverse_permutation[indices[position]] for indices in tree.entries())
        first = np.flatnonzero(np.diff(block * G.shape[1] + constraint, prepend=-1))
        return np.append(first, G.nnz), block[first], constraint[first]

    def _choose(
        self, block: Indices, entry_start: Indices, terms: Indices, support: Floats, passive: NDArray[np.bool_]
    ) -> tuple[Indices, Indices]:
        """Order each block's groups by falling number of terms, and find the best point to switch to terms."""
        blocks, groups = self.blocks, np.diff(self.block_group)
        order = np.lexsort((-terms, 2 * block + passive))
        new_column = np.cumsum(np.diff(self.col, prepend=-1) != 0)
        columns = (new_column[entry_start[1:] - 1] - new_column[entry_start[:-1]] + 1)[order]
        entries, terms, support = np.diff(entry_start)[order], terms[order], support[order]
        n, size = blocks.order[block].astype(float), blocks.size[block]

        def from_here_on(values: Floats | Indices) -> Floats:
            total = np.concatenate([[0.0], np.cumsum(values, dtype=float)])
            return total[self.block_group[block + 1]] - total[:-1]

        hessian = 2 * blocks.factor_seconds[block] + STREAMED * size
        product = 300e-9 + STREAMED * entries * n + (3 * FLOP * columns + SCATTERED) * n * n
        product[np.diff(blocks.node)[block] > 1] = np.inf
        by_column = np.minimum(hessian, product) + SCATTERED * from_here_on(entries)
        pairs = 4 * STREAMED * from_here_on(terms) + STREAMED * from_here_on(support)
        images = 1.5 * blocks.solve_seconds[block] + SCATTERED * (n + groups[block])
        by_terms = terms * (pairs + images) + STREAMED * support * n
        by_column[passive] = by_terms[passive] = pairs[passive] = 0
        saving = from_here_on(by_column - by_terms) - PANEL_TERMS / 2 * pairs  # the last panel is half empty
        best = np.zeros(len(groups))
        np.maximum.at(best, block, saving)
        switched = np.cumsum(saving == best[block])
        use_terms = switched > np.concatenate([[0], switched])[self.block_group[block]]
        technique = np.where(
            use_terms, Technique.TERMS, np.where(product < hessian, Technique.PRODUCT, Technique.HESSIAN)
        )

        mixed = np.bincount(block, by_column, len(groups)) - best
        mixed += np.where(np.diff(blocks.node) == 1, blocks.factor_seconds / 2, 0)
        factored = groups * (
            blocks.batched_seconds + STREAMED * 4 * blocks.size + (FLOP * blocks.size + SCATTERED) * self.block_active
        )
        factored[groups * blocks.size > 16 * SOLVE_ROOM + 2 * np.bincount(block, entries, len(groups))] = np.inf
        technique[(factored < mixed)[block]] = Technique.FACTORED
        self.seconds = float(np.minimum(factored, mixed).sum())
        return order, technique.astype(np.intp)

    def _reserve(self, block: Indices) -> None:
        """The assembler's room, in doubles."""
        n, size, groups = self.blocks.order[block], self.blocks.size[block], np.diff(self.block_group)[block]
        for_terms = np.full_like(n, self.terms.room)
        needs = [for_terms, size, size + 2 * n * n, groups * (size + self.block_active[block])]
        self.room = int(np.choose(self.technique, needs).max(initial=0))
        inverted = (np.diff(self.blocks.node)[block] == 1) & (self.technique != Technique.FACTORED)
        self.inverse_room = int(n[inverted].max(initial=0)) ** 2
