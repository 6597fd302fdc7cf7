"""Maximum cardinality search and the test for zero fill (Tarjan and Yannakakis, 1984), both in linear time."""

import numpy as np

from chompack._kernels.buckets cimport Buckets, bucket_insert, bucket_remove, empty_buckets


def maximum_cardinality_search(const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors):
    """Number the nodes from last to first, always taking one with the most numbered neighbors.

    The result is a perfect elimination ordering if the graph has one.
    """
    cdef Py_ssize_t order = start.shape[0] - 1, most = 0, position, node, other, p
    result = np.empty(order, np.intp)
    cdef Py_ssize_t[::1] permutation = result
    cdef Py_ssize_t[::1] cardinality = np.zeros(order, np.intp)  # -1 once the node is numbered
    cdef Py_ssize_t[::1] storage = np.empty(3 * order + 1, np.intp)
    cdef Buckets buckets = empty_buckets(&storage[0], order)
    with nogil:
        for node in range(order):
            bucket_insert(buckets, node, 0)
        for position in range(order - 1, -1, -1):
            while buckets.head[most] < 0:
                most -= 1
            node = buckets.head[most]
            bucket_remove(buckets, node, most)
            permutation[position] = node
            cardinality[node] = -1
            for p in range(start[node], start[node + 1]):
                other = neighbors[p]
                if cardinality[other] >= 0:
                    bucket_remove(buckets, other, cardinality[other])
                    cardinality[other] += 1
                    bucket_insert(buckets, other, cardinality[other])
            most += 1
    return result


def has_zero_fill(
    const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors,
    const Py_ssize_t[::1] permutation, const Py_ssize_t[::1] position,
):
    """Whether each node's later neighbors are all adjacent to the first of them, its follower."""
    cdef Py_ssize_t order = permutation.shape[0], i, j, node, p
    cdef Py_ssize_t[::1] follower = np.empty(order, np.intp)
    cdef Py_ssize_t[::1] adjacent_to = np.empty(order, np.intp)
    cdef bint perfect = True
    with nogil:
        for i in range(order):
            node = permutation[i]
            follower[i] = adjacent_to[i] = i
            for p in range(start[node], start[node + 1]):
                j = position[neighbors[p]]
                if j < i:
                    adjacent_to[j] = i
                    if follower[j] == j:
                        follower[j] = i
            for p in range(start[node], start[node + 1]):
                j = position[neighbors[p]]
                if j < i and adjacent_to[follower[j]] != i:
                    perfect = False
            if not perfect:
                break
    return perfect
