"""Triangular solves with a Cholesky factor, the right-hand sides side by side in memory, and products."""

from libc.math cimport M_SQRT1_2
from libc.string cimport memcpy, memset

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


cdef extern from "narrow.h" nogil:
    void forward_quads(const Supernode* s, const double* L, double* X, index width, double* front)
    void backward_quads(const Supernode* s, const double* L, double* X, index width, double* front)


cdef inline bint is_narrow(const Supernode* s, index width) noexcept nogil:
    """Whether the supernode's substitutions are over before those of the BLAS would gather speed."""
    return width % 4 == 0 and width <= 12 and s.n * width <= 96


cdef void forward_step(const Supernode* s, const double* panels, double* X, index width, double* scratch) noexcept nogil:
    """x_N = C^-1 x_N, then x_A -= E x_N."""
    cdef Matrix L = panel(s, panels), own = matrix(X + s.column * width, width, s.n, width)
    cdef const double* column
    cdef index i, j
    if is_narrow(s, width):
        for j in range(0, width, 4):
            forward_quads(s, L.data, X + j, width, scratch)
    elif width == 1 and s.n >= 4:
        memset(scratch, 0, s.a * sizeof(double))
        for j in range(s.n):
            column = L.data + j * L.stride
            own.data[j] /= column[j]
            add_multiple(s.n - j - 1, -own.data[j], column + j + 1, own.data + j + 1)
            add_multiple(s.a, own.data[j], column + s.n, scratch)
        for i in range(s.a):
            X[s.separator[i]] -= scratch[i]
    elif width == 1:
        for j in range(s.n):
            column = L.data + j * L.stride
            own.data[j] /= column[j]
            add_multiple(s.n - j - 1, -own.data[j], column + j + 1, own.data + j + 1)
            for i in range(s.a):
                X[s.separator[i]] -= column[s.n + i] * own.data[j]
    elif s.n == 1:
        scale(width, 1 / L.data[0], own.data)
        for i in range(s.a):
            add_multiple(width, -L.data[i + 1], own.data, X + s.separator[i] * width)
    else:
        trsm_right(own, NN(s, L), True)
        gemm(1, own, False, AN(s, L), True, 0, matrix(scratch, width, s.a, width))
        for i in range(s.a):
            add_multiple(width, -1, scratch + i * width, X + s.separator[i] * width)


cdef void backward_step(const Supernode* s, const double* panels, double* X, index width, double* scratch) noexcept nogil:
    """x_N = C^-T (x_N - E' x_A)."""
    cdef Matrix L = panel(s, panels), own = matrix(X + s.column * width, width, s.n, width)
    cdef const double* column
    cdef double total
    cdef index i, j
    if is_narrow(s, width):
        for j in range(0, width, 4):
            backward_quads(s, L.data, X + j, width, scratch)
    elif width == 1 and s.n >= 4:
        for i in range(s.a):
            scratch[s.n + i] = X[s.separator[i]]
        for j in range(s.n - 1, -1, -1):
            column = L.data + j * L.stride
            total = inner_product(L.rows - j - 1, column + j + 1, scratch + j + 1)
            own.data[j] = scratch[j] = (own.data[j] - total) / column[j]
    elif width == 1:
        for j in range(s.n - 1, -1, -1):
            column, total = L.data + j * L.stride, own.data[j]
            for i in range(s.a):
                total -= column[s.n + i] * X[s.separator[i]]
            for i in range(j + 1, s.n):
                total -= column[i] * own.data[i]
            own.data[j] = total / column[j]
    elif s.n == 1:
        add_rows(s.a, s.separator, L.data + 1, -1, X, width, width, own.data)
        scale(width, 1 / L.data[0], own.data)
    else:
        for i in range(s.a):
            memcpy(scratch + i * width, X + s.separator[i] * width, width * sizeof(double))
        gemm(-1, matrix(scratch, width, s.a, width), False, AN(s, L), False, 1, own)
        trsm_right(own, NN(s, L), False)


cdef inline void scale(index n, double alpha, double* x) noexcept nogil:
    cdef index i
    for i in range(n):
        x[i] *= alpha


def substitute(Layout layout, const double[::1] panels, double[::1] X, index width, bint transpose):
    """X = L^-1 X, or L^-T X, for X with `width` columns, row-major, in elimination numbering."""
    cdef double[::1] scratch = np.empty(width * layout.widest + 1)
    cdef index k
    with nogil:
        for k in range(layout.count if width else 0):
            if transpose:
                backward_step(layout.nodes + layout.count - 1 - k, &panels[0], &X[0], width, &scratch[0])
            else:
                forward_step(layout.nodes + k, &panels[0], &X[0], width, &scratch[0])


def multiply(Layout layout, const double[::1] packed, const double[::1] x, double[::1] y):
    """y += S x, in elimination numbering."""
    cdef const Supernode* s
    cdef const double* column
    cdef double total, xj
    cdef index k, i, j, own, below
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            column = &packed[s.entry]
            for j in range(s.n):
                own, below, total = s.column + j, s.n - j - 1, 0
                xj = M_SQRT1_2 * x[own]
                for i in range(1, below + 1):
                    total += column[i] * x[own + i]
                    y[own + i] += column[i] * xj
                for i in range(s.a):
                    total += column[below + 1 + i] * x[s.separator[i]]
                    y[s.separator[i]] += column[below + 1 + i] * xj
                y[own] += column[0] * x[own] + M_SQRT1_2 * total
                column += below + 1 + s.a
