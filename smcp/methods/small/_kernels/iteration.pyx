"""The iteration of `methods/self_dual` on dense matrices. With B the cones' scaling, F = B G, and v = B s, a direction has

    P dx + A'dy + F'b + c dtau = -eta rx,    A dx - (right side) dtau = -eta ry,    F dx + a - B h dtau = -eta B rz,

for a = B ds and b = B^-T dz, whose sum is given. It is one with dtau = 0, plus a multiple of one with dtau = 1.
"""

from cpython.ref cimport PyObject
from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from chompack._kernels.blas cimport *
from smcp.methods.self_dual import parameters
from smcp.methods.small._kernels.parts cimport Part

cdef double FRACTION = parameters.FRACTION, FRACTION_GAIN = parameters.FRACTION_GAIN
cdef double LEAST_CENTRING = parameters.LEAST_CENTRING
cdef double SHIFT = 1e-14, EQUALITY_SHIFT = 1e-10  # of the diagonals. Equalities that repeat then share their multiplier
cdef double LEAST_TAU = 1e-5  # a smaller one means large iterates or a ray, which call for the whole solver

ctypedef double* Vector

ctypedef struct Direction:
    Vector x, y, a, b
    double tau, kappa


cdef class Iteration:
    """For the scaled problems whose [G; A] has this pattern."""

    cdef readonly object x, y, s, z
    cdef readonly double tau
    cdef readonly index count
    cdef list parts
    cdef PyObject** owner  # of each row
    cdef const index[::1] start_of, row
    cdef index n, m, p, degree
    cdef double kappa, pivot
    cdef double[::1] arena, identity
    cdef index used
    cdef const double[::1] values, c, side, P
    cdef Matrix F, M, A, C, K  # C = L^-1 A' for the factor L of M, and K = C'C
    cdef Direction d, unit, change
    cdef Vector px, py, ps, pz, rx, ry, rz, Px, v, total, scaled, weights, left, rest

    def __init__(self, parts, pattern, index equalities, double[::1] identity):
        cdef Part part
        cdef index i, n = pattern.shape[1], m = pattern.shape[0] - equalities, p = equalities
        self.parts, self.n, self.m, self.p, self.identity = list(parts), n, m, p, identity
        self.start_of, self.row = np.asarray(pattern.indptr, np.intp), np.asarray(pattern.indices, np.intp)
        self.degree, self.arena = sum([part.degree for part in parts]), np.zeros((n + p + 30) * (m + n + 2 * p + 1))
        self.x, self.y = self.shared(&self.px, n), self.shared(&self.py, p)
        self.s, self.z = self.shared(&self.ps, m), self.shared(&self.pz, m)
        self.rx, self.Px, self.left = self.take(n), self.take(n), self.take(n)
        self.ry, self.weights, self.rest = self.take(p), self.take(p), self.take(p)
        self.rz, self.v, self.total, self.scaled = self.take(m), self.take(m), self.take(m), self.take(m)
        self.d, self.unit, self.change = self.direction(), self.direction(), self.direction()
        self.F, self.M, self.K = self.matrix(m + p, n), self.matrix(n, n), self.matrix(p, p)
        self.A, self.C, self.owner = self.matrix(n, p), self.matrix(n, p), <PyObject**>self.take(m)
        for part in parts:
            for i in range(part.size):
                self.owner[part.first + i] = <PyObject*>part

    cdef double* take(self, index count):
        self.used += count
        return &self.arena[self.used - count]

    cdef object shared(self, double** address, index count):
        address[0] = self.take(count)
        return self.arena.base[self.used - count : self.used]

    cdef Matrix matrix(self, index rows, index cols):
        return matrix(self.take(rows * cols), rows, cols, max(rows, 1))

    cdef Direction direction(self):
        cdef Vector x = self.take(self.n + self.p + 2 * self.m)
        return Direction(x, x + self.n, x + self.n + self.p, x + self.n + self.p + self.m, 0, 0)

    def start(self, const double[::1] values, const double[::1] c, const double[::1] side, const double[::1] P):
        """From the identity. P is dense and flat."""
        cdef index j, k
        self.values, self.c, self.side, self.P, self.tau, self.kappa, self.count = values, c, side, P, 1, 1, 0
        memset(self.px, 0, (self.n + self.p) * sizeof(double))
        for k in range(self.m):
            self.ps[k] = self.pz[k] = self.identity[k]
        for j in range(self.n):
            for k in range(self.start_of[j], self.start_of[j + 1]):
                if self.row[k] >= self.m:
                    self.A.data[j + (self.row[k] - self.m) * self.n] = values[k]

    def run(self, double tol, index limit):
        """Whether the scaled errors reach the tolerance before so many iterations have been made."""
        cdef double mu, sigma, step
        cdef Part part
        cdef index i
        while not self.residuals() <= tol:
            if self.count >= limit or not (self.tau > LEAST_TAU and self.factor()):
                return False
            mu = (inner_product(self.m, self.ps, self.pz) + self.tau * self.kappa) / (self.degree + 1)
            for i in range(self.m):
                self.total[i] = -self.v[i]
            self.solve(1, -self.tau * self.kappa)
            sigma = max((1 - min(1.0, self.longest())) ** 3, LEAST_CENTRING)
            for part in self.parts:
                i = part.first
                part.aim(self.v + i, sigma * mu, self.d.a + i, self.d.b + i, self.total + i)
            add_multiple(self.m, -1, self.v, self.total)
            self.solve(1 - sigma, sigma * mu - self.tau * self.kappa - self.d.tau * self.d.kappa)
            step = self.longest()
            self.move(min(1.0, step * (FRACTION + FRACTION_GAIN * min(1.0, step))), 1 - sigma)
            self.count += 1
        return True

    cdef double residuals(self):
        """Returns the worst error, each over the size of its terms."""
        cdef index i, j, k, n = self.n, m = self.m, p = self.p
        cdef double tau = self.tau, cost = inner_product(n, &self.c[0], self.px), bound = 0, quadratic
        for i in range(m):
            self.rz[i], bound = self.ps[i] - tau * self.side[i], bound + self.side[i] * self.pz[i]
        for i in range(p):
            self.ry[i], bound = -tau * self.side[m + i], bound + self.side[m + i] * self.py[i]
        for j in range(n):
            self.Px[j] = 0 if self.P is None else inner_product(n, &self.P[j * n], self.px)
            self.rx[j] = self.Px[j] + tau * self.c[j]
            for k in range(self.start_of[j], self.start_of[j + 1]):
                i = self.row[k]
                self.rx[j] += self.values[k] * (self.pz[i] if i < m else self.py[i - m])
                (self.rz + i if i < m else self.ry + i - m)[0] += self.values[k] * self.px[j]
        quadratic = inner_product(n, self.px, self.Px) / tau
        cdef double size = 0.03 * tau + fabs(cost) + fabs(bound) + quadratic
        cdef double gap = max(fabs(cost + bound + quadratic), inner_product(m, self.ps, self.pz) / tau) / size
        cdef double primal = sqrt(inner_product(m, self.rz, self.rz) + inner_product(p, self.ry, self.ry))
        return max(gap, primal / tau, 10 * sqrt(inner_product(n, self.rx, self.rx)) / tau)

    cdef bint factor(self):
        """As `kkt.cholesky`, and then the direction with dtau = 1."""
        cdef index i, j, k, n = self.n, m = self.m, p = self.p, rows = m + p
        cdef double* column
        cdef double square
        cdef Part part
        for part in self.parts:
            if not part.scale(self.ps + part.first, self.pz + part.first, self.v + part.first):
                return False
        memset(self.F.data, 0, rows * n * sizeof(double))
        memset(self.weights, 0, p * sizeof(double))
        for j in range(n):
            column = self.F.data + j * rows
            for k in range(self.start_of[j], self.start_of[j + 1]):
                if self.row[k] < m:
                    part = <Part>self.owner[self.row[k]]
                    part.add_column(self.row[k] - part.first, self.values[k], column + part.first)
            square = inner_product(m, column, column) + (0 if self.P is None else self.P[j + j * n])
            for i in range(p if square > 0 else 0):
                self.weights[i] += self.A.data[j + i * n] ** 2 / square
        for i in range(p):
            self.weights[i] = 1 / self.weights[i] if self.weights[i] > 0 else 1
            square = sqrt(self.weights[i])
            for j in range(n):
                self.F.data[m + i + j * rows] = square * self.A.data[j + i * n]
        if self.P is not None:
            memcpy(self.M.data, &self.P[0], n * n * sizeof(double))
        syrk(1, self.F, True, self.P is not None, self.M)
        if not shifted_factor(self.M, SHIFT):
            return False
        copy(self.A, self.C)
        trsm_left(self.M, False, self.C)
        syrk(1, self.C, True, 0, self.K)
        if not shifted_factor(self.K, EQUALITY_SHIFT):
            return False

        self.transform(&self.side[0], False, self.scaled)
        for i in range(m):
            self.scaled[i] = -self.scaled[i]
        self.refined(-1, &self.c[0], 1, &self.side[0] + m, &self.unit)
        for j in range(n):
            self.left[j] = self.unit.x[j] - self.px[j] / self.tau
        self.pivot = self.kappa / self.tau + inner_product(m, self.unit.b, self.unit.b)
        for j in range(0 if self.P is None else n):
            self.pivot += self.left[j] * inner_product(n, &self.P[j * n], self.left)
        for i in range(m):
            self.unit.a[i] = -self.scaled[i]  # B h, for the tau row
        return True

    cdef void solve(self, double eta, double q):
        """The direction d whose a + b is `total`, and whose tau dkappa + kappa dtau is q."""
        cdef index i, n = self.n, m = self.m, p = self.p
        cdef Direction* d = &self.d
        cdef double tau = self.tau
        self.transform(self.rz, False, self.scaled)
        for i in range(m):
            self.scaled[i] = self.total[i] + eta * self.scaled[i]
        self.refined(-eta, self.rx, -eta, self.ry, d)
        cdef double rt = self.kappa + inner_product(n, self.px, self.Px) / tau + self.gap(self.px, self.py)
        rt += inner_product(m, &self.side[0], self.pz)
        cdef double change = self.gap(d.x, d.y) + inner_product(m, self.unit.a, d.b) + 2 * inner_product(n, self.Px, d.x) / tau
        d.tau = (eta * rt + q / tau + change) / self.pivot
        d.kappa = (q - self.kappa * d.tau) / tau
        add_multiple(n, d.tau, self.unit.x, d.x)
        add_multiple(p, d.tau, self.unit.y, d.y)
        add_multiple(m, d.tau, self.unit.b, d.b)
        for i in range(m):
            d.a[i] = self.total[i] - d.b[i]

    cdef double gap(self, const double* x, const double* y):
        return inner_product(self.n, &self.c[0], x) + inner_product(self.p, &self.side[0] + self.m, y)

    cdef void refined(self, double alpha, const double* bx, double beta, const double* by, Direction* d):
        """P x + A'y + F'b = alpha bx and A x = beta by, for b = `scaled` + F x; with one correction."""
        cdef index i, j, _, n = self.n, m = self.m, p = self.p, rows = m + p
        cdef double* x = self.change.x
        cdef double* y = self.change.y
        memset(d.x, 0, (n + p) * sizeof(double))
        memcpy(d.b, self.scaled, m * sizeof(double))
        for _ in range(2):
            for j in range(n):
                x[j] = alpha * bx[j] - inner_product(m, self.F.data + j * rows, d.b)
                x[j] -= 0 if self.P is None else inner_product(n, &self.P[j * n], d.x)
            for i in range(p):
                add_multiple(n, -d.y[i], self.A.data + i * n, x)
                self.rest[i] = beta * by[i] - inner_product(n, self.A.data + i * n, d.x)
            forward(self.M, x)
            for i in range(p):
                y[i] = inner_product(n, self.C.data + i * n, x) - self.rest[i]
            forward(self.K, y)
            backward(self.K, y)
            for i in range(p):
                add_multiple(n, -y[i], self.C.data + i * n, x)
                d.y[i] += y[i] + self.weights[i] * self.rest[i]
            backward(self.M, x)
            for j in range(n):
                d.x[j] += x[j]
                add_multiple(m, x[j], self.F.data + j * rows, d.b)

    cdef void transform(self, const double* u, bint adjoint, double* image):
        cdef Part part
        for part in self.parts:
            part.apply(u + part.first, adjoint, image + part.first)

    cdef double longest(self):
        cdef double least = max(0.9, -self.d.tau / self.tau, -self.d.kappa / self.kappa)
        cdef Part part
        for part in self.parts:
            least = part.inverse_step(self.v + part.first, self.d.a + part.first, False, least)
            least = part.inverse_step(self.v + part.first, self.d.b + part.first, True, least)
        return 1 / least

    cdef void move(self, double step, double eta):
        """ds comes from the third equation, unscaled."""
        cdef index i, j, k
        for i in range(self.m):
            self.ps[i] += step * (self.d.tau * self.side[i] - eta * self.rz[i])
        for j in range(self.n):
            for k in range(self.start_of[j], self.start_of[j + 1]):
                if self.row[k] < self.m:
                    self.ps[self.row[k]] -= step * self.values[k] * self.d.x[j]
        self.transform(self.d.b, True, self.scaled)
        add_multiple(self.m, step, self.scaled, self.pz)
        add_multiple(self.n + self.p, step, self.d.x, self.px)  # y follows x
        self.tau, self.kappa = self.tau + step * self.d.tau, self.kappa + step * self.d.kappa


cdef bint shifted_factor(Matrix M, double shift) noexcept nogil:
    cdef index j
    for j in range(M.rows):
        M.data[j + j * M.stride] = M.data[j + j * M.stride] * (1 + shift) or 1
    return potrf(M) == 0


cdef void forward(Matrix L, double* x) noexcept nogil:
    cdef index j, n = L.rows
    for j in range(n):
        x[j] /= L.data[j + j * n]
        add_multiple(n - j - 1, -x[j], L.data + j + 1 + j * n, x + j + 1)


cdef void backward(Matrix L, double* x) noexcept nogil:
    cdef index j, n = L.rows
    for j in range(n - 1, -1, -1):
        x[j] = (x[j] - inner_product(n - j - 1, L.data + j + 1 + j * n, x + j + 1)) / L.data[j + j * n]
