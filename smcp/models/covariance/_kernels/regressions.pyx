"""Block coordinate ascent on the dual: maximise log det W, with |W - R| <= weights and a unit diagonal.

With the rest of W fixed, its best column j is W b, where b minimises b'W b / 2 - r.b + w.|b| with b[j] = 0. That lasso
is solved on the block of its active variables, which the others join as they break their conditions.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport *

from smcp.runtime import parallel

cdef enum:
    ROUNDS = 50  # of joining, and of exact solves on one block: a lasso needs a few, unless rounding defeats it
    LEAST_PASSES = 4  # over a block before an exact solve, which costs as much as about
    ORDER_A_PASS = 12  # one more for each so many variables
    FEW = 16  # so many variables, or as many as are active, may always join at once
    PATIENCE = 20_000_000  # multiplications between two looks at the clock and at Ctrl-C


cdef class Regressions:
    """It updates W in place, and B, whose row j is the b of column j."""

    cdef double[:, ::1] W, B
    cdef index[::1] active
    cdef double[::1] b, r, w, residual, target  # on the active variables; the residual is r - W b
    cdef double[::1] column, block, factor
    cdef index count
    cdef double work  # since the last look

    def __init__(self, W, B):
        cdef index n = len(W)
        self.W = W
        self.B = B
        self.active = np.empty(n, np.intp)
        self.b, self.r, self.w, self.residual, self.target, self.column = np.empty((6, n))
        self.block, self.factor = np.empty((2, n * n))  # only the pages that are used take memory

    def update(self, index first, const double[:, ::1] R, const double[:, ::1] weights, double tolerance,
               double[::1] variances):
        """The columns from `first` on, one for each row of R. Returns the largest change in W.

        variances[j] becomes 1 - b'W b, which is 1 / K[j, j]. If that is not positive, W's column stays as it was.
        """
        cdef index i, j, k, n = self.W.shape[0]
        cdef double change = 0
        cdef double* column = &self.column[0]
        with nogil:
            for k in range(R.shape[0]):
                j = first + k
                self.regress(j, &R[k, 0], &weights[k, 0], tolerance)
                variances[j] = 1 - inner_product(n, &self.B[j, 0], column)
                if not variances[j] > 0:
                    continue
                column[j] = 1
                for i in range(n):
                    change = max(change, fabs(column[i] - self.W[j, i]))
                    self.W[j, i] = column[i]
                    self.W[i, j] = column[i]
        return change

    cdef int spend(self, double multiplications) except -1 nogil:
        """One column with a thousand active variables can take seconds."""
        self.work += multiplications
        if self.work > PATIENCE:
            self.work = 0
            with gil:
                parallel.checkpoint()
        return 0

    cdef int regress(self, index j, const double* r, const double* w, double tolerance) except -1 nogil:
        """Leaves b in B[j], and W b in `column`."""
        cdef index i, a, _, n = self.W.shape[0]
        cdef double* b = &self.B[j, 0]
        cdef double* column = &self.column[0]
        self.count = 0
        for i in range(n):
            if b[i] != 0:
                self.activate(i, b[i], r[i], w[i])
        for _ in range(ROUNDS):
            self.solve_block(tolerance)
            for a in range(self.count):
                b[self.active[a]] = self.b[a]
            self.drop_zeros()
            memset(column, 0, n * sizeof(double))
            add_rows(self.count, &self.active[0], &self.b[0], 1, &self.W[0, 0], n, n, column)
            self.spend(<double>n * (self.count + 1))
            column[j] = r[j]  # so that it never joins
            if not self.join(b, r, w, tolerance):
                break
        return 0

    cdef inline void activate(self, index i, double b, double r, double w) noexcept nogil:
        self.active[self.count] = i
        self.b[self.count] = b
        self.r[self.count] = r
        self.w[self.count] = w
        self.count += 1

    cdef void drop_zeros(self) noexcept nogil:
        cdef index a, count = self.count
        self.count = 0
        for a in range(count):
            if self.b[a] != 0:
                self.activate(self.active[a], self.b[a], self.r[a], self.w[a])

    cdef bint join(self, const double* b, const double* r, const double* w, double tolerance) noexcept nogil:
        """Activate the zeros that break their conditions, or the worst if they are many. Returns whether any did."""
        cdef const double* column = &self.column[0]
        cdef index i, broken = 0, n = self.W.shape[0]
        cdef double excess, worst = 0
        for i in range(n):
            excess = fabs(r[i] - column[i]) - w[i]
            if excess > tolerance and b[i] == 0:
                broken += 1
                worst = max(worst, excess)
        if broken > max(self.count, <index>FEW):
            tolerance = max(tolerance, worst / 2)
        for i in range(n if broken else 0):
            if fabs(r[i] - column[i]) - w[i] > tolerance and b[i] == 0:
                self.activate(i, 0, r[i], w[i])
        return broken > 0

    cdef int solve_block(self, double tolerance) except -1 nogil:
        """Coordinate descent finds the signs, and where it is slow an exact solve with those signs follows."""
        cdef index a, c, _, passes, m = self.count
        cdef double* G = &self.block[0]
        cdef const double* row
        for a in range(m):
            row = &self.W[self.active[a], 0]
            for c in range(m):
                G[a * m + c] = row[self.active[c]]
        self.renew_residual()
        for _ in range(ROUNDS):
            for passes in range(LEAST_PASSES + m // ORDER_A_PASS):
                self.spend(<double>m * m)
                if self.descend() <= max(tolerance, self.rounding()):
                    return 0
            while self.step_is_blocked():
                self.spend(<double>m * m * m / 6)
        return 0

    cdef double rounding(self) noexcept nogil:
        """What is left in the sum of the residuals at best."""
        return DBL_EPSILON * self.count * (1 + sqrt(inner_product(self.count, &self.b[0], &self.b[0])))

    cdef double descend(self) noexcept nogil:
        """One pass of coordinate descent. Returns the sum of the changes, which bounds the error that is left."""
        cdef index a, m = self.count
        cdef double free, change, total = 0
        for a in range(m):
            free = self.b[a] + self.residual[a]
            change = copysign(max(fabs(free) - self.w[a], 0.0), free) - self.b[a]
            if change != 0:
                self.b[a] += change
                add_multiple(m, -change, &self.block[a * m], &self.residual[0])
                total += fabs(change)
        return total

    cdef bint step_is_blocked(self) noexcept nogil:
        """Move b towards the minimum with its signs and zeros. Returns whether an entry reached zero first."""
        cdef index a, c, blocking = -1, m = self.count
        cdef Matrix L = matrix(&self.factor[0], m, m, m), step = matrix(&self.target[0], m, 1, m)
        cdef double length = 1
        for a in range(m):
            step.data[a] = self.residual[a] - copysign(self.w[a], self.b[a]) if self.b[a] != 0 else 0
            for c in range(a, m):
                L.data[a * m + c] = self.block[a * m + c] if self.b[a] != 0 and self.b[c] != 0 else a == c
        if potrf(L):
            return False
        trsm_left(L, False, step)
        trsm_left(L, True, step)
        for a in range(m):
            if self.w[a] > 0 and self.b[a] * (self.b[a] + length * step.data[a]) < 0:
                length = -self.b[a] / step.data[a]
                blocking = a
        add_multiple(m, length, step.data, &self.b[0])
        if blocking >= 0:
            self.b[blocking] = 0
        self.renew_residual()
        return blocking >= 0

    cdef void renew_residual(self) noexcept nogil:
        cdef index a, m = self.count
        for a in range(m):
            self.residual[a] = self.r[a] - inner_product(m, &self.block[a * m], &self.b[0])
