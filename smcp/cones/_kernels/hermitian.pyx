"""Complex BLAS and LAPACK on all the Hermitian blocks at once.

A block of order n is *packed* in n * n reals, as a square by columns: the diagonal, with sqrt(2) times the real parts
below it, and sqrt(2) times their imaginary parts at the mirror images. So dot products are Re trace(A B).
*Squares* are complex, by columns. Of a Hermitian or triangular one only the lower triangle is read.
"""

import numpy as np

cimport scipy.linalg.cython_blas as blas
cimport scipy.linalg.cython_lapack as lapack
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from chompack._kernels.blas cimport index
from smcp.cones._kernels.boundary cimport lanczos

ctypedef double complex cplx

cdef double ROOT = sqrt(2.0), HALF_ROOT = sqrt(0.5), REAL_ZERO = 0, REAL_ONE = 1
cdef cplx ONE = 1, ZERO = 0
cdef int UNIT = 1

cdef enum:
    TILE = 8  # columns at a time, to write whole cache lines

ctypedef struct Square:
    int n
    cplx* data


cdef void unpack(int n, const double* packed, cplx* M) noexcept nogil:
    """The lower triangle, with zeros above it."""
    cdef double* parts = <double*>M
    cdef index i, j
    for j in range(n):
        memset(M + j * n, 0, (j + 1) * sizeof(cplx))
        parts[2 * (j + j * n)] = packed[j + j * n]
        for i in range(j + 1, n):
            parts[2 * (i + j * n)], parts[2 * (i + j * n) + 1] = HALF_ROOT * packed[i + j * n], HALF_ROOT * packed[j + i * n]


cdef void pack(int n, const cplx* M, double* packed) noexcept nogil:
    cdef const double* parts = <double*>M
    cdef index i, j
    for j in range(n):
        packed[j + j * n] = parts[2 * (j + j * n)]
        for i in range(j + 1, n):
            packed[i + j * n], packed[j + i * n] = ROOT * parts[2 * (i + j * n)], ROOT * parts[2 * (i + j * n) + 1]


cdef void add_product(const void* matrix, const double* x, double* y) noexcept nogil:
    cdef Square* M = <Square*>matrix
    blas.zhemv("L", &M.n, &ONE, M.data, &M.n, <cplx*>x, &UNIT, &ONE, <cplx*>y, &UNIT)


cdef class Blocks:
    cdef const index[::1] order, start, corner
    cdef index count, size, widest

    def __init__(self, order):
        self.order, self.count, self.widest = order, len(order), order.max()
        self.start, self.corner = np.append(0, np.cumsum(order * order)), np.append(0, np.cumsum(order))
        self.size = self.start[self.count]

    def __reduce__(self):
        return Blocks, (np.asarray(self.order),)

    def cholesky(self, const double[::1] u):
        """The factors, or None if a block is not positive definite."""
        cdef cplx[::1] L = np.empty(self.size, complex)
        cdef int n, info = 0
        cdef index k
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                unpack(n, &u[self.start[k]], &L[self.start[k]])
                lapack.zpotrf("L", &n, &L[self.start[k]], &n, &info)
                if info or not L[self.start[k + 1] - 1].real > 0:
                    with gil:
                        return None
        return L.base

    def inverted(self, factors):
        cdef cplx[::1] L = factors.copy()
        cdef int n, info
        cdef index k
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                lapack.ztrtri("L", "N", &n, &L[self.start[k]], &n, &info)
        return L.base

    def times(self, const cplx[::1] L, bint adjoint, squares):
        """L M, or L* M, for triangular L."""
        cdef cplx[::1] M = squares.copy()
        cdef int n
        cdef index k
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                blas.ztrmm("L", "L", "C" if adjoint else "N", "N", &n, &n, &ONE, <cplx*>&L[self.start[k]], &n,
                           &M[self.start[k]], &n)
        return M.base

    def gram(self, const cplx[::1] squares, bint adjoint):
        """M M*, or M* M, packed."""
        cdef double[::1] image = np.empty(self.size)
        cdef cplx[::1] C = np.empty(self.widest**2, complex)
        cdef int n
        cdef index k
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                blas.zherk("L", "C" if adjoint else "N", &n, &n, &REAL_ONE, <cplx*>&squares[self.start[k]], &n, &REAL_ZERO,
                           &C[0], &n)
                pack(n, &C[0], &image[self.start[k]])
        return image.base

    def congruent(self, const cplx[::1] L, const double[::1] u, bint inverse):
        """L* U L, or L^-1 U L^-*, for triangular L."""
        cdef double[::1] image = np.empty(self.size)
        cdef cplx[::1] M = np.empty(2 * self.widest**2, complex)
        cdef int n, info, kind = 1 if inverse else 2
        cdef index k
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                unpack(n, &u[self.start[k]], &M[0])
                memcpy(&M[n * n], &L[self.start[k]], n * n * sizeof(cplx))  # LAPACK conjugates it in place for a while
                lapack.zhegst(&kind, "L", &n, &M[0], &n, &M[n * n], &n, &info)
                pack(n, &M[0], &image[self.start[k]])
        return image.base

    def factor_columns(self, const cplx[::1] L, const double[:, ::1] columns, double[:, :] rows):
        """Column j of `rows` becomes L^-1 U L^-*, where U is columns[j]."""
        cdef cplx[:, ::1] M = np.empty((2, self.widest**2), complex)
        cdef double[:, ::1] tile = np.empty((TILE, self.widest**2))
        cdef int n, info
        cdef index k, i, j, part, first, width, count = columns.shape[0]
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                memcpy(&M[1, 0], &L[self.start[k]], n * n * sizeof(cplx))  # as in `congruent`
                for part in range((count + TILE - 1) // TILE):
                    first = part * TILE
                    width = min(<index>TILE, count - first)
                    for j in range(width):
                        unpack(n, &columns[first + j, self.start[k]], &M[0, 0])
                        lapack.zhegst(&UNIT, "L", &n, &M[0, 0], &n, &M[1, 0], &n, &info)
                        pack(n, &M[0, 0], &tile[j, 0])
                    for i in range(n * n):
                        for j in range(width):
                            rows[self.start[k] + i, first + j] = tile[j, i]

    def transformed(self, const cplx[::1] B, const double[::1] u, bint adjoint):
        """B U B*, or B* U B. With U = T + T* and T lower triangular, the first is (B T) B* + B (B T)*."""
        cdef double[::1] image = np.empty(self.size)
        cdef cplx[::1] room = np.empty(2 * self.widest**2, complex)
        cdef cplx* T = &room[0]
        cdef cplx* W
        cdef int n
        cdef index k, j
        with nogil:
            for k in range(self.count):
                n, W = self.order[k], T + self.order[k] ** 2
                unpack(n, &u[self.start[k]], T)
                for j in range(n):
                    T[j + j * n] = T[j + j * n].real / 2
                memcpy(W, &B[self.start[k]], n * n * sizeof(cplx))
                blas.ztrmm("L" if adjoint else "R", "L", "N", "N", &n, &n, &ONE, T, &n, W, &n)
                blas.zher2k("L", "C" if adjoint else "N", &n, &n, &ONE, W, &n, <cplx*>&B[self.start[k]], &n, &REAL_ZERO, T, &n)
                pack(n, T, &image[self.start[k]])
        return image.base

    def anticommutator(self, const double[::1] a, const double[::1] b):
        """A B + B A."""
        cdef double[::1] image = np.empty(self.size)
        cdef cplx[:, ::1] M = np.empty((3, self.widest**2), complex)
        cdef int n
        cdef index k, i, j, m
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                for m in range(2):
                    unpack(n, &b[self.start[k]] if m else &a[self.start[k]], &M[m, 0])
                    for j in range(n):
                        for i in range(j + 1, n):
                            M[m, j + i * n] = M[m, i + j * n].conjugate()
                blas.zher2k("L", "N", &n, &n, &ONE, &M[0, 0], &n, &M[1, 0], &n, &REAL_ZERO, &M[2, 0], &n)
                pack(n, &M[2, 0], &image[self.start[k]])
        return image.base

    def eigen(self, const double[::1] u):
        """The ascending eigenvalues and their vectors."""
        cdef int n = self.widest, info = 0, room = n * n + 66 * n, reals = 2 * n * n + 5 * n + 1, integers = 5 * n + 3
        cdef cplx[::1] Q = np.empty(self.size, complex), work = np.empty(room, complex)
        cdef double[::1] values = np.empty(self.corner[self.count]), real_work = np.empty(reals)
        cdef int[::1] whole = np.empty(integers, np.intc)
        cdef index k
        with nogil:
            for k in range(self.count):
                n = self.order[k]
                unpack(n, &u[self.start[k]], &Q[self.start[k]])
                lapack.zheevd("V", "L", &n, &Q[self.start[k]], &n, &values[self.corner[k]], &work[0], &room,
                              &real_work[0], &reals, &whole[0], &integers, &info)
                if info:
                    break
        if info:
            raise np.linalg.LinAlgError("an eigendecomposition failed")
        return values.base, Q.base

    def least_eigenvalue(self, const double[::1] u):
        """Or zero, if that is less. By the Lanczos method, so perhaps a little too large."""
        cdef cplx[::1] M = np.empty(self.widest**2 + 2 * self.widest, complex)
        cdef double least = 0
        cdef Square block
        cdef index k
        with nogil:
            for k in range(self.count):
                block.n, block.data = self.order[k], &M[0]
                unpack(block.n, &u[self.start[k]], &M[0])
                least = lanczos(2 * block.n, add_product, &block, least, <double*>&M[block.n * block.n])
        return least

    def add_schur(self, const double[::1] inverse, groups, double[::1] target, const index[::1] base,
                  const index[::1] slot, index part, index parts):
        """For groups p <= q of a block, add Re trace(A Y B Y) at base[p] + slot[q], if slot[p] % parts == part.

        A constraint is a sum of terms w e_i e_j* and their adjoints. It meets the later ones entry by entry, or
        through the matrix Y A Y if that is cheaper.
        """
        cdef const index[::1] block_group = groups.block_group, first = groups.group_entry
        cdef const int[::1] row = groups.row, col = groups.col
        cdef const cplx[::1] weight = groups.weight
        cdef cplx[:, ::1] M = np.empty((4, self.widest**2), complex)
        cdef index[::1] place = np.empty(self.widest, np.intp)
        cdef cplx* Y = &M[0, 0]
        cdef cplx* U = &M[1, 0]
        cdef double* column
        cdef double total
        cdef int n
        cdef index k, p, q, e, f, i, j, end, terms, later
        with nogil:
            for k in range(self.count):
                n, end = self.order[k], block_group[k + 1]
                unpack(n, &inverse[self.start[k]], Y)
                for j in range(n):
                    for i in range(j + 1, n):
                        Y[j + i * n] = Y[i + j * n].conjugate()
                for p in range(block_group[k], end):
                    if slot[p] % parts != part:
                        continue
                    column, terms = &target[base[p]], first[p + 1] - first[p]
                    later = first[end] - first[p]
                    if 2 * terms * later < n * n * (1 + min(terms, <index>n) // 4) + later:
                        for e in range(first[p], first[p + 1]):
                            for i in range(n):
                                U[i] = weight[e] * Y[i + row[e] * n]
                            add_pairs(<double*>U, <double*>(Y + col[e] * n), end - p, &first[p], &row[0], &col[0],
                                      <double*>&weight[0], &slot[p], column)
                        continue
                    if 8 * terms > n * n:
                        dense_image(n, Y, terms, &row[first[p]], &col[first[p]], &weight[first[p]], &M[2, 0], U)
                    else:
                        sparse_image(n, Y, terms, &row[first[p]], &col[first[p]], &weight[first[p]], &M[2, 0], U, &place[0])
                    for q in range(p, end):
                        total = 0
                        for f in range(first[q], first[q + 1]):
                            total += weight[f].real * U[row[f] + col[f] * n].real + weight[f].imag * U[row[f] + col[f] * n].imag
                        column[slot[q]] += 2 * total


cdef void dense_image(int n, cplx* Y, index terms, const int* row, const int* col, const cplx* weight, cplx* work,
                      cplx* U) noexcept nogil:
    """U = Y (T + T*) Y, for the lower triangular T with these terms. `work` holds two squares."""
    cdef index e
    memset(U, 0, <index>n * n * sizeof(cplx))
    for e in range(terms):
        U[row[e] + <index>col[e] * n] += weight[e]
    memcpy(work, Y, <index>n * n * sizeof(cplx))
    blas.ztrmm("R", "L", "N", "N", &n, &n, &ONE, U, &n, work, &n)
    blas.zher2k("L", "N", &n, &n, &ONE, work, &n, Y, &n, &REAL_ZERO, U, &n)


cdef void sparse_image(int n, cplx* Y, index terms, const int* row, const int* col, const cplx* weight, cplx* work,
                       cplx* U, index* place) noexcept nogil:
    """The same, from only the columns of T that have a term."""
    cdef cplx* YT = work + <index>n * n
    cdef int width = 0
    cdef index e, j
    for j in range(n):
        place[j] = -1
    for e in range(terms):
        j = col[e]
        if place[j] < 0:
            place[j], width = width, width + 1
            memcpy(work + place[j] * n, Y + j * n, n * sizeof(cplx))
            memset(YT + place[j] * n, 0, n * sizeof(cplx))
        blas.zaxpy(&n, <cplx*>&weight[e], Y + <index>row[e] * n, &UNIT, YT + place[j] * n, &UNIT)
    blas.zher2k("L", "N", &n, &width, &ONE, YT, &n, work, &n, &REAL_ZERO, U, &n)


cdef void add_pairs(const double* x, const double* y, index count, const index* first, const int* row, const int* col,
                    const double* weight, const index* slot, double* column) noexcept nogil:
    """The inner products of x y* + y x* with so many constraints. Each weight is real or imaginary."""
    cdef index q, f, c, d
    cdef double total
    for q in range(count):
        total = 0
        for f in range(first[q], first[q + 1]):
            c, d = 2 * row[f], 2 * col[f]
            if weight[2 * f]:
                total += weight[2 * f] * (x[c] * y[d] + x[c + 1] * y[d + 1] + y[c] * x[d] + y[c + 1] * x[d + 1])
            else:
                total += weight[2 * f + 1] * (x[c + 1] * y[d] - x[c] * y[d + 1] + y[c + 1] * x[d] - y[c] * x[d + 1])
        column[slot[q]] += 2 * total
