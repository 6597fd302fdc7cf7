"""The arguments that the models share, checked. What is returned may share the user's memory."""

import math
from numbers import Real

import numpy as np

from chompack.arrays import Floats
from smcp.builders.inputs import Data, check_shape, dense, finite, precision, real_matrix, square_matrix, vector
from smcp.builders.symmetric import lower_triangle
from smcp.errors import InputError
from smcp.models.dense import largest


def positive(value: object, name: str) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def matrix(data: Data, name: str) -> Floats:
    """A finite matrix that is not empty, dense and row-major."""
    array = real_matrix(data, name)
    if 0 in array.shape:
        raise InputError(f"{name} is empty: it has shape {array.shape}")
    return finite(np.ascontiguousarray(dense(array)), name)


def shaped(data: Data, name: str, shape: tuple[int, ...], model: str) -> Floats:
    """A `matrix` with the shape of the argument `model`."""
    array = matrix(data, name)
    check_shape(array, name, shape, f"to match {model}")
    return array


def symmetric(data: Data, name: str) -> Floats:
    """A symmetric `matrix`, as a new array. Mirror entries that differ by rounding are averaged."""
    array = square_matrix(data, name)
    M = matrix(array, name)
    skew = M - M.T
    if abs(skew).max() > 1000 * precision(array) * largest(M):
        lower_triangle(array, name)  # the builders' rule, and their message
    return M - skew / 2


def one_per_row(data: Data, name: str, rows: int, owner: str) -> Floats:
    values = vector(data, name)
    if len(values) != rows:
        raise InputError(f"{name} has length {len(values)}, but {owner} has {rows} rows")
    return values
