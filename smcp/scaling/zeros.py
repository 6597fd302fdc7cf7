"""Zeros that rounding has spoilt."""

import numpy as np

from chompack.arrays import Floats, Mask
from smcp.scaling._kernels.zeros import noise_level


def is_noise(values: Floats) -> Mask:
    """The entries of a right side or a cost that are zero but for rounding."""
    return abs(values) <= noise_level(values)


def is_spoilt(values: Floats) -> Mask:
    """Those of them that are not exactly zero."""
    return np.logical_and(is_noise(values), values)
