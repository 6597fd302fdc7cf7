"""The user's layout of a cone's vectors, where a semidefinite block is a whole square, column by column."""

import numpy as np

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.problem import Cones


class Squares:
    """Carries vectors between that layout and the rows of `cones`, in which every block is a whole lower triangle."""

    def __init__(self, linear: int, second_order: Indices, orders: Indices) -> None:
        start, first_square = offsets(orders), offsets(orders * orders)
        index = np.arange(start[-1])
        heights = np.repeat(start[1:], orders) - index
        row, col = ranges(index, heights), np.repeat(index, heights)
        self.cones = Cones(linear, second_order, orders, row, col)

        vector_rows, block = self.cones.vector_rows, np.repeat(np.arange(len(orders)), orders * (orders + 1) // 2)
        i, j, n, corner = row - start[block], col - start[block], orders[block], vector_rows + first_square[block]
        self.size = vector_rows + int(first_square[-1])
        self._lower = np.concatenate([np.arange(vector_rows), corner + i + j * n])
        self._source = np.arange(self.size)  # the row that each place of the user's is a copy of
        self._source[corner + j + i * n] = self._source[corner + i + j * n] = vector_rows + np.arange(len(row))
        self.packing = np.sqrt(self.cones.multiplicity)

    def lower(self, u: Floats) -> Floats:
        """The entries on and below the diagonals."""
        return u[self._lower]

    def symmetric(self, entries: Floats) -> Floats:
        """The symmetric matrices with these lower triangles."""
        return entries[self._source]

    def triangular(self, entries: Floats) -> Floats:
        """The matrices with these lower triangles and zeros above them. It is the adjoint of `lower`."""
        u = np.zeros(self.size)
        u[self._lower] = entries
        return u

    def pack(self, u: Floats) -> Floats:
        """The lower triangles, times sqrt(2) off the diagonal, so that dot products are kept."""
        return self.lower(u) * self.packing

    def unpack(self, packed: Floats) -> Floats:
        return self.symmetric(packed / self.packing)
