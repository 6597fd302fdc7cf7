"""Data as random integers, so that values which are equal to rounding are equal exactly."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.triangles import scaled, with_values
from smcp.presolve.symmetry._kernels import labels

Hashes = NDArray[np.uint64]

# Two values are the same if they differ by less than this part of themselves, plus this part of the largest value.
# That covers the rounding of a long computation, and what it leaves of a sum that cancels.
RELATIVE = 1e-10
ABSOLUTE = 1e-13


def hashed(values: Floats) -> Hashes:
    """A random integer for each value: equal for those that are the same, opposite for opposite ones, 0 for zero."""
    magnitudes = abs(values)
    distinct = np.unique(magnitudes)
    gaps = np.diff(distinct, prepend=0.0)
    number = np.cumsum(gaps > RELATIVE * distinct + ABSOLUTE * distinct.max(initial=0), dtype=np.intp)
    own = number[np.searchsorted(distinct, magnitudes)]
    return labels.drawn(np.where(values < 0, -own, own), 0)


def hashed_matrix(matrix: sparse.csc_array, rows: Floats, columns: Floats) -> sparse.csc_array:
    """Of diag(rows) matrix diag(columns). Its products are taken modulo 2^64."""
    return with_values(matrix, hashed(scaled(matrix, rows, columns).data))  # type: ignore[arg-type]
