"""Disjoint sets as a forest of links, in which a root links to itself."""

cdef inline Py_ssize_t find_root(Py_ssize_t* link, Py_ssize_t member) noexcept nogil:
    """The root of the member's set. Halves the path on the way."""
    while link[member] != member:
        link[member] = link[link[member]]
        member = link[member]
    return member
