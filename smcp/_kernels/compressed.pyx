"""Products with a sparse matrix, at a tenth of the cost of a call to SciPy's."""

import numpy as np

from libc.math cimport fabs

from chompack._kernels.blas cimport index


cdef extern from "double_double.h" nogil:
    double dd_sparse_sum(double start, index n, const double* value, const int* place, const double* x)


cdef class Compressed:
    """A view of a CSC matrix with fewer than 2^31 rows."""

    cdef const index[::1] start
    cdef const int[::1] row
    cdef const double[::1] value
    cdef index rows, columns

    def __init__(self, matrix):
        self.rows, self.columns = matrix.shape
        self.start, self.row = np.ascontiguousarray(matrix.indptr, np.intp), np.ascontiguousarray(matrix.indices, np.intc)
        self.value = np.ascontiguousarray(matrix.data, float)

    def apply(self, const double[:] x):
        check_length(x.shape[0], self.columns)
        image = np.zeros(self.rows)
        cdef double[::1] y = image
        cdef double weight
        cdef index j, k
        with nogil:
            for j in range(self.columns):
                weight = x[j]
                for k in range(self.start[j], self.start[j + 1]):
                    y[self.row[k]] += self.value[k] * weight
        return image

    def transpose(self, const double[:] z):
        check_length(z.shape[0], self.rows)
        image = np.empty(self.columns)
        cdef double[::1] y = image
        cdef double even, odd
        cdef index j, k, end
        with nogil:
            for j in range(self.columns):
                even, odd, k, end = 0, 0, self.start[j], self.start[j + 1]
                while k + 1 < end:
                    even += self.value[k] * z[self.row[k]]
                    odd += self.value[k + 1] * z[self.row[k + 1]]
                    k += 2
                y[j] = even + odd + (self.value[k] * z[self.row[k]] if k < end else 0)
        return image

    def exact_transpose(self, const double[::1] z, const double[::1] plus):
        """M'z + plus, each entry rounded once."""
        check_length(z.shape[0], self.rows)
        check_length(plus.shape[0], self.columns)
        cdef double[::1] y = np.array(plus)
        cdef index j, k
        with nogil:
            for j in range(self.columns):
                k = self.start[j]
                if k < self.start[j + 1]:
                    y[j] = dd_sparse_sum(y[j], self.start[j + 1] - k, &self.value[k], &self.row[k], &z[0])
        return y.base

    def row_terms(self, const double[::1] x):
        """|M| |x|."""
        check_length(x.shape[0], self.columns)
        image = np.zeros(self.rows)
        cdef double[::1] y = image
        cdef index j, k
        with nogil:
            for j in range(self.columns):
                for k in range(self.start[j], self.start[j + 1]):
                    y[self.row[k]] += fabs(self.value[k] * x[j])
        return image

    def column_terms(self, const double[::1] z, bint squared=False):
        """|M'| |z|, or the same with the squares of M's entries."""
        check_length(z.shape[0], self.rows)
        image = np.empty(self.columns)
        cdef double[::1] y = image
        cdef double total
        cdef index j, k
        with nogil:
            for j in range(self.columns):
                total = 0
                for k in range(self.start[j], self.start[j + 1]):
                    total += fabs(self.value[k] * z[self.row[k]] * (self.value[k] if squared else 1))
                y[j] = total
        return image

    def extremes(self):
        """The largest entry in size of each row, and of each column."""
        extremes = np.zeros(self.rows), np.zeros(self.columns)
        cdef double[::1] of_row = extremes[0], of_column = extremes[1]
        cdef double size, largest
        cdef index j, k
        with nogil:
            for j in range(self.columns):
                largest = 0
                for k in range(self.start[j], self.start[j + 1]):
                    size = fabs(self.value[k])
                    largest, of_row[self.row[k]] = max(largest, size), max(of_row[self.row[k]], size)
                of_column[j] = largest
        return extremes


def exact_dot(const double[::1] u, const double[::1] v):
    """Rounded once, however much its terms cancel."""
    check_length(u.shape[0], v.shape[0])
    return dd_sparse_sum(0, u.shape[0], &u[0], NULL, &v[0]) if u.shape[0] else 0.0


cdef check_length(index length, index wanted):
    if length != wanted:
        raise ValueError(f"the vector has length {length}, not {wanted}")
