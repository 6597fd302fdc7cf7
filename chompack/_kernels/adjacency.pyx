"""Adjacency lists from a list of edges, by bucket sorts."""

import numpy as np


def adjacency_lists(Py_ssize_t order, const Py_ssize_t[::1] row, const Py_ssize_t[::1] col):
    """(start, neighbors) of the undirected graph with these edges: ascending, without loops or repeats."""
    cdef Py_ssize_t[::1] bucket_start = np.zeros(order + 1, np.intp)
    cdef Py_ssize_t[::1] higher = np.empty(row.shape[0], np.intp)
    cdef Py_ssize_t[::1] cursor = np.empty(order, np.intp)
    start_array = np.zeros(order + 1, np.intp)
    cdef Py_ssize_t[::1] start = start_array
    with nogil:
        bucket_by_lower_end(row, col, bucket_start, higher, cursor)
        drop_repeats(bucket_start, higher, start, cursor)
    neighbors_array = np.empty(start[order], np.intp)
    cdef Py_ssize_t[::1] neighbors = neighbors_array
    with nogil:
        mirror(bucket_start, higher, start, neighbors, cursor)
    return start_array, neighbors_array


cdef void bucket_by_lower_end(
    const Py_ssize_t[::1] row, const Py_ssize_t[::1] col,
    Py_ssize_t[::1] bucket_start, Py_ssize_t[::1] higher, Py_ssize_t[::1] cursor,
) noexcept nogil:
    cdef Py_ssize_t edge, node
    for edge in range(row.shape[0]):
        if row[edge] != col[edge]:
            bucket_start[min(row[edge], col[edge]) + 1] += 1
    for node in range(cursor.shape[0]):
        cursor[node] = bucket_start[node]
        bucket_start[node + 1] += bucket_start[node]
    for edge in range(row.shape[0]):
        if row[edge] != col[edge]:
            node = min(row[edge], col[edge])
            higher[cursor[node]] = max(row[edge], col[edge])
            cursor[node] += 1


cdef void drop_repeats(
    Py_ssize_t[::1] bucket_start, Py_ssize_t[::1] higher, Py_ssize_t[::1] start, Py_ssize_t[::1] seen_from
) noexcept nogil:
    """Compact the buckets in place, and accumulate the degrees in `start`."""
    cdef Py_ssize_t order = seen_from.shape[0], kept = 0, node, other, first, p
    seen_from[:] = -1
    for node in range(order):
        first = bucket_start[node]
        bucket_start[node] = kept
        for p in range(first, bucket_start[node + 1]):
            other = higher[p]
            if seen_from[other] != node:
                seen_from[other] = node
                higher[kept] = other
                kept += 1
                start[other + 1] += 1
        start[node + 1] += start[node] + kept - bucket_start[node]
    bucket_start[order] = kept


cdef void mirror(
    Py_ssize_t[::1] bucket_start, Py_ssize_t[::1] higher,
    Py_ssize_t[::1] start, Py_ssize_t[::1] neighbors, Py_ssize_t[::1] cursor,
) noexcept nogil:
    """Transpose twice: once for each node's lower neighbors and once for its higher ones. Both come out sorted."""
    cdef Py_ssize_t node, other, p
    for node in range(cursor.shape[0]):
        cursor[node] = start[node]
    for node in range(cursor.shape[0]):
        for p in range(start[node], cursor[node]):
            other = neighbors[p]
            neighbors[cursor[other]] = node
            cursor[other] += 1
        for p in range(bucket_start[node], bucket_start[node + 1]):
            other = higher[p]
            neighbors[cursor[other]] = node
            cursor[other] += 1
