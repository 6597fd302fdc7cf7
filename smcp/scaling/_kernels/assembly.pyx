"""Sparse matrices from the rows of others. Each is returned as the values, the rows and the starts of its columns."""

import numpy as np

from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address, indices_in


def stacked(Compressed top, Compressed bottom):
    if top.columns != bottom.columns:
        raise ValueError(f"the matrices have {top.columns} and {bottom.columns} columns")
    values = np.empty(top.entries + bottom.entries)
    rows = np.empty(top.entries + bottom.entries, np.intc)
    starts = np.empty(top.columns + 1, np.intp)
    cdef double* value = <double*>address(values)
    cdef int* row = <int*>address(rows)
    cdef index* start = <index*>address(starts)
    cdef index j, k, end = 0
    for j in range(top.columns):
        start[j] = end
        for k in range(top.start[j], top.start[j + 1]):
            row[end] = top.row[k]
            value[end] = top.value[k]
            end += 1
        for k in range(bottom.start[j], bottom.start[j + 1]):
            row[end] = top.rows + bottom.row[k]
            value[end] = bottom.value[k]
            end += 1
    start[top.columns] = end
    return values, rows, starts


def mixed(Compressed M, diagonal, targets, gains):
    """(diag(diagonal) + T) M, where column i of T has only gains[i], in the row targets[i]. No zero is stored."""
    cdef Memory memory = Memory()
    cdef const double* own = memory.doubles_of(diagonal, M.rows)
    cdef const index* target = indices_in(memory, targets, M.rows)
    cdef const double* gain = memory.doubles_of(gains, M.rows)
    cdef index i, j, k, end, room = M.entries
    for k in range(M.entries):
        room += gain[M.row[k]] != 0
    values = np.empty(room)
    rows = np.empty(room, np.intc)
    starts = np.zeros(M.columns + 1, np.intp)
    cdef double* value = <double*>address(values)
    cdef int* row = <int*>address(rows)
    cdef index* start = <index*>address(starts)
    for j in range(M.columns):
        end = start[j]
        for k in range(M.start[j], M.start[j + 1]):
            i = M.row[k]
            end += add(row, value, start[j], end, i, own[i] * M.value[k])
            if gain[i] != 0:
                end += add(row, value, start[j], end, target[i], gain[i] * M.value[k])
        start[j + 1] = without_zeros(row, value, start[j], end)
    return values[: start[M.columns]], rows[: start[M.columns]], starts


cdef inline bint add(int* row, double* value, index first, index end, index i, double term) noexcept:
    """To the sorted entries from `first` to `end`, mostly at the end. Returns whether there is one more."""
    cdef index k, place = end
    while place > first and row[place - 1] > i:
        place -= 1
    if place > first and row[place - 1] == i:
        value[place - 1] += term
        return False
    for k in range(end, place, -1):
        row[k] = row[k - 1]
        value[k] = value[k - 1]
    row[place] = i
    value[place] = term
    return True


cdef inline index without_zeros(int* row, double* value, index first, index end) noexcept:
    """Returns the new end."""
    cdef index k, kept = first
    for k in range(first, end):
        row[kept] = row[k]
        value[kept] = value[k]
        kept += value[k] != 0
    return kept
