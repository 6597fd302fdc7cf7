"""The Lanczos recurrence beta[k + 1] v[k + 1] = M v[k] - alpha[k] v[k] - beta[k] v[k - 1], for a symmetric M."""

from libc.math cimport fabs, sqrt

import numpy as np

from chompack._kernels.blas cimport add_multiple, inner_product


cdef index advance(const Recurrence* own, index done, index steps) except -1 nogil:
    """Go on to so many steps in all. Returns how many are done, which is fewer if they span an invariant subspace."""
    cdef index n = own.order, k
    cdef double* v
    cdef double* w
    for k in range(done, steps):
        if k and not own.beta[k] > own.negligible * (fabs(own.alpha[k - 1]) + own.beta[k - 1]):
            return k
        v = own.pair + k % 2 * n
        w = own.pair + (k + 1) % 2 * n
        scale(n, -own.beta[k], w)
        own.product(own.matrix, v, w)
        own.alpha[k] = inner_product(n, v, w)
        add_multiple(n, -own.alpha[k], v, w)
        if own.normal:
            add_multiple(n, -inner_product(n, own.normal, w), own.normal, w)
        own.beta[k + 1] = sqrt(inner_product(n, w, w))
        scale(n, 1 / own.beta[k + 1], w)
    return steps


cdef inline void scale(index n, double factor, double* x) noexcept nogil:
    cdef index i
    for i in range(n):
        x[i] *= factor


def tridiagonal(operator, start, index steps, double negligible):
    """(alpha, beta[1:]) after at most so many steps from a unit vector, for an M that is a Python function."""
    pair = np.zeros((2, len(start)))
    pair[0] = start
    alpha = np.zeros(steps + 1)
    beta = np.zeros(steps + 1)
    cdef double[:, ::1] vectors = pair
    cdef double[::1] diagonal = alpha, below = beta
    matrix = operator, pair
    cdef Recurrence recurrence = Recurrence(
        order=len(start), product=add_image, matrix=<void*>matrix, normal=NULL, pair=&vectors[0, 0],
        alpha=&diagonal[0], beta=&below[0], negligible=negligible,
    )
    cdef index done = advance(&recurrence, 0, steps)
    return alpha[:done], beta[1:done + 1]


cdef int add_image(const void* matrix, const double* x, double* y) except -1 with gil:
    operator, pair = <tuple>matrix
    cdef index source = x > y
    pair[1 - source] += operator(pair[source])
    return 0
