"""A proof that the matrix of a quadratic objective is semidefinite. It is often singular, which no shift can show."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from chompack.arrays import Floats
from smcp.proof.definite import Pattern
from smcp.proof.intervals import Intervals

LARGEST_EXACT = 60  # the order up to which elimination in integers takes well under a second


def is_convex(P: sparse.csc_array) -> bool:
    """True only if P is semidefinite. Its small connected components may be decided exactly."""
    if _is_semidefinite(P):
        return True
    label = connected_components(abs(P), directed=False)[1]
    sizes = np.bincount(label)
    is_small = (sizes > 1) & (sizes <= LARGEST_EXACT)
    rest = np.flatnonzero(~is_small[label])
    small = (np.flatnonzero(label == component) for component in np.flatnonzero(is_small))
    return _is_semidefinite(P[:, rest][rest]) and all(_is_exactly_so(P[:, own][own].toarray()) for own in small)


def _is_semidefinite(P: sparse.csc_array) -> bool:
    strict = sparse.coo_array(sparse.tril(P, -1))
    index = np.arange(P.shape[0])
    pattern = Pattern(np.array(P.shape[:1]), np.append(index, strict.row), np.append(index, strict.col))
    return pattern.is_semidefinite(Intervals.exact(np.append(P.diagonal(), strict.data)))


def _is_exactly_so(block: Floats) -> bool:
    """Elimination in integers. Each remainder is a positive multiple of a Schur complement, and its entries are
    minors of the matrix, so the divisions are exact."""
    ratios = [value.as_integer_ratio() for value in block.ravel().tolist()]
    common = max(denominator for _, denominator in ratios)
    integers = [numerator * (common // denominator) for numerator, denominator in ratios]
    rest = np.array(integers, object).reshape(block.shape)
    previous = 1
    while len(rest):
        pivot = rest[0, 0]
        column = rest[1:, 0]
        if pivot < 0 or (pivot == 0 and column.any()):
            return False
        rest = rest[1:, 1:]
        if pivot > 0:
            rest = (pivot * rest - np.multiply.outer(column, column)) // previous
            previous = pivot
    return True
