"""Passes over whole sparse and dense matrices that NumPy would need several temporaries for."""

from libc.math cimport INFINITY
from scipy.linalg.cython_blas cimport dsyrk, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

import numpy as np

from chompack._kernels.blas cimport LARGEST_SYRK, Matrix, gemm, index, matrix, part, potrf, syrk

LARGEST_THREADED_SYRK = LARGEST_SYRK


def add_gram(const index[::1] start, const index[::1] column, const double[::1] value, const double[::1] weight,
             double[::1, :] target):
    """Add the sum of weight[r] g_r g_r', over the rows g_r of a CSR matrix, to the target: see `add_square`."""
    cdef index r, i, j
    cdef double scale
    cdef double* out
    with nogil:
        for r in range(weight.shape[0]):
            for j in range(start[r], start[r + 1]):
                if column[j] >= target.shape[1]:
                    break
                scale, out = weight[r] * value[j], &target[0, column[j]]
                for i in range(j, start[r + 1]):
                    out[column[i]] += scale * value[i]


def fold(double[::1, :] M):
    """Replace each entry off the diagonal, and its mirror image, by their sum."""
    cdef index n = M.shape[0], top, left, i, j
    with nogil:
        for left in range(0, n, 32):
            for top in range(left, n, 32):
                for j in range(left, min(left + 32, n)):
                    for i in range(max(top, j + 1), min(top + 32, n)):
                        M[i, j] += M[j, i]
                for i in range(top, min(top + 32, n)):
                    for j in range(left, min(left + 32, i)):
                        M[j, i] = M[i, j]


def restore_lower(double[::1, :] M):
    """Copy the strict upper triangle to the lower."""
    cdef index n = M.shape[0], top, i, j
    with nogil:
        for top in range(0, n, 16):
            for j in range(min(top + 16, n)):
                for i in range(max(top, j + 1), min(top + 16, n)):
                    M[i, j] = M[j, i]


cdef void add_lower(Matrix A, bint transpose, Matrix C) noexcept nogil:
    """Unlike `syrk` on a small matrix, this leaves the upper triangle as it is."""
    cdef int n = C.rows, k = A.rows if transpose else A.cols, lda = A.stride, ldc = C.stride
    cdef double one = 1
    if n > LARGEST_SYRK:
        syrk(1, A, transpose, 1, C)
    else:
        dsyrk("L", <char*>"T" if transpose else <char*>"N", &n, &k, &one, A.data, &lda, &one, C.data, &ldc)


def add_square(const double[:, ::1] A, double[::1, :] target):
    """Add A' A to the lower triangle of the target, which may have only the leading columns."""
    cdef index rows = A.shape[0], cols = A.shape[1], leading = target.shape[1], rest = cols - leading
    cdef Matrix B, C
    if rows and cols:
        B, C = matrix(&A[0, 0], leading, rows, cols), matrix(&target[0, 0], cols, leading, cols)
        with nogil:
            add_lower(B, False, part(C, 0, 0, leading, leading))
            if rest:
                gemm(1, part(B, leading, 0, rest, rows), False, B, True, 1, part(C, leading, 0, rest, leading))


def add_outer(const double[::1, :] A, bint transpose, double[::1, :] target):
    """Add A A', or A' A, to the lower triangle of the target. A is not empty."""
    cdef Matrix C = matrix(&target[0, 0], target.shape[0], target.shape[0], target.shape[0])
    with nogil:
        add_lower(matrix(&A[0, 0], A.shape[0], A.shape[1], A.shape[0]), transpose, C)


def factor(double[::1, :] M):
    """Whether M has a finite Cholesky factor, which then replaces its lower triangle. If not, M's upper one stays."""
    cdef int j, n = M.shape[0], failed = 0
    cdef double[::1] diagonal = np.empty(n)
    with nogil:
        for j in range(n):
            diagonal[j] = M[j, j]
        if n > LARGEST_SYRK:
            failed = potrf(matrix(&M[0, 0], n, n, n))
        elif n:
            dpotrf("L", &n, &M[0, 0], &n, &failed)
        for j in range(n):
            failed |= not M[j, j] < INFINITY  # OpenBLAS lets NaN through
        for j in range(n if failed else 0):
            M[j, j] = diagonal[j]
    return not failed


def substitute(const double[::1, :] L, v, bint transpose=False):
    """L^-1 v or L^-T v."""
    solution = np.array(v, float)
    cdef double[::1] x = solution
    cdef int n = L.shape[0], step = 1
    if n:
        with nogil:
            dtrsv("L", <char*>"T" if transpose else <char*>"N", "N", &n, <double*>&L[0, 0], &n, &x[0], &step)
    return solution
