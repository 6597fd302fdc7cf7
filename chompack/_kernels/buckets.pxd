"""Nodes 0..n-1 filed under keys 0..n in doubly linked lists, last in first out. -1 ends a list."""

cdef struct Buckets:
    Py_ssize_t* head
    Py_ssize_t* following
    Py_ssize_t* preceding


cdef inline Buckets empty_buckets(Py_ssize_t* storage, Py_ssize_t order) noexcept nogil:
    """Lay the lists out in storage of 3 * order + 1 indices."""
    cdef Buckets buckets
    cdef Py_ssize_t key
    buckets.head = storage
    buckets.following = storage + order + 1
    buckets.preceding = storage + 2 * order + 1
    for key in range(order + 1):
        buckets.head[key] = -1
    return buckets


cdef inline void bucket_insert(Buckets buckets, Py_ssize_t node, Py_ssize_t key) noexcept nogil:
    cdef Py_ssize_t first = buckets.head[key]
    buckets.following[node] = first
    buckets.preceding[node] = -1
    if first >= 0:
        buckets.preceding[first] = node
    buckets.head[key] = node


cdef inline void bucket_remove(Buckets buckets, Py_ssize_t node, Py_ssize_t key) noexcept nogil:
    cdef Py_ssize_t before = buckets.preceding[node], after = buckets.following[node]
    if after >= 0:
        buckets.preceding[after] = before
    if before >= 0:
        buckets.following[before] = after
    else:
        buckets.head[key] = after
