from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from chompack._kernels.blas cimport index, inner_product


cdef extern from "vectors.h" nogil:
    void multiple(index n, double a, const double* x, double* result)
    void combine(index n, double a, const double* x, double b, const double* y, double* result)  # a x + b y
    void multiply(index n, const double* x, const double* y, double* result)  # entry by entry
    double weighted_squares(index n, const double* weight, const double* x)
    double greatest_product(index n, double sign, const double* x, const double* y, double least)
    bint are_positive(index n, const double* x)
    bint are_finite(index n, const double* x)


cdef inline void assign(index n, const double* x, double* result) noexcept nogil:
    memcpy(result, x, n * sizeof(double))


cdef inline void clear(index n, double* x) noexcept nogil:
    memset(x, 0, n * sizeof(double))


cdef inline double squares(index n, const double* x) noexcept nogil:
    return inner_product(n, x, x)


cdef inline double norm(index n, const double* x) noexcept nogil:
    return sqrt(inner_product(n, x, x))
