"""Columns that are multiples of one another, found by hashing and confirmed entry by entry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from smcp.presolve._kernels.multiples import multiples

# Two numbers are the same when they differ by no more than this fraction: a few roundings, or 15 printed digits.
SAME = 2e-14


class Multiples(NamedTuple):
    """Classes of two or more proportional columns: column[k] is factor[k] times leader[k].

    A class's leader is the largest of it, and is listed too.
    """

    column: Indices
    leader: Indices
    factor: Floats


def proportional_columns(
    parts: Sequence[sparse.csc_array | None], among: Indices, ignored: Indices | None = None, cost: Floats | None = None
) -> Multiples:
    """The classes among these nonzero columns of the parts, set one above another, without the ignored rows.

    A cost is one more row.
    """
    return Multiples(*multiples(parts, among, ignored, cost, SAME))


def close(u: Floats, v: Floats) -> Mask:
    """Where two arrays are equal but for rounding."""
    return np.abs(u - v) <= SAME * np.abs(u)
