"""A sparse L D L' factorization, for callers without the GIL."""

from cpython.buffer cimport PyBUF_WRITE
from cpython.memoryview cimport PyMemoryView_FromMemory

import numpy as np


cdef view(const double* data, index size):
    return np.frombuffer(PyMemoryView_FromMemory(<char*>data, 8 * size, PyBUF_WRITE)) if size else np.zeros(0)


cdef class Factorization:
    def __init__(self, owner):
        self.owner = owner

    cdef index factor(self, const double* values, const double* triangles, double threshold,
                      double replacement) except -1 nogil:
        with gil:
            entries = view(values, len(self.owner._targets))
            packed = view(triangles, self.owner._triangle_size)
            return self.owner.factor(entries, threshold, replacement, packed, self.extended)

    cdef int solve(self, double* b, double* work) except -1 nogil:
        with gil:
            right = view(b, self.owner.order)
            right[:] = self.owner.solve(right)
        return 0
