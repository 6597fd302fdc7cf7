"""Least squares on the logarithms of a sparse matrix's entries."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport uint32_t

from chompack._kernels.blas cimport index


def sampled(const index[::1] start, const int[::1] row, const double[::1] row_chance, double quota):
    """Some entries of a CSC matrix, and their columns: each with its row's chance, or `quota` in a column if more."""
    cdef index[:, ::1] found = np.empty((2, 0), np.intp)
    cdef index j, k, count = 0
    cdef uint32_t state
    cdef double column_chance, draw
    cdef bint writing
    for writing in (False, True):
        found, count, state = np.empty((2, count), np.intp), 0, 1
        with nogil:
            for j in range(start.shape[0] - 1):
                column_chance = quota / (start[j + 1] - start[j])
                for k in range(start[j], start[j + 1]):
                    state = state * 1664525u + 1013904223u
                    draw = state / 4294967296.0
                    if draw < column_chance or draw < row_chance[row[k]]:
                        if writing:
                            found[0, count], found[1, count] = k, j
                        count += 1
    return np.asarray(found)


def fit(const index[::1] p, const index[::1] q, const double[::1] a, const index[::1] j, const double[::1] weight,
        double[::1] residual, double[::1] u, int steps, double tolerance):
    """Lower the weighted sum of squares of residual = constant + a u[p] + (1 - a) u[q] + u[j]. Both are updated.

    Conjugate gradients, with the diagonal as preconditioner, run until no unknown alone would move by the tolerance.
    """
    cdef index size = u.shape[0], count = p.shape[0], i, k
    cdef double[:, ::1] work = np.zeros((5, size))
    cdef double[::1] diagonal = work[0], descent = work[1], direction = work[2], image = work[3], change = work[4]
    cdef double value, largest, product, previous = 1, step
    with nogil:
        for k in range(count):
            spread(diagonal, p[k], q[k], a[k], j[k], weight[k])
            spread(descent, p[k], q[k], a[k], j[k], -weight[k] * residual[k])
        for i in range(size):
            diagonal[i] = 1 / diagonal[i] if diagonal[i] > 0 else 0
        for _ in range(steps):
            largest = product = step = 0
            for i in range(size):
                largest = max(largest, fabs(descent[i]) * diagonal[i])
                product += descent[i] * descent[i] * diagonal[i]
            if not largest > tolerance:
                break
            for i in range(size):
                direction[i], image[i] = descent[i] * diagonal[i] + product / previous * direction[i], 0
            for k in range(count):
                value = a[k] * direction[p[k]] + (1 - a[k]) * direction[q[k]] + direction[j[k]]
                step += weight[k] * value * value
                spread(image, p[k], q[k], a[k], j[k], weight[k] * value)
            step, previous = product / step, product
            for i in range(size):
                change[i] += step * direction[i]
                descent[i] -= step * image[i]
        for i in range(size):
            u[i] += change[i]
        for k in range(count):
            residual[k] += a[k] * change[p[k]] + (1 - a[k]) * change[q[k]] + change[j[k]]


cdef inline void spread(double[::1] target, index p, index q, double a, index j, double value) noexcept nogil:
    target[p] += a * value
    target[q] += (1 - a) * value
    target[j] += value
