"""Symmetric matrices as vectors of variables."""

import math

import numpy as np

from chompack.arrays import Floats


class Packing:
    """svec: the lower triangle column by column, times sqrt(2) off the diagonal, so that dot products are kept."""

    def __init__(self, order: int) -> None:
        col, row = np.triu_indices(order)
        self.order, self.size = order, len(row)
        self.weights = np.where(row == col, 1, math.sqrt(2))
        self.sources = np.empty((order, order), np.intp)  # the variable behind each entry
        self.sources[row, col] = self.sources[col, row] = np.arange(self.size)
        self._places = col * order + row

    def entries(self, M: Floats) -> Floats:
        """The triangle without the weights, of a symmetric matrix that may be flattened."""
        return M.ravel(order="K")[self._places]

    def pack(self, M: Floats) -> Floats:
        return self.entries(M) * self.weights

    def unpack(self, x: Floats) -> Floats:
        return (x / self.weights)[self.sources]
