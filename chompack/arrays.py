"""The array types and helpers that every layer shares."""

import numpy as np
from numpy.typing import NDArray

from chompack._kernels.vectors import combination, combinations, dot, norm, offsets, ones

__all__ = [
    "Floats",
    "Indices",
    "Mask",
    "combination",
    "combinations",
    "dot",
    "maxima",
    "norm",
    "offsets",
    "ones",
    "ranges",
]

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def maxima(labels: NDArray[np.integer], values: Floats, count: int) -> Floats:
    """For each of so many labels, the largest of zero and its values."""
    largest = np.zeros(count)
    np.maximum.at(largest, labels, values)
    return largest


def ranges(starts: Indices, sizes: Indices) -> Indices:
    """The concatenation of arange(start, start + size) over the pairs."""
    ends = offsets(sizes)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], sizes)
