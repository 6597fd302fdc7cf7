"""Dense semidefinite blocks, all in one call.

The scaling point is W = C C', so that R[U] = C^-1 U C^-T. In the basis B the slack and the multiplier are the same
diagonal matrix: B' S B = diag(v) and B diag(v) B' = Z.
"""

cimport cython
from libc.math cimport sqrt

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport Layout, Supernode, load, panel, store
from smcp._kernels.memory cimport Scratch, copied, copy_from
from smcp._kernels.vectors cimport assign, clear
from smcp.cones._kernels.boundary cimport least_eigenvalue
from smcp.cones._kernels.cone cimport Kernel


cdef extern from "jacobi.h" nogil:
    enum: BATCH, WIDEST_JACOBI
    void eigenvectors_from_factors(index n, index count, double** matrices, double** values)

ExteriorError = np.linalg.LinAlgError


cdef inline Matrix block(const Supernode* s, double* work, index number) noexcept nogil:
    """One of the temporary matrices of this block's order."""
    return matrix(work + number * s.n * s.n, s.n, s.n, s.n)


@cython.final
cdef class DenseKernel(Kernel):
    cdef Layout layout
    cdef Scratch scratch
    cdef double* slack  # L, with L L' = S
    cdef double* factors_of_w  # C
    cdef double* inverses  # C^-1
    cdef double* bases  # B
    cdef double* values  # v

    def __init__(self, cone, Layout layout):
        super().__init__(cone)
        self.layout = layout
        self.scratch = Scratch(3 * layout.widest * layout.widest + 5 * layout.widest)
        self.slack = self.memory.doubles(layout.panel_size)
        self.factors_of_w = self.memory.doubles(layout.panel_size)
        self.inverses = self.memory.doubles(layout.panel_size)
        self.bases = self.memory.doubles(layout.panel_size)
        self.values = self.memory.doubles(layout.order)

    def factors(self):
        return (copied(self.layout.panel_size, self.factors_of_w),)

    def load(self, panels):
        copy_from(panels, self.layout.panel_size, self.factors_of_w)
        self.invert()

    cdef void invert(self) noexcept nogil:
        cdef index k
        assign(self.layout.panel_size, self.factors_of_w, self.inverses)
        for k in range(self.layout.count):
            trtri(panel(self.layout.nodes + k, self.inverses))

    cdef bint admit(self, const double* point) except -1 nogil:
        cdef const Supernode* s
        cdef index k
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            load(point + s.entry, s.n, panel(s, self.slack))
            if potrf(panel(s, self.slack)):
                return False
        return True

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        cdef double* work = self.scratch.borrow()
        cdef const Supernode* s
        cdef index k, failed = 0
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            load(z + s.entry, s.n, block(s, work, 0))
            failed = potrf(block(s, work, 0))
            if failed:
                break
        self.scratch.give_back(work)
        return not failed

    cdef int scale(self, const double* point, const double* z, double* v) except -1 nogil:
        cdef double* work = self.scratch.borrow()
        cdef bint exists = self.nesterov_todd(z, work)
        self.scratch.give_back(work)
        if not exists:
            raise ExteriorError("a dual block is not positive definite")
        self.invert()
        cdef const Supernode* s
        cdef index k, j
        clear(self.size, v)
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            for j in range(s.n):
                v[0] = self.values[s.column + j]
                v += s.n - j
        return 0

    cdef bint nesterov_todd(self, const double* z, double* work) noexcept nogil:
        """The factor of the W with W Z W = S, without forming W. Returns whether it exists.

        With L' Z L = Q diag(v)^2 Q', it is L K, where K K' = Q diag(v)^-1 Q'. Near the central path that matrix is well
        conditioned, however ill conditioned S and Z are. The basis is L^-T Q diag(v)^1/2.
        """
        cdef const Supernode* s
        cdef Matrix L, K, Q, F
        cdef index k, i, j
        cdef double scale
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            load(z + s.entry, s.n, panel(s, self.bases))
            congruence(panel(s, self.slack), True, panel(s, self.bases), work)
        if not diagonalise(self.layout, self.bases, self.values):
            return False
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            L = panel(s, self.slack)
            K = panel(s, self.factors_of_w)
            Q = panel(s, self.bases)
            F = block(s, work, 0)
            for j in range(s.n):
                self.values[s.column + j] = sqrt(self.values[s.column + j])
                scale = sqrt(self.values[s.column + j])
                for i in range(s.n):
                    F.data[i + j * s.n] = Q.data[i + j * s.n] * (1 / scale)
                    Q.data[i + j * s.n] *= scale
            trsm_left(L, True, Q)
            syrk(1, F, False, 0, K)
            if potrf(K):
                return False
            clear_upper(K)
            trmm_left(L, False, K)
        return True

    cdef int congruent(self, const double* triangles, bint transpose, bint twice, const double* u,
                       double* image) except -1 nogil:
        """T U T', or T' U T, and if `twice` then the other of the two."""
        cdef double* work = self.scratch.borrow()
        cdef const Supernode* s
        cdef Matrix U
        cdef index k
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            U = block(s, work, 0)
            load(u + s.entry, s.n, U)
            congruence(panel(s, triangles), transpose, U, block(s, work, 1).data)
            if twice:
                congruence(panel(s, triangles), not transpose, U, block(s, work, 1).data)
            store(U, s.n, image + s.entry)
        self.scratch.give_back(work)
        return 0

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        return self.congruent(self.inverses, False, False, u, image)

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        return self.congruent(self.inverses, False, True, u, image)

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        return self.congruent(self.factors_of_w, True, True, u, image)

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        cdef double* work = self.scratch.borrow()
        cdef const Supernode* s
        cdef index k
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            of_point[0] += squares_of_gram(panel(s, self.factors_of_w), block(s, work, 0))
            of_inverse[0] += squares_of_gram(panel(s, self.inverses), block(s, work, 0))
        self.scratch.give_back(work)
        return 0

    cdef int change_basis(self, bint transpose, const double* u, double* image) except -1 nogil:
        cdef double* work = self.scratch.borrow()
        cdef const Supernode* s
        cdef index k
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            load(u + s.entry, s.n, block(s, work, 0))
            transform(panel(s, self.bases), transpose, block(s, work, 0), block(s, work, 1))
            store(block(s, work, 0), s.n, image + s.entry)
        self.scratch.give_back(work)
        return 0

    cdef int scaled(self, const double* ds, double* image) except -1 nogil:
        return self.change_basis(True, ds, image)

    cdef int unscaled(self, const double* u, double* image) except -1 nogil:
        return self.change_basis(False, u, image)

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        """V U + U V = 2 target I - (A B + B A), where V = diag(v)."""
        cdef double* work = self.scratch.borrow()
        cdef const Supernode* s
        cdef const double* v
        cdef Matrix A, B, U
        cdef index k, i, j
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            U = block(s, work, 0)
            A = block(s, work, 1)
            B = block(s, work, 2)
            v = self.values + s.column
            load(a + s.entry, s.n, A)
            load(b + s.entry, s.n, B)
            mirror(A)
            mirror(B)
            syr2k(-1, A, B, False, 0, U)
            for j in range(s.n):
                U.data[j + j * s.n] += 2 * target
                for i in range(j, s.n):
                    U.data[i + j * s.n] /= v[i] + v[j]
            store(U, s.n, u + s.entry)
        self.scratch.give_back(work)
        return 0

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        cdef double* work = self.scratch.borrow()
        cdef const Supernode* s
        cdef index k
        for k in range(self.layout.count):
            s = self.layout.nodes + k
            least = -least_eigenvalue(s.n, u + s.entry, self.values + s.column, -least, work)
        self.scratch.give_back(work)
        return least


cdef double squares_of_gram(Matrix L, Matrix work) noexcept nogil:
    """The squared Frobenius norm of L L'."""
    cdef double total = 0
    cdef double* column
    cdef index j
    copy_lower(L, work)
    square(work)
    for j in range(L.rows):
        column = work.data + j + j * work.stride
        total += 2 * inner_product(L.rows - j, column, column) - column[0] * column[0]
    return total


cdef bint diagonalise(Layout layout, double* blocks, double* values) noexcept nogil:
    """Replace each block by its eigenvectors, if all are positive definite. Small ones of one order go in batches."""
    cdef double* matrices[WIDEST_JACOBI + 1][BATCH]
    cdef double* spectra[WIDEST_JACOBI + 1][BATCH]
    cdef index waiting[WIDEST_JACOBI + 1]
    cdef index left[WIDEST_JACOBI + 1]
    cdef const Supernode* s
    cdef Matrix Q
    cdef index k, n
    for n in range(WIDEST_JACOBI + 1):
        waiting[n] = left[n] = 0
    for k in range(layout.count):
        if layout.nodes[k].n <= WIDEST_JACOBI:
            left[layout.nodes[k].n] += 1
    for k in range(layout.count):
        s = layout.nodes + k
        n, Q = s.n, panel(s, blocks)
        if n > WIDEST_JACOBI or waiting[n] + left[n] < 2:
            if syevd(Q, True, values + s.column) or not values[s.column] > 0:
                return False
            continue
        if potrf(Q):
            return False
        matrices[n][waiting[n]], spectra[n][waiting[n]] = Q.data, values + s.column
        waiting[n], left[n] = waiting[n] + 1, left[n] - 1
        if waiting[n] == BATCH or left[n] == 0:
            eigenvectors_from_factors(n, waiting[n], matrices[n], spectra[n])
            waiting[n] = 0
    return True


cdef void transform(Matrix B, bint t, Matrix X, Matrix work) noexcept nogil:
    """X = B X B', or B' X B, in 3 n^3 operations: with X = T + T' and T lower triangular, it is (B T) B' + B (B T)'."""
    cdef index j
    for j in range(X.rows):
        X.data[j + j * X.stride] *= 0.5
    copy(B, work)
    if t:
        trmm_left(X, False, work)
    else:
        trmm_right(work, X, False)
    syr2k(1, work, B, t, 0, X)
