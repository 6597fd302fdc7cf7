"""Zeros that rounding has spoilt."""

import numpy as np

from chompack.arrays import Floats, Mask

NOISE = 1e-12  # rounding leaves no more than this fraction of the data in a sum that should be zero
TINY = 1e-10  # beside a bound that may be far off, only what is this small in itself is noise
LAST_DIGITS, SMALL = 1e-15, 1e-4  # the same two, beside data that the solution has to reach


def is_noise(values: Floats, reached: float = 0.0) -> Mask:
    """The entries of a right side or a cost that are zero but for rounding. `reached` is the size of such data."""
    sizes = abs(values)
    return sizes <= max(min(NOISE * sizes.max(initial=0), TINY), min(LAST_DIGITS * reached, SMALL))


def is_spoilt(values: Floats) -> Mask:
    """Those of them that are not exactly zero."""
    return np.logical_and(is_noise(values), values)
