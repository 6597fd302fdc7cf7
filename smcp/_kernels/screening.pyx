"""Passes over the indices of a sparse matrix."""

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
    for k in range(indices.shape[0]):
        count[indices[k]] += 1
    return counts


def components(const Py_ssize_t[::1] row, const Py_ssize_t[::1] col, Py_ssize_t order):
    """For each vertex of the graph with these edges, the least vertex of its connected component."""
    roots = np.arange(order)
    cdef Py_ssize_t[::1] parent = roots
    cdef Py_ssize_t i, j, k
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
