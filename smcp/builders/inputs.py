"""The user's arrays, checked. Every error names the argument. What is returned may share the user's memory."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from chompack.graph.pattern import check_structure, is_cvxopt, native
from smcp.builders._kernels.reading import from_compressed, from_coordinates, from_dense, from_vector
from smcp.errors import InputError
from smcp.runtime.limits import MAX_ORDER, check_limit

# Whatever NumPy can turn into a real array, a SciPy sparse matrix or array of any format, or CVXOPT's.
Data: TypeAlias = Any
# What `real_array` makes of it: a NumPy array, or a sparse one in coordinate format.
Array: TypeAlias = Any

REAL = "biuf"  # the kinds of NumPy's types


class Entries(NamedTuple):
    """The nonzeros of a matrix, each position once, sorted by column and then by row."""

    row: Indices
    col: Indices
    value: Floats


def is_sparse(data: Data) -> bool:
    return type(data) is not np.ndarray and sparse.issparse(data)


def whole_number(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, Integral)) or int(value) < least:
        raise InputError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)


def check_order(order: int, name: str) -> None:
    check_limit(f"the order that {name} gives the problem", order, MAX_ORDER)


def check_shape(array: Array, name: str, shape: tuple[int, ...], reason: str) -> None:
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but must have shape {shape} {reason}")


def finite(values: Floats, name: str) -> Floats:
    if np.count_nonzero(np.isfinite(values)) < values.size:
        raise InputError(f"{name} contains {'NaN' if np.isnan(values).any() else 'infinity'}")
    return values


def real_array(data: Data, name: str, or_complex: bool = False) -> Array:
    """The data as an array of booleans, integers or floats, in the precision it came in."""
    if type(data) is np.ndarray and data.dtype.kind in REAL:
        return data
    if is_cvxopt(data):
        data = native(data)
    if is_sparse(data):
        array = _coordinates(data, name)
    elif np.ma.is_masked(data):
        raise InputError(f"{name} has masked entries")
    else:
        try:
            array = np.asarray(data)
            if array.dtype == object and array.ndim:
                array = array.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name} must be a rectangular array of real numbers") from None
    if array.dtype.kind == "c" and not or_complex:
        raise InputError(f"{name} is complex; it must be real")
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of real numbers, not {type(data).__name__} of type {array.dtype}")
    return array


def _coordinates(matrix: Data, name: str) -> Array:
    try:
        check_structure(matrix, name)
    except ValueError as error:
        raise InputError(str(error)) from None
    return matrix.tocoo()


def real_matrix(data: Data, name: str, or_complex: bool = False) -> Array:
    array = real_array(data, name, or_complex)
    if array.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {array.shape}")
    return array


def stored_matrix(data: Data, name: str) -> Array:
    """A `real_matrix`, or a sparse one as it is stored if `canonical` reads that format, and so checks it."""
    if is_sparse(data) and data.format in ("csc", "csr") and data.data.dtype.kind in REAL and len(data.shape) == 2:
        return data
    return real_matrix(data, name)


def canonical(matrix: Array, name: str) -> sparse.csc_array:
    """A `stored_matrix` as a `Problem` holds it, in new memory. Duplicates are added, as SciPy defines them."""
    if isinstance(matrix, np.ndarray):
        return from_dense(np.asarray(matrix, np.float64), name)
    if matrix.format == "coo":
        return from_coordinates(matrix.row, matrix.col, matrix.data, matrix.shape, name)
    return from_compressed(matrix, name)


def square_matrix(data: Data, name: str, or_complex: bool = False) -> Array:
    array = real_matrix(data, name, or_complex)
    if array.shape[0] != array.shape[1]:
        raise InputError(f"{name} must be square, but has shape {array.shape}")
    check_order(array.shape[0], name)
    return array


def dense(array: Array) -> Floats:
    if not is_sparse(array):
        return np.asarray(array, np.float64)
    values = np.zeros(array.shape)
    np.add.at(values, array.coords, array.data.astype(np.float64))
    return values


def column(data: Data, name: str) -> Array:
    """A number, a vector, a single row or a single column, as a matrix of one column."""
    array = real_array(data, name)
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise InputError(f"{name} must be a vector, but has shape {array.shape}")
    return array.reshape((math.prod(array.shape), 1))


def vector(data: Data, name: str) -> Floats:
    """A finite vector that shares no memory with the data."""
    return from_vector(dense(column(data, name)), name)


def matrix_list(data: Data, name: str) -> list[Data]:
    """The members of a list, of another iterable, or of an array along its first axis."""
    if type(data) is list:
        return data
    ndim, of_objects = getattr(data, "ndim", 3), getattr(data, "dtype", None) == np.dtype(object)
    one_matrix = is_cvxopt(data) or ndim == 0 or (ndim < 3 and not of_objects and data.shape != (0,))
    if one_matrix or isinstance(data, str | bytes | Mapping) or not isinstance(data, Iterable):
        raise InputError(f"{name} must be a list of matrices; put a single one in a list")
    return list(data)


def vector_and_matrices(numbers: Data, name: str, matrices: Data, list_name: str) -> tuple[Floats, list[Data]]:
    """A vector, and a list with one matrix for each of its entries."""
    values, members = vector(numbers, name), matrix_list(matrices, list_name)
    if len(values) != len(members):
        raise InputError(f"{name} has length {len(values)}, but {list_name} has length {len(members)}")
    return values, members


def nonzeros(matrix: Array, name: str) -> Entries:
    """The entries of a `real_matrix`. A sparse one is read as one long column, so that its width costs nothing."""
    height, width = matrix.shape
    if not is_sparse(matrix):
        M = canonical(matrix, name)
        return Entries(M.indices.astype(np.intp), np.arange(width).repeat(M.indptr[1:] - M.indptr[:-1]), M.data)
    place = matrix.col.astype(np.intp) * height + matrix.row
    M = from_coordinates(place, np.zeros(len(place), np.int32), matrix.data, (height * width, 1), name)
    col, row = np.divmod(M.indices.astype(np.intp), height)
    return Entries(row, col, M.data)


def precision(array: Array) -> float:
    """The relative rounding error that the entries may carry. Single precision shows even after it is widened."""
    coarse = array.dtype.kind == "f" and (array.dtype.itemsize < 8 or _is_widened(array))
    return float(np.finfo(np.float32 if coarse else np.float64).eps)


@np.errstate(over="ignore")
def _is_widened(array: Array) -> bool:
    """Whether every entry fits single precision, and some fraction needs the last four of its bits."""
    values = array.data if is_sparse(array) else array
    single = values.astype(np.float32)
    return np.array_equal(single, values) and bool((single[values != np.round(values)].view(np.uint32) % 16).any())
