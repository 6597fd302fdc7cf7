"""Lower triangles of the block-diagonal semidefinite part, as sparse matrices and as lists of entries."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels import patterns
from smcp.point import Point
from smcp.problem import Cones, Problem

_EMPTY = sparse.csc_array((0, 0))


def from_arrays(
    shape: tuple[int, int], values: Floats, row: NDArray[np.integer], start: NDArray[np.integer]
) -> sparse.csc_array:
    """The CSC matrix that shares these arrays, without the checks that make SciPy's constructor 20 times as dear."""
    if len(row) >= 2**31:
        row = row.astype(np.int64, copy=False)
    start = start.astype(row.dtype, copy=False)  # SciPy's routines need one type
    matrix = object.__new__(sparse.csc_array)
    matrix.__dict__ = {"maxprint": _EMPTY.maxprint, "_shape": shape, "data": values, "indices": row, "indptr": start}
    return matrix


def triangle(order: int, row: NDArray[np.integer], col: Indices, values: Floats) -> sparse.csc_array:
    """The matrix with these entries, which are sorted by column and then by row. Zeros stay stored."""
    return from_arrays((order, order), values, np.ascontiguousarray(row, np.intp), patterns.column_starts(col, order))


def with_values(matrix: sparse.csc_array, values: Floats) -> sparse.csc_array:
    """These values on the matrix's pattern, which is shared."""
    other = object.__new__(type(matrix))
    other.__dict__ = vars(matrix).copy()
    other.data = values
    return other


def on_pattern(cones: Cones, vector: Floats) -> sparse.csc_array:
    """The matrix that the semidefinite rows of a vector like h stand for."""
    if not len(cones.row):
        return with_values(_EMPTY, _EMPTY.data)
    return triangle(cones.order, cones.row, cones.col, vector[cones.vector_rows :])


def with_slack(problem: Problem, point: Point, slack: Floats) -> Point:
    """The point with this vector like h as its slack."""
    return replace(point, s=slack[: problem.cones.vector_rows], S=on_pattern(problem.cones, slack))


def entry_columns(matrix: sparse.csc_array) -> Indices:
    """The column of each stored entry."""
    return np.arange(matrix.shape[1]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def scaled(matrix: sparse.csc_array, rows: Floats, columns: Floats) -> sparse.csc_array:
    """diag(rows) matrix diag(columns). Zeros stay stored."""
    return with_values(matrix, patterns.scaled_values(matrix, rows, columns))


def index_blocks(cones: Cones) -> Indices:
    """The block of each index of the block-diagonal matrix."""
    return np.repeat(np.arange(len(cones.semidefinite)), cones.semidefinite)


def stored_pattern(matrix: sparse.csc_array) -> sparse.csc_array:
    """A matrix of ones wherever this one stores an entry, be it zero."""
    return sparse.csc_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def on_rows(matrix: sparse.csc_array, cones: Cones) -> Floats:
    """The matrix's values on the cones' pattern."""
    return matrix.data if is_on_pattern(matrix, cones) else lookup(matrix, cones.row, cones.col)[0]


def is_on_pattern(matrix: sparse.csc_array, cones: Cones) -> bool:
    if len(matrix.data) != len(cones.row):
        return False
    return cones.is_dense or patterns.stores_only(matrix, cones.row, cones.col)


def fills_blocks(matrix: sparse.csc_array, cones: Cones) -> bool:
    """Whether it stores the whole lower triangle of every block."""
    return cones.is_dense and len(matrix.data) == len(cones.row)


def lookup(matrix: sparse.csc_array, row: NDArray[np.integer], col: Indices) -> tuple[Floats, NDArray[np.bool_]]:
    """The values of a matrix with sorted indices at these positions, and which of the positions it stores."""
    if not len(matrix.data):
        return np.zeros(len(row)), np.zeros(len(row), bool)
    position = patterns.positions(matrix, row, col)
    found = position >= 0
    values = matrix.data[position]
    values[~found] = 0
    return values, found


def principal(matrix: sparse.csc_array, chosen: NDArray[np.bool_]) -> sparse.csc_array:
    """The principal submatrix on the chosen indices. Zeros stay stored."""
    if chosen.all():
        return matrix
    number = np.cumsum(chosen) - 1
    row, col = matrix.indices, entry_columns(matrix)
    inside = chosen[row] & chosen[col]
    return triangle(int(chosen.sum()), number[row[inside]], number[col[inside]], matrix.data[inside])


def diagonal_block(matrix: sparse.csc_array, start: int, stop: int) -> sparse.csc_array:
    """One block of a block-diagonal matrix, in time that does not depend on the others."""
    first, last = matrix.indptr[start], matrix.indptr[stop]
    return sparse.csc_array(
        (matrix.data[first:last], matrix.indices[first:last] - start, matrix.indptr[start : stop + 1] - first),
        shape=(stop - start, stop - start),
    )
