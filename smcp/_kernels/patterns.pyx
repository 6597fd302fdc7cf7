"""Where a CSC matrix with sorted indices stores its entries."""

import numpy as np

from chompack._kernels.blas cimport index
from smcp._kernels.arena cimport Arena, address


def column_starts(col, index columns):
    """SciPy's `indptr`, for entries that are sorted by these columns."""
    cdef Arena arena = Arena()
    cdef index j, k, entries = len(col)
    cdef const index* column = arena.indices(col, entries)
    starts = np.zeros(columns + 1, np.intp)
    cdef index* start = <index*>address(starts)
    for k in range(entries):
        if not 0 <= column[k] < columns:
            raise ValueError(f"an entry lies in column {column[k]} of {columns}")
        start[column[k] + 1] += 1
    for j in range(columns):
        start[j + 1] += start[j]
    return starts


def positions(matrix, row, col):
    """The place of each (row, col) among the stored entries, or -1."""
    cdef Arena arena = Arena()
    cdef index columns = matrix.shape[1], count = len(row), k, low, high, middle, previous = -1
    cdef const index* start = arena.indices(matrix.indptr, columns + 1)
    cdef const index* stored = arena.indices(matrix.indices, len(matrix.indices))
    cdef const index* i = arena.indices(row, count)
    cdef const index* j = arena.indices(col, count)
    places = np.empty(count, np.intp)
    cdef index* place = <index*>address(places)
    for k in range(count):
        place[k] = -1
        if not 0 <= j[k] < columns:
            continue
        low = start[j[k]]
        high = start[j[k] + 1]
        if low <= previous + 1 < high and stored[previous + 1] == i[k]:  # mostly they are asked for in order
            low = previous + 1
        else:
            while low < high:
                middle = (low + high) // 2
                if stored[middle] < i[k]:
                    low = middle + 1
                else:
                    high = middle
        if low < start[j[k] + 1] and stored[low] == i[k]:
            place[k] = previous = low
    return places


def stores_only(matrix, row, col):
    """Whether these are the stored entries, in their order."""
    cdef Arena arena = Arena()
    cdef index columns = matrix.shape[1], count = len(row), k
    cdef const index* start = arena.indices(matrix.indptr, columns + 1)
    if start[columns] != count:
        return False
    cdef const index* stored = arena.indices(matrix.indices, len(matrix.indices))
    cdef const index* i = arena.indices(row, count)
    cdef const index* j = arena.indices(col, count)
    for k in range(count):
        if not (stored[k] == i[k] and 0 <= j[k] < columns and start[j[k]] <= k < start[j[k] + 1]):
            return False
    return True


def scaled_values(matrix, row_scales, column_scales):
    """Those of diag(row_scales) matrix diag(column_scales)."""
    cdef Arena arena = Arena()
    cdef index rows, columns, j, k
    rows, columns = matrix.shape
    cdef const index* start = arena.indices(matrix.indptr, columns + 1)
    cdef const int* row = arena.short_indices(matrix.indices, start[columns])
    cdef const double* value = arena.floats(matrix.data, start[columns])
    cdef const double* of_row = arena.floats(row_scales, rows)
    cdef const double* of_column = arena.floats(column_scales, columns)
    values = np.empty(start[columns])
    cdef double* scaled = <double*>address(values)
    for j in range(columns):
        for k in range(start[j], start[j + 1]):
            scaled[k] = value[k] * of_row[row[k]] * of_column[j]
    return values
