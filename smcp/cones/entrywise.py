"""Many dense blocks whose constraints have few entries each, as the elements of a sparse KKT matrix.

Clique-tree conversion makes such blocks. Their Schur complements have far more entries than the data, so those are
never listed one by one: each block's is a packed triangle, which the factorisation adds to one of its fronts.
"""

import math
from functools import cached_property

import numpy as np

from chompack.arrays import Floats, offsets, ranges
from chompack.numeric.quasidefinite import Elements
from smcp.cones.protocol import Share
from smcp.cones.schur import SparseShare
from smcp.cones.short_blocks import is_short

ENTRIES_PER_CONSTRAINT = 4  # in a block, on average; with more, the share's own techniques are faster
FEWEST_ENTRIES = 5000  # of the Schur complements; fewer are as quickly listed


class EntrywiseBlocks:
    def __init__(self, share: SparseShare) -> None:
        groups, counts = share.groups, share.counts
        self.order, self.block_group = groups.blocks.order, groups.block_group
        by_entry = np.argsort(groups.entry_first, kind="stable")  # which is by block, and then by constraint
        self.group_entry = np.append(groups.entry_first[by_entry], len(groups.value))
        entries = np.diff(self.group_entry[self.block_group])
        corner = np.repeat(offsets(self.order)[:-1], entries)
        self.row, self.col, self.longest = groups.row - corner, groups.col - corner, int(entries.max())
        self.weight = np.where(self.row == self.col, groups.value / math.sqrt(2), groups.value)
        self.elements = Elements(offsets(counts[counts > 0]), groups.constraint[by_entry])
        start = offsets(np.repeat(counts, counts) - ranges(np.zeros_like(counts), counts))
        self.diagonal, self.size = start[:-1], int(start[-1])

    @cached_property
    def _packed(self) -> Floats:
        return np.empty(self.size)

    def triangles(self, inverse: Floats, margin: float) -> Floats:
        """For the scaling point with this inverse, and with diagonals that are larger by the fraction `margin`."""
        from smcp._kernels.entrywise import triangles

        structure = self.order, self.block_group, self.group_entry, self.row, self.col
        triangles(*structure, self.weight, inverse, self.longest, self._packed)
        self._packed[self.diagonal] *= 1 + margin
        return self._packed


def entrywise_blocks(share: Share) -> EntrywiseBlocks | None:
    """The share of a cone of dense blocks in this form, if that suits it."""
    if not isinstance(share, SparseShare) or share.stencil_size() < FEWEST_ENTRIES:
        return None
    groups, counts = share.groups, share.counts
    entries = np.bincount(np.repeat(np.arange(len(counts)), counts), groups.entry_end - groups.entry_first)
    if is_short(groups.blocks.size, counts).any() or (entries**2).sum() > ENTRIES_PER_CONSTRAINT**2 * (counts**2).sum():
        return None
    return EntrywiseBlocks(share)
