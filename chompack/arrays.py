"""The array types and helpers that every layer shares."""

import math

import numpy as np
from numpy.typing import NDArray

from chompack._kernels import vectors

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def offsets(sizes: Indices) -> Indices:
    """Where each of consecutive parts of these sizes starts, and then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.intp)
    np.cumsum(sizes, out=starts[1:])
    return starts


def ranges(starts: Indices, sizes: Indices) -> Indices:
    """The concatenation of arange(start, start + size) over the pairs."""
    ends = offsets(sizes)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], sizes)


def dot(u: Floats, v: Floats) -> float:
    """u'v without NumPy's BLAS, whose threads would fight those of SciPy's."""
    return vectors.dot(np.ascontiguousarray(u, np.float64), np.ascontiguousarray(v, np.float64))


def norm(u: Floats) -> float:
    return math.sqrt(dot(u, u))


def combination(*terms: tuple[float, Floats]) -> Floats:
    """The sum of weight * vector over the terms, in one pass and with no temporary."""
    total = np.empty(len(terms[0][1]))
    vectors.combine([(weight, np.ascontiguousarray(vector, np.float64)) for weight, vector in terms], total)
    return total
