"""Zeros that rounding has spoilt."""

import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats

NOISE = 1e-12  # rounding leaves no more than this fraction of the data in a sum that should be zero


def is_noise(values: Floats) -> NDArray[np.bool_]:
    """The entries of a right side or a cost that are zero but for rounding."""
    return abs(values) <= min(NOISE * abs(values).max(initial=0), 1e-10)


def is_spoilt(values: Floats) -> NDArray[np.bool_]:
    """Those of them that are not exactly zero."""
    return is_noise(values) & (values != 0)
