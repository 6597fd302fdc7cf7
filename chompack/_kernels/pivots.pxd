from chompack._kernels.blas cimport Matrix, index


cdef extern from "columns.h":
    ctypedef struct Pivots:
        double* values
        const double* signs
        double threshold, replacement
        index replaced


cdef void factor_panel(Matrix panel, Pivots* pivots, index first, double* scratch) noexcept nogil
cdef void subtract_product(Matrix L, const double* d, Matrix C, double* scratch) noexcept nogil
