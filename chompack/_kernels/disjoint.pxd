"""Disjoint sets as a forest of links, in which a root links to itself."""

from libc.stdint cimport int32_t

ctypedef fused integer:
    int32_t
    Py_ssize_t


cdef inline Py_ssize_t find_root(integer* link, Py_ssize_t member) noexcept nogil:
    """The root of the member's set. Halves the path on the way."""
    while link[member] != member:
        link[member] = link[link[member]]
        member = link[member]
    return member
