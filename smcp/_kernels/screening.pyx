"""Presolve's passes over a compressed-column matrix, made without copying it."""

from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t, int64_t

import numpy as np

ctypedef fused index:
    int32_t
    int64_t


def row_counts(const index[::1] indices, Py_ssize_t rows):
    """How many entries each row has."""
    counts = np.zeros(rows, np.intp)
    cdef Py_ssize_t[::1] count = counts
    cdef Py_ssize_t k
    with nogil:
        for k in range(indices.shape[0]):
            count[indices[k]] += 1
    return counts


def unpeeled(const index[::1] indptr, const index[::1] indices, Py_ssize_t rows):
    """The columns left when a column that is alone in some row is removed, again and again.

    A row keeps the exclusive or of its columns' numbers, which names the last of them once it is alone.
    """
    cdef Py_ssize_t columns = indptr.shape[0] - 1
    remaining = np.ones(columns, np.uint8)
    cdef unsigned char[::1] left = remaining
    cdef Py_ssize_t[::1] count = np.zeros(rows, np.intp)
    cdef Py_ssize_t[::1] names = np.zeros(rows, np.intp)
    cdef Py_ssize_t[::1] lonely = np.empty(rows, np.intp)
    cdef Py_ssize_t i, j, k, waiting = 0
    with nogil:
        for j in range(columns):
            for k in range(indptr[j], indptr[j + 1]):
                count[indices[k]] += 1
                names[indices[k]] ^= j
        for i in range(rows):
            if count[i] == 1:
                lonely[waiting] = i
                waiting += 1
        while waiting:
            waiting -= 1
            if count[lonely[waiting]] == 0:
                continue
            j = names[lonely[waiting]]
            left[j] = False
            for k in range(indptr[j], indptr[j + 1]):
                i = indices[k]
                count[i] -= 1
                names[i] ^= j
                if count[i] == 1:
                    lonely[waiting] = i
                    waiting += 1
    return np.flatnonzero(remaining)


def diagonal_signs(
    const index[::1] indptr,
    const index[::1] indices,
    const double[::1] data,
    const Py_ssize_t[::1] columns,
    Py_ssize_t linear,
    Py_ssize_t vector_rows,
    const Py_ssize_t[::1] row,
    const Py_ssize_t[::1] col,
    Py_ssize_t order,
):
    """For each of these columns of G, the sign that it would have as a semidefinite matrix, or 0 if it is none.

    The test is necessary only: no entry in a second-order cone, one sign on the linear rows and the diagonal,
    and no negative principal minor of order two.
    """
    signs = np.zeros(columns.shape[0])
    cdef double[::1] sign = signs
    cdef double[::1] root = np.zeros(order)
    cdef Py_ssize_t n, k, entry, first, last, reached
    with nogil:
        for n in range(columns.shape[0]):
            first, last = indptr[columns[n]], indptr[columns[n] + 1]
            if first == last:
                continue
            sign[n] = 1.0 if data[first] > 0 else -1.0
            # Read backwards, a diagonal entry comes before the rest of its row, so most columns fail at once.
            reached = last
            for k in range(last - 1, first - 1, -1):
                entry = indices[k] - vector_rows
                if entry >= 0 and row[entry] != col[entry]:
                    if root[row[entry]] == 0:
                        sign[n] = 0.0
                        break
                elif linear <= indices[k] < vector_rows or sign[n] * data[k] <= 0:
                    sign[n] = 0.0
                    break
                elif entry >= 0:
                    root[col[entry]] = sqrt(fabs(data[k]))
                reached = k
            for k in range(reached, last):
                entry = indices[k] - vector_rows
                if entry >= 0 and fabs(data[k]) > (1 + 1e-12) * root[row[entry]] * root[col[entry]]:
                    sign[n] = 0.0
            for k in range(reached, last):
                if indices[k] >= vector_rows:
                    root[col[indices[k] - vector_rows]] = 0.0
    return signs


def components(const Py_ssize_t[::1] row, const Py_ssize_t[::1] col, Py_ssize_t order):
    """For each vertex of the graph with these edges, the least vertex of its connected component."""
    roots = np.arange(order)
    cdef Py_ssize_t[::1] parent = roots
    cdef Py_ssize_t i, j, k
    with nogil:
        for k in range(row.shape[0]):
            i, j = _root(parent, row[k]), _root(parent, col[k])
            parent[max(i, j)] = min(i, j)
        for i in range(order):
            parent[i] = parent[parent[i]]
    return roots


cdef inline Py_ssize_t _root(Py_ssize_t[::1] parent, Py_ssize_t i) noexcept nogil:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i
