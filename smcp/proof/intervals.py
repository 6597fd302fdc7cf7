"""Vectors and sparse matrices whose entries are known to lie in intervals."""

import sys
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.triangles import from_arrays
from smcp.proof._kernels.sums import accumulate

UNIT = 2.0**-53  # the largest relative error of one rounding,
TINY = sys.float_info.min  # and 2^53 times the largest error of one underflow


class Unproved(Exception):
    """A proof has failed. The message says where."""


def check_arithmetic() -> None:
    """Another library may have changed the processor's rounding, or switched off gradual underflow."""
    one, small, tiny = np.array([1.0, UNIT, TINY])
    if not (one + small / 2 == one and one - small / 4 == one and one + 1.5 * small > one):
        raise Unproved("the processor is not rounding to nearest")
    if not (tiny / 4) * 4 == tiny:
        raise Unproved("the processor is flushing subnormal numbers to zero")


def sum_above(a: Floats, b: Floats) -> Floats:
    """At least a + b."""
    return np.where(b == 0, a, np.nextafter(a + b, np.inf))


class Intervals(NamedTuple):
    """The vectors that differ from `middle` by at most `radius` in each entry."""

    middle: Floats
    radius: Floats

    @classmethod
    def exact(cls, values: ArrayLike) -> Self:
        middle = np.ascontiguousarray(values, np.float64)
        return cls(middle, np.zeros(len(middle)))

    @property
    def upper(self) -> Floats:
        return sum_above(self.middle, self.radius)

    @property
    def lower(self) -> Floats:
        return -sum_above(-self.middle, self.radius)

    @property
    def magnitude(self) -> Floats:
        return sum_above(abs(self.middle), self.radius)

    def negated(self) -> "Intervals":
        return Intervals(-self.middle, self.radius)

    def part(self, where: slice) -> "Intervals":
        return Intervals(self.middle[where], self.radius[where])

    def widened(self, more: Floats) -> "Intervals":
        return Intervals(self.middle, sum_above(self.radius, more))

    def scaled(self, exponents: NDArray[np.integer] | int) -> "Intervals":
        """Times 2^exponents, which is exact unless it underflows or overflows."""
        middle = np.ldexp(self.middle, exponents)
        radius = np.ldexp(self.radius, exponents)
        underflowed = ((abs(middle) <= TINY) & (self.middle != 0)) | ((radius <= TINY) & (self.radius != 0))
        if underflowed.any():
            radius = sum_above(radius, TINY * underflowed)
        return Intervals(middle, np.where(np.isfinite(middle), radius, np.nan))


class Matrix(NamedTuple):
    """The matrices that differ from `middle` by at most `radius` in each entry. None is a radius of zero."""

    middle: sparse.csc_array
    radius: sparse.csc_array | None = None

    def times(self, vector: Intervals, start: Intervals | None = None, transposed: bool = False) -> Intervals:
        """Intervals that hold start + M v, or start + M'v, for every M, v and start in theirs."""
        product = _product(self.middle, vector, start, transposed)
        if self.radius is None:
            return product
        return product.widened(_product(self.radius, Intervals.exact(vector.magnitude), None, transposed).upper)


def inner(first: Intervals, second: Intervals, start: Intervals | None = None) -> Intervals:
    """One interval that holds start + u'v."""
    column = Matrix(_column(first.middle), _column(first.radius) if first.radius.any() else None)
    return column.times(second, start, transposed=True)


def _column(values: Floats) -> sparse.csc_array:
    count = len(values)
    return from_arrays((count, 1), values, np.arange(count), np.array([0, count]))


def _product(M: sparse.csc_array, vector: Intervals, start: Intervals | None, transposed: bool) -> Intervals:
    height, width = M.shape[::-1] if transposed else M.shape
    result = Intervals.exact(np.zeros(height)) if start is None else Intervals(start.middle.copy(), start.radius.copy())
    if {len(part) for part in vector} != {width} or {len(part) for part in result} != {height}:
        raise ValueError("the sizes of a product do not agree")
    arrays = M.indptr.astype(M.indices.dtype, copy=False), M.indices, M.data, *vector
    starts, rows, values, middle, radius = map(np.ascontiguousarray, arrays)
    accumulate(starts, rows, values, transposed, middle, radius, *result)
    return result
