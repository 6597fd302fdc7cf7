from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory


cdef class Map:
    cdef readonly index rows, columns

    # image += alpha M x and adjoint += alpha M'z, in one pass over M. Either x or z may be NULL.
    cdef int add_products(self, double alpha, const double* x, double* image, const double* z,
                          double* adjoint) except -1 nogil
    cdef int add_image(self, double alpha, const double* x, double* image) except -1 nogil
    cdef int add_adjoint(self, double alpha, const double* z, double* adjoint) except -1 nogil


cdef class Piece(Map):
    cdef readonly index size  # how many entries are stored
    cdef readonly bint is_dense
    cdef Memory memory
    cdef object stored
    cdef double* value  # by rows if it is dense, and else by columns, with:
    cdef index* start
    cdef int* row
    cdef int* column

    cdef int lay_out(self, index rows, index columns, index size, bint is_dense) except -1
    cdef Piece sparse(self)
    cdef void write_columns(self, double* target, index stride) noexcept nogil
    cdef void add_dense_products(self, double alpha, const double* x, double* image, const double* z,
                                 double* adjoint) noexcept nogil


cdef class Stack(Map):
    cdef readonly list pieces
    cdef Memory memory
    cdef void** members
    cdef index count


cdef Map as_map(linear, index rows, index columns)
