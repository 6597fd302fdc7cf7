"""The nonnegative orthant, where R = B = diag(w)^-1 and the Jordan product is entry by entry."""

cimport cython

import numpy as np

from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport copied, copy_from
from smcp._kernels.vectors cimport are_positive, assign, greatest_product, multiply, squares


cdef extern from "orthant.h" nogil:
    void scale_orthant(index n, const double* s, const double* z, double* w, double* inverse_w, double* v,
                       double* inverse_v)
    void multiply_twice(index n, const double* d, const double* u, double* image)
    void divide_orthant(index n, double target, const double* a, const double* b, const double* inverse_v, double* u)
    void recentre_orthant(index n, double low, double high, double step, const double* a, const double* b,
                          const double* v, const double* inverse_v, double* u)

ExteriorError = np.linalg.LinAlgError


@cython.final
cdef class OrthantKernel(Kernel):
    def __init__(self, cone):
        super().__init__(cone)
        self.w = self.memory.doubles(self.size)
        self.inverse_w = self.memory.doubles(self.size)
        self.has_spectrum = True
        self.v = self.memory.doubles(self.size)
        self.inverse_v = self.memory.doubles(self.size)

    def factors(self):
        return (copied(self.size, self.w),)

    def load(self, w):
        copy_from(w, self.size, self.w)
        copy_from(1 / w, self.size, self.inverse_w)

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        return are_positive(self.size, z)

    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil:
        scale_orthant(self.size, s, z, self.w, self.inverse_w, self.v, self.inverse_v)
        assign(self.size, self.v, v)
        if not are_positive(self.size, v):
            raise ExteriorError("an entry is not positive")
        return 0

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        multiply(self.size, self.inverse_w, u, image)
        return 0

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        multiply_twice(self.size, self.inverse_w, u, image)
        return 0

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        multiply_twice(self.size, self.w, u, image)
        return 0

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        of_point[0] += squares(self.size, self.w)
        of_inverse[0] += squares(self.size, self.inverse_w)
        return 0

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        divide_orthant(self.size, target, a, b, self.inverse_v, u)
        return 0

    cdef int recentre(self, Interval interval, double step, const double* a, const double* b,
                      double* u) except -1 nogil:
        recentre_orthant(self.size, interval.low, interval.high, step, a, b, self.v, self.inverse_v, u)
        return 0

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        return greatest_product(self.size, -1, u, self.inverse_v, least)
