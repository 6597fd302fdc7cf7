"""Products with a sparse matrix, at a tenth of the cost of a call to SciPy's."""

import numpy as np

from cpython.pystate cimport PyThreadState
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from smcp._kernels.gil cimport reacquire, release_if_long
from smcp._kernels.memory cimport copied, copy_from
from smcp._kernels.pointers cimport address, allocate, indices_in


cdef extern from "double_double.h" nogil:
    double dd_sparse_sum(double start, index n, const double* value, const int* place, const double* x)


cdef class Terms:
    """A matrix M, with the sizes of the terms in its products.

    A subclass in Python defines `apply`, `transpose`, `row_terms` and `column_terms`, and kernels reach them from here.
    """

    def __init__(self, index rows, index columns):
        self.rows = rows
        self.columns = columns

    cdef int multiply(self, const double* x, double* image, double* terms) except -1:
        if image:
            copy_from(self.apply(copied(self.columns, x)), self.rows, image)
        if terms:
            copy_from(self.row_terms(copied(self.columns, x)), self.rows, terms)
        return 0

    cdef int multiply_transposed(self, const double* z, double* image, const double* sizes, double* terms) except -1:
        if image:
            copy_from(self.transpose(copied(self.rows, z)), self.columns, image)
        if terms:
            copy_from(self.column_terms(copied(self.rows, sizes)), self.columns, terms)
        return 0


cdef class Compressed(Terms):
    """A view of a CSC matrix with fewer than 2^31 rows."""

    def __init__(self, matrix):
        self.rows, self.columns = matrix.shape
        self.memory = Memory()
        self.start = indices_in(self.memory, matrix.indptr, self.columns + 1)
        self.entries = self.start[self.columns]
        if len(matrix.indices) < self.entries:
            raise ValueError(f"the matrix has fewer than its {self.entries} entries")
        self.row = self.memory.integers_of(matrix.indices)
        self.value = self.memory.doubles_of(matrix.data, len(matrix.indices))

    cdef int multiply(self, const double* x, double* image, double* terms) except -1:
        cdef const int* row = self.row
        cdef const double* value = self.value
        cdef double weight, term
        cdef index j, k
        cdef PyThreadState* state = release_if_long(self.entries)
        if image:
            memset(image, 0, self.rows * sizeof(double))
        if terms:
            memset(terms, 0, self.rows * sizeof(double))
        for j in range(self.columns):
            weight = x[j]
            for k in range(self.start[j], self.start[j + 1]):
                term = value[k] * weight
                if image:
                    image[row[k]] += term
                if terms:
                    terms[row[k]] += fabs(term)
        reacquire(state)
        return 0

    cdef int multiply_transposed(self, const double* z, double* image, const double* sizes, double* terms) except -1:
        cdef index j, k, length
        cdef PyThreadState* state = release_if_long(self.entries)
        for j in range(self.columns):
            k = self.start[j]
            length = self.start[j + 1] - k
            if image:
                image[j] = gathered(length, self.value + k, self.row + k, z, SIGNED)
            if terms:
                terms[j] = gathered(length, self.value + k, self.row + k, sizes, ABSOLUTE)
        reacquire(state)
        return 0

    cdef void column_squares(self, const double* weight, double* squares) noexcept:
        cdef index j, k
        cdef PyThreadState* state = release_if_long(self.entries)
        for j in range(self.columns):
            k = self.start[j]
            squares[j] = gathered(self.start[j + 1] - k, self.value + k, self.row + k, weight, SQUARED)
        reacquire(state)

    cdef void add_exact_transposed(self, const double* z, double* image) noexcept:
        cdef index j, k
        cdef PyThreadState* state = release_if_long(self.entries)
        for j in range(self.columns):
            k = self.start[j]
            image[j] = dd_sparse_sum(image[j], self.start[j + 1] - k, self.value + k, self.row + k, z)
        reacquire(state)

    cdef const Survey* survey(self) except NULL:
        if self.surveyed:
            return self.surveyed
        cdef Survey* found = <Survey*>allocate(self.memory, 1, sizeof(Survey))
        cdef double* of_row = self.memory.doubles(self.rows)
        cdef double* of_column = self.memory.doubles(self.columns)
        cdef index* lengths = self.memory.indices(self.rows)
        cdef double size, largest
        cdef index i, j, k
        cdef PyThreadState* state = release_if_long(self.entries)
        for j in range(self.columns):
            largest = 0
            for k in range(self.start[j], self.start[j + 1]):
                i = self.row[k]
                size = fabs(self.value[k])
                largest = max(largest, size)
                of_row[i] = max(of_row[i], size)
                lengths[i] += 1
            of_column[j] = largest
        reacquire(state)
        found[0] = Survey(of_row, of_column, lengths)
        self.surveyed = found  # only now, as another thread may be asking too
        return found

    def apply(self, x):
        cdef Memory memory = Memory()
        image = np.empty(self.rows)
        self.multiply(memory.doubles_of(x, self.columns), <double*>address(image), NULL)
        return image

    def transpose(self, z):
        cdef Memory memory = Memory()
        image = np.empty(self.columns)
        self.multiply_transposed(memory.doubles_of(z, self.rows), <double*>address(image), NULL, NULL)
        return image

    def exact_transpose(self, z, plus):
        """M'z + plus, each entry rounded once."""
        cdef Memory memory = Memory()
        image = copied(self.columns, memory.doubles_of(plus, self.columns))
        self.add_exact_transposed(memory.doubles_of(z, self.rows), <double*>address(image))
        return image

    def row_terms(self, x):
        """|M| |x|."""
        cdef Memory memory = Memory()
        terms = np.empty(self.rows)
        self.multiply(memory.doubles_of(x, self.columns), NULL, <double*>address(terms))
        return terms

    def column_terms(self, z, bint squared=False):
        """|M'| |z|, or the same with the squares of M's entries."""
        cdef Memory memory = Memory()
        terms = np.empty(self.columns)
        if squared:
            self.column_squares(memory.doubles_of(z, self.rows), <double*>address(terms))
        else:
            self.multiply_transposed(NULL, NULL, memory.doubles_of(z, self.rows), <double*>address(terms))
        return terms

    def extremes(self):
        """The largest entry in size of each row, and of each column."""
        cdef const Survey* survey = self.survey()
        return copied(self.rows, survey.of_row), copied(self.columns, survey.of_column)

    def row_lengths(self):
        lengths = np.empty(self.rows, np.intp)
        memcpy(address(lengths), self.survey().row_lengths, self.rows * sizeof(index))
        return lengths


cdef enum Kind:
    SIGNED, ABSOLUTE, SQUARED


cdef inline double term_of(double value, double weight, Kind kind) noexcept nogil:
    if kind == SIGNED:
        return value * weight
    return fabs(value * weight) if kind == ABSOLUTE else fabs(value * weight * value)


cdef inline double gathered(index n, const double* value, const int* row, const double* z, Kind kind) noexcept nogil:
    """The sum of a column's terms, as two that do not wait for each other."""
    cdef double even = 0, odd = 0
    cdef index k = 0
    while k + 1 < n:
        even += term_of(value[k], z[row[k]], kind)
        odd += term_of(value[k + 1], z[row[k + 1]], kind)
        k += 2
    return even + odd + (term_of(value[k], z[row[k]], kind) if k < n else 0)


cdef double exact_inner(const double* u, const double* v, index n) noexcept nogil:
    return dd_sparse_sum(0, n, u, NULL, v)


def exact_dot(u, v):
    """Rounded once, however much its terms cancel."""
    cdef Memory memory = Memory()
    cdef index n = len(v)
    return exact_inner(memory.doubles_of(u, n), memory.doubles_of(v, n), n)
