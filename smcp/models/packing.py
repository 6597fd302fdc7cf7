"""Symmetric matrices as vectors of variables."""

import math

import numpy as np
from scipy import sparse

from chompack.arrays import Floats


class Packing:
    """svec: the lower triangle column by column, times sqrt(2) off the diagonal, so that dot products are kept."""

    def __init__(self, order: int) -> None:
        col, row = np.triu_indices(order)
        self.order, self.size = order, len(row)
        self._weights = np.where(row == col, 1, math.sqrt(2))
        self._sources = np.empty((order, order), np.intp)  # the variable behind each entry
        self._sources[row, col] = self._sources[col, row] = np.arange(self.size)
        self._places = col * order + row

    def entries(self, M: Floats) -> Floats:
        """The triangle without the weights, of a symmetric matrix that may be flattened."""
        return M.ravel(order="K")[self._places]

    def pack(self, M: Floats) -> Floats:
        return self.entries(M) * self._weights

    def unpack(self, x: Floats) -> Floats:
        return (x / self._weights)[self._sources]

    def matrix(self) -> sparse.csr_array:
        """`unpack` as a matrix, whose image is flattened."""
        sources = self._sources.ravel()
        return sparse.csr_array((1 / self._weights[sources], (np.arange(len(sources)), sources)))
