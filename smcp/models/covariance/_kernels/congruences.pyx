"""Some entries of A D A, for symmetric A and D, where D is sparse.

A sparse matrix has both triangles, by rows: `start`, `neighbor` and its values. A dense one is in panels of columns,
each of which stays in the cache: A[p, i, j] is its entry (i, p * width + j).
"""

from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport add_rows, index, inner_product


def left_products(const double[:, :, ::1] A, const index[::1] start, const index[::1] neighbor, const double[::1] D,
                  index first, index end, double[:, :, ::1] product):
    """The rows of A D that belong to these panels. They are the columns of D A."""
    cdef index p, q, i, j, height, n = A.shape[1], width = A.shape[2]
    cdef double[:, ::1] block = np.empty((width, width))
    with nogil:
        for p in range(first, end):
            for q in range(A.shape[0]):
                memset(&block[0, 0], 0, width * width * sizeof(double))
                for i in range(q * width, min((q + 1) * width, n)):
                    add_rows(start[i + 1] - start[i], &neighbor[0] + start[i], &D[0] + start[i], 1, &A[p, 0, 0], width,
                             width, &block[i - q * width, 0])
                height = min(width, n - p * width)
                for j in range(height):
                    for i in range(width):
                        product[q, p * width + j, i] = block[i, j]


def add_entries(const double[:, :, ::1] product, const double[:, :, ::1] A, const index[::1] row, const index[::1] col,
                index first, index end, double[::1] values):
    """Add these panels' terms of the entries (row, col) of `product` times A."""
    cdef index p, e
    with nogil:
        for p in range(first, end):
            for e in range(row.shape[0]):
                values[e] += inner_product(A.shape[2], &product[p, col[e], 0], &A[p, row[e], 0])


def sparse_entries(const index[::1] start, const index[::1] neighbor, const double[::1] A, const double[::1] D,
                   const index[::1] entry, index first, index end, double[::1] values):
    """For A and D of one pattern: that pattern's entries in these columns of the lower triangle, at their `entry`."""
    cdef double[::1] column = np.zeros(start.shape[0] - 1)  # of D A
    cdef index i, j, p, q, touched
    cdef double total, scale
    with nogil:
        for j in range(first, end):
            touched = 0
            for p in range(start[j], start[j + 1]):
                i = neighbor[p]
                scale = A[p]
                if scale != 0:
                    touched += start[i + 1] - start[i]
                    for q in range(start[i], start[i + 1]):
                        column[neighbor[q]] += scale * D[q]
            for p in range(start[j], start[j + 1]):
                i = neighbor[p]
                if i >= j:
                    total = 0
                    for q in range(start[i], start[i + 1]):
                        total += A[q] * column[neighbor[q]]
                    values[entry[p]] = total
            if 8 * touched > column.shape[0]:  # a cache line at a time is then faster
                memset(&column[0], 0, column.shape[0] * sizeof(double))
                continue
            for p in range(start[j], start[j + 1]):
                i = neighbor[p]
                for q in range(start[i], start[i + 1]):
                    column[neighbor[q]] = 0
