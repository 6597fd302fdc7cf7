"""Pairs of columns of a compressed-column matrix with sorted indices: finding them, and adding them up."""

from libc.stdint cimport int32_t, int64_t

import numpy as np

from smcp.presolve._kernels.workspace cimport Columns, Workspace, at, length, where

ctypedef fused index:
    int32_t
    int64_t


def doubletons(matrix, among):
    """The rows of a mask that have two entries, their two columns in order, and the second entry over the first."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    cdef const char* eligible = work.flags(among, M.height)
    cdef char* count = work.new_flags(M.height)  # up to three
    cdef Py_ssize_t i, j, k, n, full = 0
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            count[at(M.row, k)] += count[at(M.row, k)] < 3
        full += length(M, j) == M.height
        if full == 3:
            break
    for i in range(M.height):
        count[i] = count[i] == 2 and eligible[i]
    rows = where(count, M.height, True)
    if len(rows) == 0:
        return rows, rows, rows, np.empty(0)

    arrays = rows, np.full(len(rows), -1, np.intp), np.empty(len(rows), np.intp), np.empty(len(rows))
    cdef Py_ssize_t[::1] row = rows, first = arrays[1], second = arrays[2]
    cdef double[::1] ratio = arrays[3]
    cdef Py_ssize_t* place = work.new_indices(M.height)
    for n in range(row.shape[0]):
        place[row[n]] = n
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            if not count[at(M.row, k)]:
                continue
            n = place[at(M.row, k)]
            if first[n] < 0:
                first[n] = j
                ratio[n] = M.value[k]
            else:
                second[n] = j
                ratio[n] = M.value[k] / ratio[n]
    return arrays


def matching(const Py_ssize_t[::1] first, const Py_ssize_t[::1] second, const double[::1] ratio, Py_ssize_t width):
    """Which pairs are taken, in turn, if those with a ratio of 1 or -1 are, and no column is taken twice."""
    chosen = np.zeros(first.shape[0], np.uint8)
    cdef unsigned char[::1] taken = chosen, used = np.zeros(width, np.uint8)
    cdef Py_ssize_t i
    with nogil:
        for i in range(first.shape[0]):
            if (ratio[i] == 1 or ratio[i] == -1) and not (used[first[i]] or used[second[i]]):
                taken[i] = used[first[i]] = used[second[i]] = True
    return chosen.view(bool)


def summed(const index[::1] indptr, const index[::1] indices, const double[::1] data, const Py_ssize_t[::1] columns,
           const Py_ssize_t[::1] partner, const double[::1] factor):
    """(data, indices, indptr) of these columns j, each plus factor[j] times column k = partner[j] unless k < 0.

    No column may take part twice. Entries that cancel are left out.
    """
    kind = np.asarray(indices).dtype
    arrays = np.empty(data.shape[0]), np.empty(data.shape[0], kind), np.zeros(columns.shape[0] + 1, kind)
    cdef double[::1] values = arrays[0]
    cdef index[::1] rows = arrays[1], start = arrays[2]
    cdef Py_ssize_t n, j, k, p, p_end, q, q_end, row, count = 0
    cdef double value
    with nogil:
        for n in range(columns.shape[0]):
            j = columns[n]
            p, p_end, k, q, q_end = indptr[j], indptr[j + 1], partner[j], 0, 0
            if k >= 0:
                q, q_end = indptr[k], indptr[k + 1]
            while p < p_end or q < q_end:
                row = indices[p] if q == q_end or (p < p_end and indices[p] < indices[q]) else indices[q]
                value = 0
                if p < p_end and indices[p] == row:
                    value, p = data[p], p + 1
                if q < q_end and indices[q] == row:
                    value, q = value + factor[j] * data[q], q + 1
                if value != 0:
                    values[count], rows[count] = value, row
                    count += 1
            start[n + 1] = count
    return arrays[0][:count], arrays[1][:count], arrays[2]
