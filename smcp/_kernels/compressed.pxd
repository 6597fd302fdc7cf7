from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory


cdef struct Survey:
    double* of_row  # the largest entry in size
    double* of_column
    index* row_lengths


cdef class Terms:
    cdef readonly index rows, columns

    # image = M x and terms = |M| |x|; image = M'z and terms = |M'| |sizes|. Either result may be NULL.
    cdef int multiply(self, const double* x, double* image, double* terms) except -1
    cdef int multiply_transposed(self, const double* z, double* image, const double* sizes, double* terms) except -1


cdef class Compressed(Terms):
    cdef Memory memory
    cdef index entries
    cdef const index* start
    cdef const int* row
    cdef const double* value
    cdef Survey* surveyed

    cdef const Survey* survey(self) except NULL  # made once
    cdef void column_squares(self, const double* weight, double* squares) noexcept  # sum_i |weight_i| M_ij^2
    cdef void add_exact_transposed(self, const double* z, double* image) noexcept


cdef double exact_inner(const double* u, const double* v, index n) noexcept nogil
