"""Passes over samples, over a covariance, and over tiles of correlations."""

from libc.math cimport fabs, fabsf, sqrt

import numpy as np

from chompack._kernels.blas cimport index, inner_product

cdef enum:
    BLOCK = 16  # variables that are transposed together: two cache lines of each sample
    RUN = 128  # entries of a tile that are tested together, without a branch


def standardise(const double[:, :] samples, index first, index end, double[:, ::1] Z, double[::1] lengths):
    """Row j of Z becomes column j of the samples, centred and divided by its length.

    The first sample is subtracted before the mean is, so that a constant column has a length of exactly zero.
    """
    cdef index j, k, stop, count = samples.shape[0]
    cdef double mean, scale
    cdef double* z
    with nogil:
        while first < end:
            stop = min(first + BLOCK, end)
            for k in range(count):
                for j in range(first, stop):
                    Z[j, k] = samples[k, j] - samples[0, j]
            for j in range(first, stop):
                z = &Z[j, 0]
                mean = 0
                for k in range(count):
                    mean += z[k]
                mean /= count
                for k in range(count):
                    z[k] -= mean
                lengths[j] = sqrt(inner_product(count, z, z))
                scale = 1 / lengths[j]
                for k in range(count):
                    z[k] *= scale
            first = stop


def symmetrise(const double[:, :] S, const double[::1] scales, double[:, ::1] R):
    """R = D (S + S') D / 2, for D = diag(scales). Returns the largest difference of two mirror entries of D S D."""
    cdef index i, j, top = 0, left, n = S.shape[0]
    cdef double upper, lower, skew = 0
    with nogil:
        while top < n:
            left = top
            while left < n:
                for i in range(top, min(top + BLOCK, n)):
                    for j in range(left, min(left + BLOCK, n)):
                        upper = S[i, j] * (scales[i] * scales[j])
                        lower = S[j, i] * (scales[i] * scales[j])
                        skew = max(skew, fabs(upper - lower))
                        R[i, j] = (upper + lower) / 2
                        R[j, i] = (upper + lower) / 2
                left += BLOCK
            top += BLOCK
    return skew


def products(const double[:, ::1] Z, const index[::1] row, const index[::1] col, double[::1] values):
    """The entries (row, col) of Z Z'."""
    cdef index e
    with nogil:
        for e in range(row.shape[0]):
            values[e] = inner_product(Z.shape[1], &Z[row[e], 0], &Z[col[e], 0])


def exceeding(const float[:, :] tile, const float[::1] u, const float[::1] v, float slack, index[::1] found):
    """List the flat positions at which |tile[i, j]| + slack >= u[i] v[j]. Returns their number. Rows are contiguous."""
    cdef index i, j, first, end, count = 0, width = tile.shape[1]
    cdef const float* line
    cdef const float* across = &v[0]
    cdef float down
    cdef int hits
    with nogil:
        for i in range(tile.shape[0]):
            line = &tile[i, 0]
            down = u[i]
            first = 0
            while first < width:
                end = min(first + RUN, width)
                hits = 0
                for j in range(first, end):
                    hits += fabsf(line[j]) + slack >= down * across[j]
                if hits:
                    for j in range(first, end):
                        if fabsf(line[j]) + slack >= down * across[j]:
                            found[count] = i * width + j
                            count += 1
                first = end
    return count
