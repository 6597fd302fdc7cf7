"""Constraint matrices as short sums of terms weight (a b' + b a'), laid out for `pairing.Pairing`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chompack import CliqueTree
from chompack.arrays import Floats, Indices, ranges
from smcp.cones.schur._kernels import terms as kernel
from smcp.cones.schur._kernels.pairing import PANEL_TERMS

TERM = np.dtype([("a", np.intp), ("b", np.intp), ("group", np.intp), ("lowest", np.intp), ("weight", np.float64)])
SOLVE_ROOM = 1 << 24  # the doubles that the columns of the inverse may take at one time,
SUM_ROOM = 1 << 17  # and a batch's sums, if they are to stay in the cache
USUAL_PANELS, MOST_PANELS = 4, 16  # in a batch. A longer one solves for fewer vectors twice,
FEWEST_BATCHES = 16  # but is harder to share out evenly


class Vectors(NamedTuple):
    """The sparse vectors. The kth has the number order + k, and those below the order are unit vectors."""

    start: Indices
    index: Indices  # type: ignore[assignment]
    value: Floats


class Sums:
    """Symmetric matrices, given by their lower triangles in packed scaling, each as a sum of terms."""

    def __init__(self, order: int, entry_start: Indices, row: Indices, col: Indices, value: Floats) -> None:
        plain = np.where(row == col, value, value * np.sqrt(0.5))
        parts = kernel.split(order, entry_start, row, col, plain)
        self.start, self.a, self.b, self.weight, self.lowest = parts[:5]
        self.vectors, self.counts = Vectors(*parts[5:]), np.diff(self.start)
        length = np.concatenate([np.zeros(order), np.diff(self.vectors.start)])
        nonzeros = np.cumsum(length[self.a] + np.where(self.a == self.b, 0, length[self.b]))
        self.support = np.diff(np.concatenate([[0], nonzeros])[self.start])  # in each sum's sparse vectors


class Chosen(NamedTuple):
    """The sums that go by terms."""

    number: Indices
    block: Indices
    group: Indices  # within the block
    passive: NDArray[np.bool_]


class Terms:
    """The terms of the chosen sums, for blocks of these orders and with so many groups.

    Each block has a run of active terms and then one of passive terms, both sorted by lowest index.
    """

    def __init__(self, tree: CliqueTree, sums: Sums, chosen: Chosen, order: Indices, groups: Indices) -> None:
        number, block, group, passive = chosen
        counts = sums.counts[number]
        kept, run = ranges(sums.start[number], counts), np.repeat(2 * block + passive, counts)
        ascending = np.argsort(sums.lowest[kept] + tree.order * run, kind="stable")
        kept, self.vectors = kept[ascending], sums.vectors
        self.run_start = np.searchsorted(run[ascending], np.arange(2 * len(order) + 1))
        self.records = np.empty(len(kept), TERM)
        self.records["group"] = np.repeat(group, counts)[ascending]
        for field in ("a", "b", "lowest", "weight"):
            self.records[field] = getattr(sums, field)[kept]

        self.node_of = np.repeat(np.arange(len(tree)), np.diff(tree.supernode_start))
        self.last = self._greatest(np.arange(len(kept)), -1)  # the last term that reads each row
        until = -self._greatest(-self.node_of[self.records["lowest"]], -len(tree))
        self.shelf, self.shelves = kernel.shelve(tree.supernode_start, tree.parent, until)

        longest, most = int(order[block].max(initial=1)), int(groups[block].max(initial=1))
        fitting = min(SUM_ROOM // most, len(kept) // FEWEST_BATCHES) // PANEL_TERMS
        panels = max(USUAL_PANELS, min(MOST_PANELS, fitting))
        self.batch = PANEL_TERMS * max(1, min(panels, SOLVE_ROOM // (2 * PANEL_TERMS * longest)))
        solve = (2 * self.batch + 16) * (longest + min(longest, tree.statistics.largest_clique))
        self.room = self.batch * (most + 2 * self.shelves) + solve + 2 * PANEL_TERMS * longest if len(kept) else 0

    def _greatest(self, values: Indices, default: int) -> Indices:
        """For each row, the greatest value of the terms that have it in either vector."""
        order, vectors = len(self.node_of), self.vectors
        greatest = np.full(order + len(vectors.start) - 1, default)
        for side in "ab":
            np.maximum.at(greatest, self.records[side], values)
        np.maximum.at(greatest, vectors.index, np.repeat(greatest[order:], np.diff(vectors.start)))
        return greatest[:order]
