"""Pairs of columns of a compressed-column matrix with sorted indices: finding them, and adding them up."""

from libc.math cimport fabs

import numpy as np

from smcp.presolve._kernels.workspace cimport Columns, Output, Workspace, at, entries, length, put, where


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
    for i in range(first.shape[0]):
        if (ratio[i] == 1 or ratio[i] == -1) and not (used[first[i]] or used[second[i]]):
            taken[i] = used[first[i]] = used[second[i]] = True
    return chosen.view(bool)


def keep_alike(matrix, const Py_ssize_t[::1] first, const Py_ssize_t[::1] second, const double[::1] factor,
               double same, unsigned char[::1] alike):
    """Clear the flag of each pair whose second column is not the factor times its first, to `same` in the 1-norm."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    cdef Py_ssize_t n, p, p_end, q, q_end, row
    cdef double size, error, difference
    for n in range(first.shape[0]):
        p, p_end = at(M.start, first[n]), at(M.start, first[n] + 1)
        q, q_end = at(M.start, second[n]), at(M.start, second[n] + 1)
        size = error = 0
        while p < p_end or q < q_end:
            row = min(at(M.row, p) if p < p_end else M.height, at(M.row, q) if q < q_end else M.height)
            difference = 0
            if p < p_end and at(M.row, p) == row:
                size += fabs(M.value[p])
                difference = factor[n] * M.value[p]
                p += 1
            if q < q_end and at(M.row, q) == row:
                difference -= M.value[q]
                q += 1
            error += fabs(difference)
        alike[n] &= error <= same * size


def summed(matrix, const Py_ssize_t[::1] columns, const Py_ssize_t[::1] partner, const double[::1] factor):
    """The matrix of these columns j, each plus factor[j] times column k = partner[j] unless k < 0.

    No column may take part twice. Entries that cancel are left out.
    """
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(matrix)
    cdef Output output = Output(M.height, columns.shape[0], entries(M))
    cdef Columns S = output.M
    cdef Py_ssize_t n, j, p, p_end, q, q_end, row, count = 0
    cdef double value
    for n in range(columns.shape[0]):
        j = columns[n]
        p, p_end = at(M.start, j), at(M.start, j + 1)
        q = q_end = 0
        if partner[j] >= 0:
            q, q_end = at(M.start, partner[j]), at(M.start, partner[j] + 1)
        while p < p_end or q < q_end:
            row = min(at(M.row, p) if p < p_end else M.height, at(M.row, q) if q < q_end else M.height)
            value = 0
            if p < p_end and at(M.row, p) == row:
                value = M.value[p]
                p += 1
            if q < q_end and at(M.row, q) == row:
                value += factor[j] * M.value[q]
                q += 1
            if value != 0:
                put(S.row, count, row)
                S.value[count] = value
                count += 1
        put(S.start, n + 1, count)
    return output.finished()
