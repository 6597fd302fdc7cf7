"""Linear maps, stored in whichever way multiplies fastest."""

cimport cython
from scipy.linalg.cython_blas cimport dgemv

import numpy as np
from scipy.sparse import csc_array

from chompack._kernels.blas cimport add_multiple
from smcp._kernels.memory cimport copied


cdef extern from "sparse_products.h" nogil:
    void products_by_entries(index size, const int* row, const int* column, const double* value, double alpha,
                             const double* x, double* image, const double* z, double* adjoint)
    void products_by_columns(index columns, const index* start, const int* row, const double* value, double alpha,
                             const double* x, double* image, const double* z, double* adjoint)


cdef enum:
    SHORT_COLUMN = 8  # entries, on average
    IN_CACHE = 1 << 15  # entries of a dense matrix, which serve both products once they are loaded
    LONG_WORK = 1 << 14  # entries; a shorter product is not worth handing the GIL over for

DENSE_FRACTION = 0.3  # a matrix with more nonzeros than this is stored dense


cdef class Map:
    def apply(self, x):
        """M x."""
        return product(self, x, transpose=False)

    def transpose(self, z):
        """M'z."""
        return product(self, z, transpose=True)

    cdef int add_products(self, double alpha, const double* x, double* image, const double* z,
                          double* adjoint) except -1 nogil:
        raise NotImplementedError

    cdef int add_image(self, double alpha, const double* x, double* image) except -1 nogil:
        return self.add_products(alpha, x, image, NULL, NULL)

    cdef int add_adjoint(self, double alpha, const double* z, double* adjoint) except -1 nogil:
        return self.add_products(alpha, NULL, NULL, z, adjoint)


cdef object product(Map M, vector, bint transpose):
    cdef Memory memory = Memory()
    result = np.zeros(M.columns if transpose else M.rows)
    cdef double* given = memory.doubles_of(vector, M.rows if transpose else M.columns)
    cdef double* found = <double*>memory.data_of(result)
    cdef const double* x = NULL if transpose else given
    cdef const double* z = given if transpose else NULL
    if M.rows * M.columns < LONG_WORK:
        M.add_products(1, x, found, z, found)
    else:
        with nogil:
            M.add_products(1, x, found, z, found)
    return result


@cython.final
cdef class Piece(Map):
    """A NumPy array or a SciPy sparse matrix as a map. It shares their numbers where it can."""

    def __init__(self, matrix):
        self.memory = Memory()
        self.rows, self.columns = matrix.shape
        self.is_dense = isinstance(matrix, np.ndarray)
        if self.is_dense:
            self.stored = np.ascontiguousarray(matrix, float)
            self.size = self.rows * self.columns
            self.value = <double*>self.memory.data_of(self.stored)
            return
        self.stored = matrix.tocsc()
        self.start = self.memory.indices_of(self.stored.indptr)
        self.size = self.start[self.columns]
        self.row = self.memory.integers_of(self.stored.indices)
        self.value = self.memory.doubles_of(self.stored.data[: self.size], self.size)
        self.column = <int*>self.memory.doubles(self.size // 2 + 1)
        cdef index j, k
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                self.column[k] = j

    def __reduce__(self):
        return Piece, (self.matrix,)

    cdef int lay_out(self, index rows, index columns, index size, bint is_dense) except -1:
        """Make room for the entries, in arrays that `matrix` can share."""
        self.memory = Memory()
        self.rows = rows
        self.columns = columns
        self.is_dense = is_dense
        self.size = rows * columns if is_dense else size
        if is_dense:
            self.stored = np.zeros((rows, columns))
            self.value = <double*>self.memory.data_of(self.stored)
            return 0
        self.value = <double*>self.memory.data_of(np.empty(size))
        self.row = <int*>self.memory.data_of(np.empty(size, np.intc))
        self.start = <index*>self.memory.data_of(np.zeros(columns + 1, np.intp))
        self.column = <int*>self.memory.doubles(size // 2 + 1)
        return 0

    @property
    def matrix(self):
        """A row-major array, or a CSC matrix."""
        if self.stored is None:
            values, rows, starts = self.memory.arrays
            starts = starts.astype(np.intc) if self.size < 2**31 else starts
            self.stored = csc_array((values, rows, starts), (self.rows, self.columns))
        return self.stored

    cdef Piece sparse(self):
        """The same matrix without its zeros."""
        if not self.is_dense:
            return self
        cdef Piece other = Piece.__new__(Piece)
        cdef index i, j, k = 0
        other.lay_out(self.rows, self.columns, np.count_nonzero(self.stored), False)
        for j in range(self.columns):
            for i in range(self.rows):
                if self.value[i * self.columns + j] != 0:
                    other.value[k] = self.value[i * self.columns + j]
                    other.row[k] = i
                    other.column[k] = j
                    k += 1
            other.start[j + 1] = k
        return other

    cdef void write_columns(self, double* target, index stride) noexcept nogil:
        """Into a column-major array of zeros."""
        cdef index i, j, k
        if self.is_dense:
            for i in range(self.rows):
                for j in range(self.columns):
                    target[i + j * stride] = self.value[i * self.columns + j]
        else:
            for k in range(self.size):
                target[self.row[k] + self.column[k] * stride] += self.value[k]

    cdef int add_products(self, double alpha, const double* x, double* image, const double* z,
                          double* adjoint) except -1 nogil:
        if self.size == 0:
            return 0
        if self.is_dense:
            self.add_dense_products(alpha, x, image, z, adjoint)
        elif self.size < SHORT_COLUMN * self.columns:
            products_by_entries(self.size, self.row, self.column, self.value, alpha, x, image, z, adjoint)
        else:
            products_by_columns(self.columns, self.start, self.row, self.value, alpha, x, image, z, adjoint)
        return 0

    cdef void add_dense_products(self, double alpha, const double* x, double* image, const double* z,
                                 double* adjoint) noexcept nogil:
        cdef int width = self.columns, step = 1, height
        cdef index top = 0, band = max(IN_CACHE // self.columns, 16) if x and z else self.rows
        cdef double one = 1
        cdef double* rows
        while top < self.rows:
            height = min(band, self.rows - top)
            rows = self.value + top * self.columns
            if x:
                dgemv("T", &width, &height, &alpha, rows, &width, <double*>x, &step, &one, image + top, &step)
            if z:
                dgemv("N", &width, &height, &alpha, rows, &width, <double*>z + top, &step, &one, adjoint, &step)
            top += height


@cython.final
cdef class Stack(Map):
    """Matrices, or pieces, one above another."""

    def __init__(self, parts, index columns):
        cdef Piece piece
        self.pieces = [part if isinstance(part, Piece) else Piece(part) for part in parts]
        self.columns = columns
        self.memory = Memory()
        self.members = <void**>self.memory.indices(len(self.pieces))
        for piece in self.pieces:
            self.members[self.count] = <void*>piece
            self.count += 1
            self.rows += piece.rows

    def __reduce__(self):
        return Stack, (self.pieces, self.columns)

    @property
    def parts(self):
        return [piece.matrix for piece in self.pieces]

    cdef int add_products(self, double alpha, const double* x, double* image, const double* z,
                          double* adjoint) except -1 nogil:
        cdef index k, top = 0
        for k in range(self.count):
            (<Piece>self.members[k]).add_products(alpha, x, image + top, z + top if z else NULL, adjoint)
            top += (<Piece>self.members[k]).rows
        return 0


@cython.final
cdef class Interpreted(Map):
    """A `LinearMap` that is written in Python."""

    cdef object linear

    cdef int add_products(self, double alpha, const double* x, double* image, const double* z,
                          double* adjoint) except -1 nogil:
        with gil:
            if x:
                add_array(self.rows, alpha, self.linear.apply(copied(self.columns, x)), image)
            if z:
                add_array(self.columns, alpha, self.linear.transpose(copied(self.rows, z)), adjoint)
        return 0


cdef int add_array(index count, double alpha, vector, double* total) except -1:
    cdef Memory memory = Memory()
    add_multiple(count, alpha, memory.doubles_of(vector, count), total)
    return 0


cdef Map as_map(linear, index rows, index columns):
    if isinstance(linear, Map):
        return linear
    cdef Interpreted adapter = Interpreted()
    adapter.linear = linear
    adapter.rows = rows
    adapter.columns = columns
    return adapter


def scaled_pieces(matrix, row_scale, column_scale, destination=None, heights=None):
    """diag(row_scale) matrix diag(column_scale) for a CSC matrix, cut into pieces of these heights, or as one.

    Row i moves to destination[i]. A piece is dense if that is the faster form, and else has sorted indices.
    """
    cdef Source source = Source(matrix, row_scale, column_scale, destination)
    cdef index top = 0
    pieces = []
    for height in [source.rows] if heights is None else heights:
        pieces.append(source.piece(top, height))
        top += height
    return pieces


@cython.final
cdef class Source:
    cdef Memory memory
    cdef index rows, columns
    cdef const index* start
    cdef const int* row
    cdef const double* value
    cdef const double* row_scale
    cdef const double* column_scale
    cdef index* destination
    cdef index* lengths  # of the rows

    def __init__(self, matrix, row_scale, column_scale, destination):
        cdef index i, k
        self.memory = Memory()
        self.rows, self.columns = matrix.shape
        self.start = self.memory.indices_of(matrix.indptr)
        self.row = self.memory.integers_of(matrix.indices)
        self.value = self.memory.doubles_of(matrix.data, len(matrix.data))
        self.row_scale = self.memory.doubles_of(row_scale, self.rows)
        self.column_scale = self.memory.doubles_of(column_scale, self.columns)
        if destination is None:
            self.destination = self.memory.indices(self.rows)
            for i in range(self.rows):
                self.destination[i] = i
        else:
            self.destination = self.memory.indices_of(destination)
        self.lengths = self.memory.indices(self.rows)
        if self.start[self.columns] == self.rows * self.columns:
            for i in range(self.rows):
                self.lengths[i] = self.columns
        else:
            for k in range(self.start[self.columns]):
                self.lengths[self.row[k]] += 1

    cdef Piece piece(self, index top, index height):
        cdef Piece piece = Piece.__new__(Piece)
        cdef index i, size = 0, latest = -1
        cdef bint keeps_order = True
        for i in range(self.rows):
            if top <= self.destination[i] < top + height:
                size += self.lengths[i]
                keeps_order &= self.destination[i] > latest
                latest = self.destination[i]
        piece.lay_out(height, self.columns, size, size > <double>DENSE_FRACTION * height * self.columns)
        if piece.is_dense:
            self.fill_dense(piece, top)
        elif size:
            self.fill_sparse(piece, top)
            if not keeps_order:
                piece.matrix.sort_indices()
        return piece

    cdef int fill_dense(self, Piece piece, index top) except -1:
        """The rows go in bands, so that each part of the piece is visited once."""
        cdef index* cursor = self.memory.indices(self.columns)
        cdef index band, i, j, k
        for j in range(self.columns):
            cursor[j] = self.start[j]
        for band in range(256, self.rows + 256, 256):
            for j in range(self.columns):
                k = cursor[j]
                while k < self.start[j + 1] and self.row[k] < band:
                    i = self.destination[self.row[k]] - top
                    if 0 <= i < piece.rows:
                        piece.value[i * self.columns + j] = self.entry(k, j)
                    k += 1
                cursor[j] = k
        return 0

    cdef void fill_sparse(self, Piece piece, index top) noexcept:
        cdef index i, j, k, count = 0
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                i = self.destination[self.row[k]] - top
                if 0 <= i < piece.rows:
                    piece.value[count] = self.entry(k, j)
                    piece.row[count] = i
                    piece.column[count] = j
                    count += 1
            piece.start[j + 1] = count

    cdef inline double entry(self, index k, index j) noexcept:
        return self.value[k] * self.row_scale[self.row[k]] * self.column_scale[j]
