"""A Cholesky factor in single precision, kept within the lower triangle of the matrix that it factors.

Its column j takes the second half of the bytes of the matrix's column j.
"""

from libc.math cimport INFINITY
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport sgemm, strsm, strsv, ssyrk
from scipy.linalg.cython_lapack cimport spotrf

from chompack._kernels.blas cimport LARGEST_SYRK


cdef double FLOOR = 1e-12  # added to every entry, so that no product is a slow subnormal number


def load(double[::1, :] M, const double[::1] scale):
    """Round D M D for D = diag(scale), each entry off the diagonal summed with its mirror image."""
    cdef int n = M.shape[0], stride = 2 * n, left, top, end, first, i, j
    cdef float* L = <float*>&M[0, 0] + n
    cdef float run[32]
    with nogil:
        for left in range(0, n, 32):
            for end in range(n, left, -32):  # upwards, as a row is written over later ones
                top = end - 32
                for j in range(left, min(left + 32, end)):
                    first = max(top, j)
                    for i in range(first, end):
                        run[i - first] = (M[i, j] + (M[j, i] if i > j else 0)) * scale[i] * scale[j] + FLOOR
                    memcpy(L + first + <Py_ssize_t>j * stride, run, (end - first) * sizeof(float))


def factor(double[::1, :] M):
    """Of what was loaded. True on success."""
    cdef int n = M.shape[0], stride = 2 * n, failed, j
    cdef float* L = <float*>&M[0, 0] + n
    with nogil:
        failed = by_panels(n, L, stride)
        for j in range(n):
            failed |= not L[<Py_ssize_t>j * (stride + 1)] < INFINITY  # OpenBLAS lets NaN through
    return not failed


cdef int by_panels(int n, float* L, int stride) noexcept nogil:
    """spotrf, from the left, in calls whose triangles are of no order above LARGEST_SYRK."""
    cdef int width, below, done = 0, failed = 0
    cdef float one = 1, minus = -1
    cdef float* corner
    while done < n and not failed:
        width, corner = min(n - done, LARGEST_SYRK), L + <Py_ssize_t>done * (stride + 1)
        below = n - done - width
        ssyrk("L", "N", &width, &done, &minus, L + done, &stride, &one, corner, &stride)
        spotrf("L", &width, corner, &stride, &failed)
        sgemm("N", "T", &below, &width, &done, &minus, L + done + width, &stride, L + done, &stride, &one,
              corner + width, &stride)
        strsm("R", "L", "T", "N", &below, &width, &one, corner, &stride, corner + width, &stride)
        done += width
    return failed


def substitute(const double[::1, :] M, float[::1, :] X, bint transposed):
    """X = L^-1 X, or L^-T X."""
    cdef int n = M.shape[0], stride = 2 * n, count = X.shape[1], step = 1
    cdef float one = 1
    cdef float* L = <float*>&M[0, 0] + n
    cdef char* side = b"T" if transposed else b"N"
    with nogil:
        if count == 1:
            strsv("L", side, "N", &n, L, &stride, &X[0, 0], &step)
        else:
            strsm("L", "L", side, "N", &n, &count, &one, L, &stride, &X[0, 0], &n)
