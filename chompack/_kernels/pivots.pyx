"""Dense L D L' of a panel whose pivots have known signs. `first` is the number of its first pivot."""

from libc.math cimport fabs, sqrt

from chompack._kernels.blas cimport add_rows, gemm, matrix, part, syrk


cdef enum:
    NARROW = 16  # a panel of at most this many columns is factored a column at a time


cdef void factor_panel(Matrix panel, Pivots* pivots, index first, double* scratch) noexcept nogil:
    """Factor the left half, subtract its product from the right half, and factor that."""
    if panel.cols <= NARROW:
        factor_narrow_panel(panel, pivots, first)
        return
    cdef index half = (panel.cols // 2 + 7) // 8 * 8
    cdef Matrix right = part(panel, half, half, panel.rows - half, panel.cols - half)
    factor_panel(part(panel, 0, 0, panel.rows, half), pivots, first, scratch)
    subtract_product(part(panel, half, 0, right.rows, half), pivots, first, right, scratch)
    factor_panel(right, pivots, first + half, scratch)


cdef void factor_narrow_panel(Matrix panel, Pivots* pivots, index first) noexcept nogil:
    """L[j:, j] d[j] = A[j:, j] - L[j:, :j] D L[j, :j]' for each column j in turn."""
    cdef double[NARROW] weight
    cdef index[NARROW] earlier
    cdef double* column
    cdef index j, k
    for j in range(panel.cols):
        column = panel.data + j + j * panel.stride
        for k in range(j):
            weight[k] = panel.data[j + k * panel.stride] * pivots.values[first + k]
        if j:
            add_rows(j, earlier, weight, -1, panel.data + j, panel.stride, panel.rows - j, column)
        finish_column(column, panel.rows - j, pivots, first + j)
        earlier[j] = j


cdef void subtract_product(Matrix L, const Pivots* pivots, index first, Matrix C, double* scratch) noexcept nogil:
    """C -= L D L' on the lower trapezoid C, as P P' - Q Q' with the columns of L |D|^(1/2) split by sign."""
    cdef index positive = 0, negative = 0, i, j
    cdef double scale
    cdef double* scaled
    for j in range(L.cols):
        if pivots.signs[first + j] > 0:
            scaled = scratch + positive * L.rows
            positive += 1
        else:
            negative += 1
            scaled = scratch + (L.cols - negative) * L.rows
        scale = sqrt(fabs(pivots.values[first + j]))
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
