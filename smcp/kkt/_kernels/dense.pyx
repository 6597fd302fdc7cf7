"""What the dense solvers share: a Cholesky factor that survives singularity, and the equalities."""

cimport cython
from libc.math cimport INFINITY, sqrt
from scipy.linalg.cython_blas cimport dgemv, dtrsv

import numpy as np

from chompack._kernels.blas cimport add_multiple, copy, inner_product, matrix, mirror, potrf, syrk, trsm_left
from chompack.arrays import ones
from smcp._kernels.memory cimport copied
from smcp._kernels.vectors cimport assign, clear, multiple, weighted_squares
from smcp.kkt.shifts import factor_in_place

cdef enum:
    SMALL = 200  # up to this order a factorisation has no use for threads, and a second copy costs little
    NARROW = 64  # and up to this one a substitution is faster than a call of the BLAS


@cython.final
cdef class Triangle:
    """A square array, and then the factor L of that matrix with the least shift of its diagonal that has one."""

    def __init__(self, index order):
        self.memory = Memory()
        self.array = np.empty((order, order), order="F")
        self.L = matrix(<double*>self.memory.data_of(self.array), order, order, max(order, 1))
        if order <= SMALL:
            self.spare = self.memory.doubles(order * order)

    cdef int factor(self, bint is_mirrored) except -1 nogil:
        cdef index order = self.L.rows
        if self.spare and self.shift <= 1:
            assign(order * order, self.L.data, self.spare)
            if potrf(self.L) == 0 and has_finite_diagonal(self.L):
                self.shift = 0
                return 0
            assign(order * order, self.spare, self.L.data)
        if not is_mirrored:
            mirror(self.L)
        with gil:  # the next shift is seldom much smaller than the last
            self.shift = factor_in_place(self.array, max(self.shift - 1, 0))
        return 0


cdef bint has_finite_diagonal(Matrix L) noexcept nogil:
    cdef index j
    for j in range(L.rows):
        if not L.data[j + j * L.stride] < INFINITY:
            return False
    return True


cdef void forward(Matrix L, double* x) noexcept nogil:
    cdef int n = L.rows, stride = L.stride, step = 1
    cdef index j
    if n > NARROW:
        dtrsv("L", "N", "N", &n, L.data, &stride, x, &step)
        return
    for j in range(n):
        x[j] /= L.data[j + j * L.stride]
        add_multiple(n - j - 1, -x[j], L.data + j + 1 + j * L.stride, x + j + 1)


cdef void backward(Matrix L, double* x) noexcept nogil:
    cdef int n = L.rows, stride = L.stride, step = 1
    cdef index j
    if n > NARROW:
        dtrsv("L", "T", "N", &n, L.data, &stride, x, &step)
        return
    for j in range(n - 1, -1, -1):
        x[j] = (x[j] - inner_product(n - j - 1, L.data + j + 1 + j * L.stride, x + j + 1)) / L.data[j + j * L.stride]


@cython.final
cdef class Equalities:
    """Solves [M A'; A 0] by a factor L L' = M + A' diag(weights)^2 A, which is definite even where M is not.

    With B = L^-1 A', the multipliers have the matrix K = B'B.
    """

    def __init__(self, A):
        cdef index p = A.shape[0], n = A.shape[1]
        self.memory = Memory()
        self.scratch = Scratch(n)
        self.A = np.ascontiguousarray(A, float)
        self.weights = ones(p)
        self.weight = <double*>self.memory.data_of(self.weights)
        self.transposed = matrix(<double*>self.memory.data_of(self.A), n, p, max(n, 1))
        self.B = matrix(self.memory.doubles(n * p), n, p, max(n, 1))
        self.K = Triangle(p)

    def weighted_rows(self, diagonal):
        """diag(weights) A, for an M with this diagonal."""
        cdef Memory memory = Memory()
        rows = np.empty(self.A.shape)
        self.weigh(memory.doubles_of(diagonal, self.B.rows), 1, <double*>memory.data_of(rows))
        return rows

    def factor(self, L):
        cdef Memory memory = Memory()
        cdef index n = self.B.rows
        cdef Matrix triangle = matrix(memory.doubles_of(L.T, n * n), n, n, max(n, 1))
        with nogil:
            self.take_factor(triangle)

    def border(self, B):
        """In place of `factor`, for a caller that has computed B."""
        cdef Memory memory = Memory()
        assign(self.B.rows * self.B.cols, memory.doubles_of(B.T, self.B.rows * self.B.cols), self.B.data)
        with nogil:
            self.take_border()

    def project(self, w, by):
        """From w = L^-1 bx, returns L' dx and dy."""
        cdef Memory memory = Memory()
        cdef double* dy = memory.doubles(self.B.cols)
        w = np.array(w, float)
        self.eliminate(memory.doubles_of(w, self.B.rows), memory.doubles_of(by, self.B.cols), dy)
        return w, copied(self.B.cols, dy)

    cdef int weigh(self, const double* diagonal, index stride, double* rows) except -1 nogil:
        """The weights are as large as they can be without drowning any diagonal entry of M."""
        cdef index n = self.B.rows, i, j
        cdef double* roots = self.scratch.borrow()
        cdef double load
        for j in range(n):
            roots[j] = 1 / sqrt(diagonal[j * stride]) if diagonal[j * stride] > 0 else 0
        for i in range(self.B.cols):
            load = weighted_squares(n, roots, self.transposed.data + i * n)
            self.weight[i] = 1 / sqrt(load) if load > 0 else 1
            multiple(n, self.weight[i], self.transposed.data + i * n, rows + i * n)
        self.scratch.give_back(roots)
        return 0

    cdef int take_factor(self, Matrix L) except -1 nogil:
        if self.B.rows and self.B.cols:
            copy(self.transposed, self.B)
            trsm_left(L, False, self.B)
        return self.take_border()

    cdef int take_border(self) except -1 nogil:
        if self.B.rows and self.B.cols:
            syrk(1, self.B, True, 0, self.K.L)
            self.K.shift = 0
            self.K.factor(False)
        return 0

    cdef int eliminate(self, double* w, const double* by, double* dy) except -1 nogil:
        """u = K^-1 (B'w - by), w becomes w - B u, and dy = u + weights^2 by."""
        cdef int n = self.B.rows, p = self.B.cols, step = 1
        cdef double one = 1, minus_one = -1
        cdef index i
        if n == 0 or p == 0:
            clear(p, dy)
            return 0
        multiple(p, -1, by, dy)
        dgemv("T", &n, &p, &one, self.B.data, &n, w, &step, &one, dy, &step)
        forward(self.K.L, dy)
        backward(self.K.L, dy)
        dgemv("N", &n, &p, &minus_one, self.B.data, &n, dy, &step, &one, w, &step)
        for i in range(p):
            dy[i] += self.weight[i] * self.weight[i] * by[i]
        return 0
