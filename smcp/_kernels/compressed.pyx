"""Products with a sparse matrix, at a tenth of the cost of a call to SciPy's."""

import numpy as np

from cpython.pystate cimport PyThreadState
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from smcp._kernels.arena cimport address, as_floats, new_floats, reacquire, release_if_long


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
            write(self.apply(as_floats(x, self.columns)), image, self.rows)
        if terms:
            write(self.row_terms(as_floats(x, self.columns)), terms, self.rows)
        return 0

    cdef int multiply_transposed(self, const double* z, double* image, const double* sizes, double* terms) except -1:
        if image:
            write(self.transpose(as_floats(z, self.rows)), image, self.columns)
        if terms:
            write(self.column_terms(as_floats(sizes, self.rows)), terms, self.columns)
        return 0


cdef int write(vector, double* target, index length) except -1:
    cdef Arena arena = Arena()
    memcpy(target, arena.floats(vector, length), length * sizeof(double))
    return 0


cdef class Compressed(Terms):
    """A view of a CSC matrix with fewer than 2^31 rows."""

    def __init__(self, matrix):
        self.rows, self.columns = matrix.shape
        self.arena = Arena()
        self.start = self.arena.indices(matrix.indptr, self.columns + 1)
        self.entries = self.start[self.columns]
        self.row = self.arena.short_indices(leading(matrix.indices, self.entries), self.entries)
        self.value = self.arena.floats(leading(matrix.data, self.entries), self.entries)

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
        cdef Survey* found = <Survey*>self.arena.allocate(1, sizeof(Survey))
        cdef double* of_row = self.arena.zeros(self.rows)
        cdef double* of_column = self.arena.zeros(self.columns)
        cdef index* lengths = <index*>self.arena.allocate(self.rows, sizeof(index))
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
        cdef Arena arena = Arena()
        image = new_floats(self.rows, 0)
        self.multiply(arena.floats(x, self.columns), <double*>address(image), NULL)
        return image

    def transpose(self, z):
        cdef Arena arena = Arena()
        image = new_floats(self.columns, 0)
        self.multiply_transposed(arena.floats(z, self.rows), <double*>address(image), NULL, NULL)
        return image

    def exact_transpose(self, z, plus):
        """M'z + plus, each entry rounded once."""
        cdef Arena arena = Arena()
        image = as_floats(arena.floats(plus, self.columns), self.columns)
        self.add_exact_transposed(arena.floats(z, self.rows), <double*>address(image))
        return image

    def row_terms(self, x):
        """|M| |x|."""
        cdef Arena arena = Arena()
        terms = new_floats(self.rows, 0)
        self.multiply(arena.floats(x, self.columns), NULL, <double*>address(terms))
        return terms

    def column_terms(self, z, bint squared=False):
        """|M'| |z|, or the same with the squares of M's entries."""
        cdef Arena arena = Arena()
        terms = new_floats(self.columns, 0)
        if squared:
            self.column_squares(arena.floats(z, self.rows), <double*>address(terms))
        else:
            self.multiply_transposed(NULL, NULL, arena.floats(z, self.rows), <double*>address(terms))
        return terms

    def extremes(self):
        """The largest entry in size of each row, and of each column."""
        cdef const Survey* survey = self.survey()
        return as_floats(survey.of_row, self.rows), as_floats(survey.of_column, self.columns)

    def row_lengths(self):
        lengths = np.empty(self.rows, np.intp)
        memcpy(address(lengths), self.survey().row_lengths, self.rows * sizeof(index))
        return lengths


cdef object leading(array, index count):
    """SciPy allows spare room after the entries."""
    return array if len(array) == count else array[:count]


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
    cdef Arena arena = Arena()
    cdef index n = len(v)
    return exact_inner(arena.floats(u, n), arena.floats(v, n), n)
