from chompack._kernels.blas cimport Matrix, index
from smcp._kernels.memory cimport Memory, Scratch


cdef class Triangle:
    cdef readonly object array
    cdef Matrix L
    cdef Memory memory
    cdef double* spare
    cdef public index shift

    cdef int factor(self, bint is_mirrored) except -1 nogil  # of the lower triangle, which the upper one may mirror


cdef class Equalities:
    cdef readonly object A, weights
    cdef Memory memory
    cdef Scratch scratch
    cdef Matrix transposed, B
    cdef double* weight
    cdef Triangle K

    cdef int weigh(self, const double* diagonal, index stride, double* rows) except -1 nogil
    cdef int take_factor(self, Matrix L) except -1 nogil
    cdef int take_border(self) except -1 nogil
    cdef int eliminate(self, double* w, const double* by, double* dy) except -1 nogil


cdef void forward(Matrix L, double* x) noexcept nogil  # x = L^-1 x
cdef void backward(Matrix L, double* x) noexcept nogil  # x = L^-T x
