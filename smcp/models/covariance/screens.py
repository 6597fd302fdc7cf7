"""Tiles of the correlations in low precision, with a bound on their error."""

from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas

from chompack.arrays import Floats
from smcp.models.covariance._kernels import rounded
from smcp.models.covariance.costs import STREAM_SECONDS
from smcp.models.covariance.halves import in_halves
from smcp.runtime import parallel

Singles: TypeAlias = NDArray[np.float32]

SINGLE_EPSILON = float(np.finfo(np.float32).eps)
BYTE_THREADS = 6  # with more, the BLAS in single precision is faster than bytes on two


class Screen(Protocol):
    error: float  # no entry is wrong by more
    uses_blas: bool

    def tile(self, rows: slice, columns: slice) -> Singles:
        """The slices lie within the matrix, and start at multiples of `rounded.ALIGNMENT`."""


class Narrowed:
    """Of an array."""

    error = SINGLE_EPSILON
    uses_blas = False

    def __init__(self, R: Floats) -> None:
        self.R = R

    def tile(self, rows: slice, columns: slice) -> Singles:
        return self.R[rows, columns].astype(np.float32, order="C")


class SingleProducts:
    """Of Z Z', for rows of length 1."""

    uses_blas = True

    def __init__(self, Z: Floats) -> None:
        self.Z = Z.astype(np.float32)
        self.error = (Z.shape[1] + 2) * SINGLE_EPSILON  # in any order of summation

    def tile(self, rows: slice, columns: slice) -> Singles:
        left = self.Z[columns].T
        right = self.Z[rows].T
        product = np.empty((left.shape[1], right.shape[1]), np.float32, order="F")
        return blas.sgemm(1.0, left, right, c=product, trans_a=1, overwrite_c=1).T


class ByteProducts:
    """The same from bytes. If rounding takes a length of at most e from each row, it changes a product by 2e + e^2."""

    uses_blas = False

    def __init__(self, Z: Floats) -> None:
        self.bytes = rounded.Bytes(*Z.shape)
        lost = max(in_halves(lambda first, end: self.bytes.store(Z, first, end), len(Z), 2 * STREAM_SECONDS * Z.size))
        self.error = lost * (2 + lost) + 4 * SINGLE_EPSILON

    def tile(self, rows: slice, columns: slice) -> Singles:
        height = rows.stop - rows.start
        width = columns.stop - columns.start
        padded = np.empty((height + -height % rounded.ALIGNMENT, width + -width % rounded.ALIGNMENT), np.float32)
        self.bytes.multiply(rows.start, columns.start, padded)
        return padded[:height, :width]


def products(Z: Floats, allowed_error: float) -> Screen:
    """The fastest screen of Z Z' with no more than this error, or else the most exact."""
    if rounded.applies(Z.shape[1]) and parallel.thread_count() <= BYTE_THREADS:
        screen = ByteProducts(Z)
        if screen.error <= allowed_error:
            return screen
    return SingleProducts(Z)
