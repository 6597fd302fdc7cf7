"""Dense L D L' of a panel whose pivots have known signs. `first` is the number of its first pivot."""

from libc.math cimport fabs, sqrt

from chompack._kernels.amalgamation cimport FLOP
from chompack._kernels.blas cimport gemm, matrix, part, syrk
from chompack._kernels.pairs cimport LEAST_SHARED, run_pair


cdef extern from "panels.h" nogil:
    enum: DEEPEST
    void factor_small(index m, index n, double* a, index stride, Pivots* pivots, index first)
    void subtract_small(index m, index n, index k, const double* l, index l_stride, const double* d, double* c,
                        index c_stride)


cdef enum:  # the BLAS repays the copies that it makes with more columns than this, and more multiplications
    NARROW = 32
    SMALL_WORK = 1 << 22


cdef struct Band:  # the rows top:bottom of C += Q Q' - P P'
    Matrix P, Q, C
    index top, bottom


cdef int factor_panel(Matrix panel, Pivots* pivots, index first, Worker worker) except -1 nogil:
    """Factor the left half, subtract its product from the right half, and factor that."""
    if panel.cols <= NARROW or panel.rows <= DEEPEST:
        factor_small(panel.rows, panel.cols, panel.data, panel.stride, pivots, first)
        return 0
    cdef index half = (panel.cols // 2 + 7) // 8 * 8
    cdef Matrix right = part(panel, half, half, panel.rows - half, panel.cols - half)
    factor_panel(part(panel, 0, 0, panel.rows, half), pivots, first, worker)
    subtract_product(part(panel, half, 0, right.rows, half), pivots.values + first, right, worker)
    return factor_panel(right, pivots, first + half, worker)


cdef bint is_small(Matrix L, Matrix C) noexcept nogil:
    """Whether our own kernels are faster than the BLAS at C -= L D L'."""
    return L.cols <= NARROW or (L.cols <= DEEPEST and C.rows * C.cols * L.cols <= SMALL_WORK)


cdef int subtract_product(Matrix L, const double* d, Matrix C, Worker worker) except -1 nogil:
    """C -= L D L' on the lower trapezoid C. A large one is in two bands of equal area, for one thread as for two."""
    if is_small(L, C):
        subtract_small(C.rows, C.cols, L.cols, L.data, L.stride, d, C.data, C.stride)
        return 0
    cdef Band upper, lower
    split_by_sign(L, d, worker.scratch, &upper.P, &upper.Q)
    upper.C = C
    upper.top = 0
    upper.bottom = C.rows
    cdef double area = (C.rows - C.cols / 2.0) * C.cols
    cdef double nanoseconds = FLOP * area * L.cols
    if nanoseconds < LEAST_SHARED:
        return update_band(&upper)
    # The first r rows have the area r^2 / 2 within the triangle, and (r - cols / 2) cols beyond it.
    lower = upper
    upper.bottom = lower.top = <index>(sqrt(area) if area < C.cols * C.cols else (area / C.cols + C.cols) / 2)
    return run_pair(worker.both, update_band, &upper, &lower, nanoseconds)


cdef void split_by_sign(Matrix L, const double* d, double* scratch, Matrix* P, Matrix* Q) noexcept nogil:
    """L D L' = P P' - Q Q', with the columns of L |D|^(1/2)."""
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
    P[0] = matrix(scratch, L.rows, positive, L.rows)
    Q[0] = matrix(scratch + positive * L.rows, L.rows, negative, L.rows)


cdef int update_band(void* job) except -1 nogil:
    cdef const Band* band = <Band*>job
    add_gram(-1, band.P, band.C, band.top, band.bottom)
    add_gram(1, band.Q, band.C, band.top, band.bottom)
    return 0


cdef void add_gram(double alpha, Matrix B, Matrix C, index top, index bottom) noexcept nogil:
    """C += alpha B B' on these rows of the lower trapezoid C: left of its diagonal, on it, and below it."""
    cdef index left = min(top, C.cols), right = min(bottom, C.cols)
    gemm(alpha, rows_of(B, top, bottom), False, rows_of(B, 0, left), True, 1, part(C, top, 0, bottom - top, left))
    if top < right:
        syrk(alpha, rows_of(B, top, right), False, 1, part(C, top, top, right - top, right - top))
        gemm(alpha, rows_of(B, right, bottom), False, rows_of(B, top, right), True, 1,
             part(C, right, top, bottom - right, right - top))


cdef inline Matrix rows_of(Matrix B, index top, index bottom) noexcept nogil:
    return part(B, top, 0, bottom - top, B.cols)
