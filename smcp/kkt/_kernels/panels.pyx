"""The steps of a left-looking Cholesky factorisation, on the panel of columns from `first` to `end`.

The columns of L are contiguous, and its strict upper triangle is not touched.
"""

from cython cimport floating
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm, sgemm, ssyrk, strsm
from scipy.linalg.cython_lapack cimport dpotrf, spotrf


def corner(floating[:, :] L, int first, int end):
    """Update and factor the panel's diagonal block. True on success."""
    cdef int width = end - first, stride = L.strides[1] // sizeof(floating), failed = 0
    cdef floating one = 1, minus = -1
    with nogil:
        if floating is float:
            ssyrk("L", "N", &width, &first, &minus, &L[first, 0], &stride, &one, &L[first, first], &stride)
            spotrf("L", &width, &L[first, first], &stride, &failed)
        else:
            dsyrk("L", "N", &width, &first, &minus, &L[first, 0], &stride, &one, &L[first, first], &stride)
            dpotrf("L", &width, &L[first, first], &stride, &failed)
    return not failed


def update(floating[:, :] L, int first, int end, int top, int bottom):
    """Subtract the earlier panels' part from these rows below the diagonal block."""
    cdef int rows = bottom - top, width = end - first, stride = L.strides[1] // sizeof(floating)
    cdef floating one = 1, minus = -1
    if rows > 0:
        with nogil:
            if floating is float:
                sgemm("N", "T", &rows, &width, &first, &minus, &L[top, 0], &stride, &L[first, 0], &stride, &one,
                      &L[top, first], &stride)
            else:
                dgemm("N", "T", &rows, &width, &first, &minus, &L[top, 0], &stride, &L[first, 0], &stride, &one,
                      &L[top, first], &stride)


def finish(floating[:, :] L, int first, int end, int top, int bottom):
    """Divide these rows by the diagonal block's factor."""
    cdef int rows = bottom - top, width = end - first, stride = L.strides[1] // sizeof(floating)
    cdef floating one = 1
    if rows > 0:
        with nogil:
            if floating is float:
                strsm("R", "L", "T", "N", &rows, &width, &one, &L[first, first], &stride, &L[top, first], &stride)
            else:
                dtrsm("R", "L", "T", "N", &rows, &width, &one, &L[first, first], &stride, &L[top, first], &stride)
