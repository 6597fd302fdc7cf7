"""Lower triangles of the block-diagonal semidefinite part, as sparse matrices and as lists of entries."""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.point import Point
from smcp.problem import Cones, Problem


def triangle(order: int, row: NDArray[np.integer], col: Indices, values: Floats) -> sparse.csc_array:
    """The matrix with these entries, which are sorted by column and then by row. Zeros stay stored."""
    return sparse.csc_array((values, row, offsets(np.bincount(col, minlength=order))), shape=(order, order))


def with_values(matrix: sparse.csc_array, values: Floats) -> sparse.csc_array:
    """These values on the matrix's pattern, which is shared, at a tenth of the cost of SciPy's constructor."""
    other = copy(matrix)
    other.data = values
    return other


def on_pattern(cones: Cones, vector: Floats) -> sparse.csc_array:
    """The matrix that the semidefinite rows of a vector like h stand for."""
    return triangle(cones.order, cones.row, cones.col, vector[cones.vector_rows :])


def with_slack(problem: Problem, point: Point, slack: Floats) -> Point:
    """The point with this vector like h as its slack."""
    return replace(point, s=slack[: problem.cones.vector_rows], S=on_pattern(problem.cones, slack))


def entry_columns(matrix: sparse.csc_array) -> Indices:
    """The column of each stored entry."""
    return np.arange(matrix.shape[1]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def scaled(matrix: sparse.csc_array, rows: Floats, columns: Floats) -> sparse.csc_array:
    """diag(rows) matrix diag(columns). Zeros stay stored."""
    return with_values(matrix, matrix.data * rows[matrix.indices] * np.repeat(columns, np.diff(matrix.indptr)))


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
    return cones.is_dense or bool((matrix.indices == cones.row).all() and (entry_columns(matrix) == cones.col).all())


def lookup(matrix: sparse.csc_array, row: NDArray[np.integer], col: Indices) -> tuple[Floats, NDArray[np.bool_]]:
    """The values of a matrix with sorted indices at these positions, and which of the positions it stores."""
    if matrix.nnz == 0:
        return np.zeros(len(row)), np.zeros(len(row), bool)
    order = matrix.shape[0]
    stored, wanted = entry_columns(matrix) * order + matrix.indices, col * order + row
    if np.array_equal(stored, wanted):
        return matrix.data, np.ones(len(row), bool)
    position = np.minimum(np.searchsorted(stored, wanted), len(stored) - 1)
    found = stored[position] == wanted
    return np.where(found, matrix.data[position], 0.0), found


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
