cimport cython
from libc.stdint cimport int32_t

ctypedef Py_ssize_t index
ctypedef int32_t node  # of a graph, or a count of them. Half the bytes of an index, in loops that memory bounds

cdef enum:
    NONE = -1


@cython.final
cdef class Arena:
    cdef void** latest
    cdef void* take(self, index count, size_t size) except NULL
    cdef node* nodes(self, index count) except NULL
    cdef node* filled(self, index count, node value) except NULL
    cdef void* zeros(self, index count, size_t size) except NULL
