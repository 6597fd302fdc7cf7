"""Entries of a matrix that is given by factors, and Lanczos steps on a sparse one."""

import numpy as np

from libc.math cimport isinf

from chompack._kernels.blas cimport add_multiple, index, inner_product
from chompack._kernels.fronts cimport address
from chompack._kernels.lanczos cimport Recurrence, advance


cdef extern from "factor_entries.h" nogil:
    void entries_by_quads(index count, const index* row, const index* col, const double* U, const double* V,
                          index width, double* value)


cdef struct Sparse:  # by rows, plus weight times the square of a normal
    index order
    const index* start
    const int* col
    const double* value
    const double* normal
    double weight


def entries(const index[::1] row, const index[::1] col, const double[:, ::1] U, const double[:, ::1] V=None):
    """These entries of U V' + V U', or without V those of U U'."""
    result = np.zeros(row.shape[0])
    cdef double[::1] value = result
    cdef index k, width = U.shape[1]
    cdef bint square = V is None
    if not (row.shape[0] and width):
        return result
    cdef const double* other = NULL
    if not square:
        other = &V[0, 0]
    if width % 4 == 0:
        with nogil:
            entries_by_quads(row.shape[0], &row[0], &col[0], &U[0, 0], other, width, &value[0])
        return result
    with nogil:
        for k in range(row.shape[0]):
            if square:
                value[k] = inner_product(width, &U[row[k], 0], &U[col[k], 0])
            else:
                value[k] = inner_product(width, &U[row[k], 0], &V[col[k], 0])
                value[k] += inner_product(width, &V[row[k], 0], &U[col[k], 0])
    return result


def lanczos(const index[::1] start, const int[::1] col, const double[::1] value, double[:, ::1] pair, index done,
            double[::1] alpha, double[::1] beta, const double[::1] normal, double weight):
    """Fill alpha from `done` on, and beta[k + 1] after alpha[k]. Row k % 2 of `pair` is the kth vector.

    The matrix gains weight times the square of a unit normal. An infinite weight confines it to the normal's plane.
    Returns how many steps have been made, which is fewer if they have spanned an invariant subspace.
    """
    cdef Sparse matrix
    matrix.order = pair.shape[1]
    matrix.start = &start[0]
    matrix.col = &col[0] if col.shape[0] else NULL
    matrix.value = address(value)
    matrix.normal = address(normal)
    matrix.weight = 0 if isinf(weight) else weight
    cdef const double* plane = matrix.normal if isinf(weight) else NULL
    cdef Recurrence recurrence = Recurrence(
        order=matrix.order, product=add_product, matrix=&matrix, normal=plane,
        pair=&pair[0, 0], alpha=&alpha[0], beta=&beta[0], negligible=1e-14,
    )
    with nogil:
        done = advance(&recurrence, done, alpha.shape[0])
    return done


cdef int add_product(const void* matrix, const double* x, double* y) except -1 nogil:
    cdef const Sparse* M = <Sparse*>matrix
    cdef index i, e
    cdef double total
    for i in range(M.order):
        total = y[i]
        for e in range(M.start[i], M.start[i + 1]):
            total += M.value[e] * x[M.col[e]]
        y[i] = total
    if M.weight:
        add_multiple(M.order, M.weight * inner_product(M.order, M.normal, x), M.normal, y)
    return 0
