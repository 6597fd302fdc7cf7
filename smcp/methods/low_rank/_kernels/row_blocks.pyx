"""One small definite matrix for each row of a factor: its inverse, and products with that."""

import numpy as np

from chompack._kernels.blas cimport index


cdef extern from "row_blocks.h" nogil:
    void add_outer_products(index first, index end, const index* start, const int* col, const double* value,
                            const double* V, index width, double* block, double* image)
    void invert_block(index width, double* block, double* work)
    void multiply_blocks(index rows, const double* blocks, const double* U, index width, double* image)


def invert(const index[::1] row_start, const index[::1] start, const int[::1] col, const double[::1] value,
           const double[:, ::1] V, double weight, double[:, :, ::1] blocks, index first, index end):
    """For these rows i, the inverse of I + weight times the sum of g g'.

    Each g is a row of a sparse matrix times V, and those from row_start[i] on belong to row i.
    """
    cdef index i, t, width = V.shape[1]
    cdef double[::1] work = np.empty(2 * width)
    cdef double* block
    with nogil:
        for i in range(first, end):
            block = &blocks[i, 0, 0]
            for t in range(width * width):
                block[t] = 0
            add_outer_products(row_start[i], row_start[i + 1], &start[0], &col[0], &value[0], &V[0, 0], width, block,
                               &work[0])
            for t in range(width * width):
                block[t] *= weight
            for t in range(width):
                block[t * width + t] += 1
            invert_block(width, block, &work[0])


def multiply(const double[:, :, ::1] blocks, const double[:, ::1] U):
    """Each row of U times its own block."""
    result = np.empty((U.shape[0], U.shape[1]))
    cdef double[:, ::1] image = result
    with nogil:
        multiply_blocks(U.shape[0], &blocks[0, 0, 0], &U[0, 0], U.shape[1], &image[0, 0])
    return result
