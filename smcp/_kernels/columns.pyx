"""The steps of x = S^-1 x for a few sparse vectors, the rows of X, whose number is a multiple of 8.

With T = -E C^-1, a supernode that the nonzeros never reach costs nothing on the way up and one product on the way down.
"""

from libc.string cimport memcpy

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


cdef extern from "columns.h" nogil:
    void combine_rows(index n, index a, const double* T, const index* which, const double* X, index width,
                      index stride, bint keep, double* out)


cdef inline Matrix coupling(const Supernode* s, const double* couplings) noexcept nogil:
    return matrix(couplings + s.panel - s.inverse, s.a, s.n, s.a)


cdef void couple(const Supernode* s, const double* panels, const double* inverses, double* couplings) noexcept nogil:
    """T = -E C^-1."""
    cdef Matrix T = coupling(s, couplings)
    cdef index k
    copy(AN(s, panel(s, panels)), T)
    trmm_right(T, inverse(s, inverses), False)
    for k in range(s.a * s.n):
        T.data[k] = -T.data[k]


cdef void ascend(const Supernode* s, const double* couplings, const double* inverses, Matrix X, double* scratch) noexcept nogil:
    """x_A += T x_N, then x_N = C^-T C^-1 x_N."""
    cdef Matrix own = part(X, 0, s.column, X.rows, s.n)
    cdef index i
    gemm(1, own, False, coupling(s, couplings), True, 0, matrix(scratch, X.rows, s.a, X.rows))
    for i in range(s.a):
        add_multiple(X.rows, 1, scratch + i * X.rows, X.data + s.separator[i] * X.stride)
    trmm_right(own, inverse(s, inverses), True)
    trmm_right(own, inverse(s, inverses), False)


cdef void descend(const Supernode* s, const double* couplings, bint reached, Matrix X, double* scratch) noexcept nogil:
    """x_N += T' x_A, where x_N counts as zero unless it was reached."""
    cdef Matrix T = coupling(s, couplings), own = part(X, 0, s.column, X.rows, s.n)
    cdef index i
    if s.n < 48 or s.a < 96:
        combine_rows(s.n, s.a, T.data, s.separator, X.data, X.rows, X.stride, reached, own.data)
        return
    for i in range(s.a):
        memcpy(scratch + i * X.rows, X.data + s.separator[i] * X.stride, X.rows * sizeof(double))
    gemm(1, matrix(scratch, X.rows, s.a, X.rows), False, T, False, reached, own)
