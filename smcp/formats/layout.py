"""Where the blocks of an SDPA file lie among a problem's rows."""

from collections.abc import Sequence

import numpy as np

from chompack.arrays import Indices, offsets


class Layout:
    """The blocks as one block-diagonal matrix: first the diagonal ones, then the others, each kind in file order.

    The lower triangle of that matrix, by columns, is in the order of a problem's rows.
    """

    def __init__(self, sizes: Sequence[int] | Indices) -> None:
        self.sizes = np.array(sizes, np.intp)  # in file order; negative for a diagonal block
        self._blocks = np.concatenate([np.flatnonzero(self.sizes < 0), np.flatnonzero(self.sizes > 0)])
        self._bounds = offsets(abs(self.sizes[self._blocks]))
        self.starts = np.empty_like(self.sizes)  # each block's first index in the matrix
        self.starts[self._blocks] = self._bounds[:-1]
        self.linear = -int(self.sizes[self.sizes < 0].sum())
        self.order = int(self._bounds[-1])

    def locate(self, row: Indices, col: Indices) -> tuple[Indices, Indices, Indices]:
        """The block and the place i <= j in it, all from zero, of entries in the matrix's lower triangle."""
        block = self._blocks[np.searchsorted(self._bounds, col, side="right") - 1]
        return block, col - self.starts[block], row - self.starts[block]
