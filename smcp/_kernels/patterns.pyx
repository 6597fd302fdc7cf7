"""Where a CSC matrix with sorted indices stores its entries."""

import numpy as np

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address, indices_in


def column_starts(col, index columns):
    """SciPy's `indptr`, for entries that are sorted by these columns."""
    cdef Memory memory = Memory()
    cdef index j, k, entries = len(col)
    cdef const index* column = indices_in(memory, col, entries)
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
    cdef Memory memory = Memory()
    cdef index columns = matrix.shape[1], count = len(row), k, low, high, middle, previous = -1
    cdef const index* start = indices_in(memory, matrix.indptr, columns + 1)
    cdef const index* stored = memory.indices_of(matrix.indices)
    cdef const index* i = indices_in(memory, row, count)
    cdef const index* j = indices_in(memory, col, count)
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
    cdef Memory memory = Memory()
    cdef index columns = matrix.shape[1], count = len(row), k
    cdef const index* start = indices_in(memory, matrix.indptr, columns + 1)
    if start[columns] != count:
        return False
    cdef const index* stored = memory.indices_of(matrix.indices)
    cdef const index* i = indices_in(memory, row, count)
    cdef const index* j = indices_in(memory, col, count)
    for k in range(count):
        if not (stored[k] == i[k] and 0 <= j[k] < columns and start[j[k]] <= k < start[j[k] + 1]):
            return False
    return True


def scaled_values(matrix, row_scales, column_scales):
    """Those of diag(row_scales) matrix diag(column_scales)."""
    cdef Memory memory = Memory()
    cdef index rows, columns, j, k
    rows, columns = matrix.shape
    cdef const index* start = indices_in(memory, matrix.indptr, columns + 1)
    cdef const int* row = memory.integers_of(matrix.indices)
    cdef const double* value = memory.doubles_of(matrix.data, start[columns])
    cdef const double* of_row = memory.doubles_of(row_scales, rows)
    cdef const double* of_column = memory.doubles_of(column_scales, columns)
    values = np.empty(start[columns])
    cdef double* scaled = <double*>address(values)
    for j in range(columns):
        for k in range(start[j], start[j + 1]):
            scaled[k] = value[k] * of_row[row[k]] * of_column[j]
    return values
