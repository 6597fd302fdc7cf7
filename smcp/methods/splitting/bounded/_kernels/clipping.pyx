"""The passes over the columns of A that a projection on {lower <= u <= upper, A u = b} takes."""

import numpy as np

from chompack._kernels.blas cimport index


cdef class Clipping:
    """`gram` is the lower triangle of the sum of a a' over the columns that were free at the last `update_gram`."""

    cdef const index[::1] start, row
    cdef const double[::1] value, lower, upper
    cdef unsigned char[::1] is_free, is_summed
    cdef readonly object gram

    def __init__(self, A, lower, upper):
        A = A.sorted_indices()
        self.start = A.indptr.astype(np.intp)
        self.row = A.indices.astype(np.intp)
        self.value = A.data
        self.lower = lower
        self.upper = upper
        self.is_free = np.zeros(A.shape[1], np.uint8)
        self.is_summed = np.zeros(A.shape[1], np.uint8)
        self.gram = np.zeros((A.shape[0], A.shape[0]), order="F")

    def clip(self, const double[::1] point, const double[::1] y, double[::1] u):
        """u becomes point + A'y within the bounds. Returns A u."""
        result = np.zeros(y.shape[0])
        cdef double[::1] image = result
        cdef index j, e
        cdef double t
        with nogil:
            for j in range(u.shape[0]):
                t = point[j]
                for e in range(self.start[j], self.start[j + 1]):
                    t += self.value[e] * y[self.row[e]]
                self.is_free[j] = (self.lower[j] <= t) & (t <= self.upper[j]) & (self.lower[j] < self.upper[j])
                t = min(max(t, self.lower[j]), self.upper[j])
                u[j] = t
                for e in range(self.start[j], self.start[j + 1]):
                    image[self.row[e]] += self.value[e] * t
        return result

    def update_gram(self):
        """For the columns that the last `clip` left free. Returns the number of products that this took."""
        cdef double[::1, :] gram = self.gram
        cdef index j, e, f, products = 0
        cdef double weight
        with nogil:
            for j in range(self.is_free.shape[0]):
                if self.is_free[j] == self.is_summed[j]:
                    continue
                self.is_summed[j] = self.is_free[j]
                for e in range(self.start[j], self.start[j + 1]):
                    weight = self.value[e] if self.is_free[j] else -self.value[e]
                    for f in range(e, self.start[j + 1]):
                        gram[self.row[f], self.row[e]] += weight * self.value[f]
                    products += self.start[j + 1] - e
        return products
