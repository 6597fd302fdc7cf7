"""A maximal chordal subgraph (Dearing, Shier and Warner, 1988), in time edges times the largest clique."""

import numpy as np

from chompack._kernels.buckets cimport Buckets, bucket_insert, bucket_remove, empty_buckets


def chordal_subgraph(const Py_ssize_t[::1] start, const Py_ssize_t[::1] neighbors):
    """A perfect elimination ordering of the subgraph, how many later neighbors each node keeps, and those.

    Nodes are numbered from last to first, always one that has kept the most. The neighbors that a node keeps form
    a clique, so it may keep the node just numbered if that one has kept them all.
    """
    cdef Py_ssize_t order = start.shape[0] - 1, most = 0, position, node, other, p, q, end
    arrays = np.empty(order, np.intp), np.zeros(order, np.intp), np.empty(neighbors.shape[0], np.intp)
    cdef Py_ssize_t[::1] permutation = arrays[0], count = arrays[1], kept = arrays[2]  # kept is laid out as neighbors
    cdef Py_ssize_t[::1] kept_by = np.full(order, -1, np.intp)  # -1 until the node is numbered
    cdef Py_ssize_t[::1] storage = np.empty(3 * order + 1, np.intp)
    cdef Buckets buckets = empty_buckets(&storage[0], order)
    with nogil:
        for node in range(order):
            bucket_insert(buckets, node, 0)
        for position in range(order - 1, -1, -1):
            while buckets.head[most] < 0:
                most -= 1
            node = permutation[position] = buckets.head[most]
            bucket_remove(buckets, node, most)
            kept_by[node] = node
            for q in range(start[node], start[node] + count[node]):
                kept_by[kept[q]] = node
            for p in range(start[node], start[node + 1]):
                other = neighbors[p]
                if kept_by[other] >= 0:
                    continue
                q, end = start[other], start[other] + count[other]
                while q < end and kept_by[kept[q]] == node:
                    q += 1
                if q == end:
                    kept[end] = node
                    bucket_remove(buckets, other, count[other])
                    count[other] += 1
                    bucket_insert(buckets, other, count[other])
            most += 1
    return arrays
