"""Entries of a matrix that is given by factors, and Lanczos steps on a sparse one."""

import numpy as np

from libc.math cimport isinf, sqrt

from chompack._kernels.blas cimport add_multiple, index, inner_product


def entries(const index[::1] row, const index[::1] col, const double[:, ::1] U, const double[:, ::1] V=None):
    """These entries of U V' + V U', or without V those of U U'."""
    result = np.zeros(row.shape[0])
    cdef double[::1] value = result
    cdef index k, width = U.shape[1]
    cdef bint square = V is None
    with nogil:
        for k in range(row.shape[0] if width else 0):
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
    cdef index n = pair.shape[1], k = done, i, e
    cdef double* v
    cdef double* w
    cdef double total
    with nogil:
        while k < alpha.shape[0] and (k == 0 or beta[k] > 1e-14 * (abs(alpha[k - 1]) + beta[k - 1])):
            v, w = &pair[k % 2, 0], &pair[1 - k % 2, 0]
            for i in range(n):
                total = -beta[k] * w[i]
                for e in range(start[i], start[i + 1]):
                    total += value[e] * v[col[e]]
                w[i] = total
            if weight and not isinf(weight):
                add_multiple(n, weight * inner_product(n, &normal[0], v), &normal[0], w)
            alpha[k] = inner_product(n, v, w)
            add_multiple(n, -alpha[k], v, w)
            if isinf(weight):
                add_multiple(n, -inner_product(n, &normal[0], w), &normal[0], w)
            beta[k + 1] = sqrt(inner_product(n, w, w))
            total = 1 / beta[k + 1]
            for i in range(n):
                w[i] *= total
            k += 1
    return k
