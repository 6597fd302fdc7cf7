"""The array types and helpers that every layer shares."""

import numpy as np
from numpy.typing import NDArray

from chompack._kernels.vectors import combination, combinations, dot, norm

__all__ = ["Floats", "Indices", "Mask", "combination", "combinations", "dot", "norm", "offsets", "ranges"]

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def offsets(sizes: Indices) -> Indices:
    """Where each of consecutive parts of these sizes starts, and then where the last one ends."""
    starts = np.zeros(len(sizes) + 1, np.intp)
    np.cumsum(sizes, out=starts[1:])
    return starts


def ranges(starts: Indices, sizes: Indices) -> Indices:
    """The concatenation of arange(start, start + size) over the pairs."""
    ends = offsets(sizes)
    return np.arange(ends[-1]) + np.repeat(starts - ends[:-1], sizes)
