"""Dense L D L' of a panel whose pivots have known signs. `first` is the number of its first pivot."""

from libc.math cimport fabs, sqrt

from chompack._kernels.blas cimport gemm, matrix, part, syrk


cdef extern from "panels.h" nogil:
    enum: DEEPEST
    void factor_small(index m, index n, double* a, index stride, Pivots* pivots, index first)
    void subtract_small(index m, index n, index k, const double* l, index l_stride, const double* d, double* c,
                        index c_stride)


cdef enum:
    NARROW = 32  # a panel of at most this many columns is not halved
    SMALL_WORK = 1 << 20  # a product with more multiplications repays the copies that the BLAS makes


cdef void factor_panel(Matrix panel, Pivots* pivots, index first, double* scratch) noexcept nogil:
    """Factor the left half, subtract its product from the right half, and factor that."""
    if panel.cols <= NARROW or panel.rows <= DEEPEST:
        factor_small(panel.rows, panel.cols, panel.data, panel.stride, pivots, first)
        return
    cdef index half = (panel.cols // 2 + 7) // 8 * 8
    cdef Matrix right = part(panel, half, half, panel.rows - half, panel.cols - half)
    factor_panel(part(panel, 0, 0, panel.rows, half), pivots, first, scratch)
    subtract_product(part(panel, half, 0, right.rows, half), pivots.values + first, right, scratch)
    factor_panel(right, pivots, first + half, scratch)


cdef void subtract_product(Matrix L, const double* d, Matrix C, double* scratch) noexcept nogil:
    """C -= L D L' on the lower trapezoid C. A large one is P P' - Q Q', with the columns of L |D|^(1/2) split by sign."""
    if L.cols <= DEEPEST and C.rows * C.cols * L.cols <= SMALL_WORK:
        subtract_small(C.rows, C.cols, L.cols, L.data, L.stride, d, C.data, C.stride)
        return
    cdef index positive = 0, negative = 0, i, j
    cdef double scale
    cdef double* scaled
    for j in range(L.cols):
        if d[j] > 0:
            scaled = scratch + positive * L.rows
            positive += 1
        else:
            negative += 1
            scaled = scratch + (L.cols - negative) * L.rows
        scale = sqrt(fabs(d[j]))
        for i in range(L.rows):
            scaled[i] = scale * L.data[i + j * L.stride]
    add_gram(-1, matrix(scratch, L.rows, positive, L.rows), C)
    add_gram(1, matrix(scratch + positive * L.rows, L.rows, negative, L.rows), C)


cdef inline void add_gram(double alpha, Matrix B, Matrix C) noexcept nogil:
    """C += alpha B B' on the lower trapezoid C."""
    cdef index below = C.rows - C.cols
    cdef Matrix top = part(B, 0, 0, C.cols, B.cols)
    syrk(alpha, top, False, 1, part(C, 0, 0, C.cols, C.cols))
    gemm(alpha, part(B, C.cols, 0, below, B.cols), False, top, True, 1, part(C, C.cols, 0, below, C.cols))
