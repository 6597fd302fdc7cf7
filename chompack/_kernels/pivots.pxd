from chompack._kernels.blas cimport Matrix, index


cdef struct Pivots:
    double* values
    const double* signs
    double threshold, replacement
    index replaced


cdef inline void finish_column(double* column, index length, Pivots* pivots, index j) noexcept nogil:
    """Take the column's first entry as pivot j, or replace it, and divide the rest by it."""
    cdef double pivot = column[0]
    cdef index i
    if pivots.signs[j] * pivot <= pivots.threshold:
        pivot = pivots.signs[j] * pivots.replacement
        pivots.replaced += 1
    pivots.values[j] = pivot
    cdef double reciprocal = 1 / pivot
    for i in range(1, length):
        column[i] *= reciprocal


cdef void factor_panel(Matrix panel, Pivots* pivots, index first, double* scratch) noexcept nogil
cdef void subtract_product(Matrix L, const Pivots* pivots, index first, Matrix C, double* scratch) noexcept nogil
