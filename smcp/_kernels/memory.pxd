from cpython.pythread cimport PyThread_type_lock

from chompack._kernels.blas cimport index


cdef class Memory:
    cdef void* latest  # block, which begins with the address of the one before
    cdef list arrays

    cdef double* doubles(self, index count) except NULL  # zeros
    cdef index* indices(self, index count) except NULL
    cdef double* doubles_of(self, vector, index count) except NULL  # an array's own data, which is kept alive
    cdef index* indices_of(self, vector) except NULL
    cdef int* integers_of(self, vector) except NULL
    cdef void* data_of(self, array) except NULL


cdef class Scratch:
    cdef index size
    cdef double* rooms[2]
    cdef PyThread_type_lock lock  # held while the first room is in use

    cdef double* borrow(self) except NULL nogil
    cdef void give_back(self, double* room) noexcept nogil


cdef object copied(index count, const double* data)  # as a new array
cdef int copy_from(vector, index count, double* data) except -1
