"""Each cone of a small problem as a `ScaledSpace`, with the scaling B held as a dense matrix: B s = B^-T z = v.

`aim` gives the u with v o u = target e - a o b, and `inverse_step` the least t, from `least` up, with t v + a in the cone.
"""

from libc.math cimport M_SQRT1_2, M_SQRT2, sqrt

import numpy as np

from chompack._kernels.blas cimport *
from smcp.cones._kernels.triples cimport Triples, inverse_transpose


cdef class Part:
    def __init__(self, index first, index size, index degree, index room=0):
        """The room follows B."""
        self.first, self.size, self.degree, self.storage = first, size, degree, np.zeros(size * size + room)
        self.B = matrix(&self.storage[0], size, size, size)

    cdef void apply(self, const double* u, bint adjoint, double* image) noexcept nogil:
        cdef index j, n = self.size
        for j in range(n):
            image[j] = inner_product(n, self.B.data + j * n, u) if adjoint else 0
        for j in range(0 if adjoint else n):
            add_multiple(n, u[j], self.B.data + j * n, image)

    cdef void add_column(self, index row, double weight, double* image) noexcept nogil:
        add_multiple(self.size, weight, self.B.data + row * self.size, image)

    cdef bint scale(self, const double* s, const double* z, double* v) noexcept nogil: pass
    cdef void aim(self, const double* v, double target, const double* a, const double* b, double* u) noexcept nogil: pass
    cdef double inverse_step(self, const double* v, const double* a, bint dual, double least) noexcept nogil: pass


cdef class Linear(Part):
    """All the linear rows. Only the diagonal of B is held."""

    def __init__(self, index first, index size):
        self.first, self.size, self.degree, self.storage = first, size, size, np.zeros(size)

    cdef bint scale(self, const double* s, const double* z, double* v) noexcept nogil:
        cdef index i
        for i in range(self.size):
            if not (s[i] > 0 and z[i] > 0):
                return False
            self.storage[i] = sqrt(z[i] / s[i])
            v[i] = self.storage[i] * s[i]
        return True

    cdef void apply(self, const double* u, bint adjoint, double* image) noexcept nogil:
        cdef index i
        for i in range(self.size):
            image[i] = self.storage[i] * u[i]

    cdef void add_column(self, index row, double weight, double* image) noexcept nogil:
        image[row] += weight * self.storage[row]

    cdef void aim(self, const double* v, double target, const double* a, const double* b, double* u) noexcept nogil:
        cdef index i
        for i in range(self.size):
            u[i] = (target - a[i] * b[i]) / v[i]

    cdef double inverse_step(self, const double* v, const double* a, bint dual, double least) noexcept nogil:
        cdef index i
        for i in range(self.size):
            least = max(least, -a[i] / v[i])
        return least


cdef inline double radius(index n, const double* u) noexcept nogil:
    """sqrt(u' J u) in the cone, and NaN or less outside."""
    cdef double tail = sqrt(inner_product(n - 1, u + 1, u + 1))
    return sqrt(u[0] - tail) * sqrt(u[0] + tail)


cdef class SecondOrder(Part):
    cdef double length  # the radius of v

    def __init__(self, index first, index size):
        super().__init__(first, size, 1)

    cdef bint scale(self, const double* s, const double* z, double* v) noexcept nogil:
        """B = [w0, w1'; w1, I + w1 w1' / (1 + w0)] sqrt(radius z / radius s), where w bisects z and J s."""
        cdef index i, j, n = self.size
        cdef double of_s = radius(n, s), of_z = radius(n, z)
        if not (of_s > 0 and of_z > 0):
            return False
        cdef double norm = sqrt(2 + 2 * inner_product(n, s, z) / (of_s * of_z)), size = sqrt(of_z / of_s)
        for i in range(n):
            v[i] = (z[i] / of_z + (-s[i] if i else s[i]) / of_s) / norm
        for j in range(n):
            for i in range(n):
                self.B.data[i + j * n] = size * (v[i + j] if i * j == 0 else (i == j) + v[i] * v[j] / (1 + v[0]))
        self.apply(s, False, v)
        self.length = sqrt(of_s * of_z)
        return True

    cdef void aim(self, const double* v, double target, const double* a, const double* b, double* u) noexcept nogil:
        cdef index i, n = self.size
        for i in range(1, n):
            u[i] = -(a[0] * b[i] + b[0] * a[i])
        u[0] = (v[0] * (target - inner_product(n, a, b)) - inner_product(n - 1, v + 1, u + 1)) / self.length**2
        for i in range(1, n):
            u[i] = (u[i] - u[0] * v[i]) / v[0]

    cdef double inverse_step(self, const double* v, const double* a, bint dual, double least) noexcept nogil:
        cdef double head = (v[0] * a[0] - inner_product(self.size - 1, v + 1, a + 1)) / self.length, tail = 0
        cdef double along = (head + a[0]) / (v[0] + self.length)
        cdef index i
        for i in range(1, self.size):
            tail += (a[i] - along * v[i]) ** 2
        return max(least, (sqrt(tail) - head) / self.length)


cdef class Block(Part):
    """A semidefinite block, packed by columns with sqrt(2) off the diagonal. B takes U to Q' U Q."""

    cdef Matrix L, Q, F
    cdef double* values  # the diagonal of v, and room for as many more

    def __init__(self, index first, index n):
        super().__init__(first, n * (n + 1) // 2, n, 3 * n * n + 2 * n)
        self.L = matrix(self.B.data + self.size**2, n, n, n)
        self.Q, self.F = matrix(self.L.data + n * n, n, n, n), matrix(self.L.data + 2 * n * n, n, n, n)
        self.values = self.L.data + 3 * n * n

    cdef bint scale(self, const double* s, const double* z, double* v) noexcept nogil:
        """As `dense_blocks.nesterov_todd`."""
        cdef index i, j, k, l, n = self.degree
        cdef double* Q = self.Q.data
        cdef double* entry = self.B.data
        cdef double weight
        unpack(s, self.L)
        unpack(z, self.Q)
        if potrf(self.L):
            return False
        congruence(self.L, True, self.Q, self.F.data)
        if syevd(self.Q, True, self.values) or not self.values[0] > 0:
            return False
        trsm_left(self.L, True, self.Q)
        for j in range(n):
            self.values[j] = sqrt(self.values[j])
            for i in range(n):
                self.F.data[j + i * n] = Q[i + j * n] * sqrt(self.values[j])
            for i in range(j, n):
                v[i - j] = self.values[j] if i == j else 0
            v += n - j
        Q = self.F.data  # by rows
        for j in range(n):
            for i in range(j, n):
                weight = M_SQRT1_2 if i == j else 1
                for l in range(n):
                    for k in range(l, n):
                        entry[k - l] = weight * (Q[k + i * n] * Q[l + j * n] + Q[k + j * n] * Q[l + i * n])
                    entry[0] *= M_SQRT1_2
                    entry += n - l
        return True

    cdef void aim(self, const double* v, double target, const double* a, const double* b, double* u) noexcept nogil:
        cdef index i, j, n = self.degree
        unpack(a, self.L)
        unpack(b, self.Q)
        syr2k(-1, self.L, self.Q, False, 0, self.F)
        for j in range(n):
            u[0] = (target + self.F.data[j + j * n] / 2) / self.values[j]
            for i in range(j + 1, n):
                u[i - j] = M_SQRT2 * self.F.data[i + j * n] / (self.values[i] + self.values[j])
            u += n - j

    cdef double inverse_step(self, const double* v, const double* a, bint dual, double least) noexcept nogil:
        cdef index i, j, n = self.degree
        cdef double* spare = self.values + n
        unpack(a, self.F)
        for j in range(n):
            spare[j] = 1 / sqrt(self.values[j])
        for j in range(n):
            for i in range(j, n):
                self.F.data[i + j * n] *= spare[i] * spare[j]
                self.L.data[i + j * n] = self.F.data[i + j * n] + (least if i == j else 0)
        if potrf(self.L) == 0 or syevd(self.F, False, spare):
            return least
        return max(least, -spare[0])


cdef void unpack(const double* u, Matrix U) noexcept nogil:
    cdef index i, j, n = U.rows
    for j in range(n):
        U.data[j + j * n] = u[0]
        for i in range(j + 1, n):
            U.data[i + j * n] = U.data[j + i * n] = M_SQRT1_2 * u[i - j]
        u += n - j


cdef class Triple(Part):
    """Cone k of the exponential or power cones. Its B takes s to the v that B^-T takes z to, and no more."""

    cdef Triples cones
    cdef index k
    cdef double[3] s, z
    cdef Part inverse  # B^-1

    def __init__(self, index first, Triples cones, index k):
        super().__init__(first, 3, 3)
        self.cones, self.k, self.inverse = cones, k, Part(first, 3, 3)

    cdef bint scale(self, const double* s, const double* z, double* v) noexcept nogil:
        cdef double R[9]
        cdef index i
        if not self.cones.scaling_of(self.k, s, z, R):
            return False
        inverse_transpose(R, self.inverse.B.data)
        for i in range(9):
            self.B.data[i], self.s[i % 3], self.z[i % 3] = R[3 * (i % 3) + i // 3], s[i % 3], z[i % 3]
        self.apply(s, False, v)
        return True

    cdef void aim(self, const double* v, double target, const double* a, const double* b, double* u) noexcept nogil:
        cdef double[3] ds, dz, term
        self.inverse.apply(a, False, ds)
        self.apply(b, True, dz)
        self.cones.aim(self.k, self.s, target, ds, dz, term)
        self.inverse.apply(term, True, u)

    cdef double inverse_step(self, const double* v, const double* a, bint dual, double least) noexcept nogil:
        cdef double d[3]
        cdef double high = least
        if dual:
            self.apply(a, True, d)
        else:
            self.inverse.apply(a, False, d)
        while not self.reaches(d, dual, 1 / high) and high < 1e6:
            least, high = high, max(2 * high, 1)
        while high > 1.003 * least:
            if self.reaches(d, dual, 2 / (least + high)):
                high = (least + high) / 2
            else:
                least = (least + high) / 2
        return high

    cdef bint reaches(self, const double* d, bint dual, double step) noexcept nogil:
        cdef double u[3]
        cdef double a = self.cones.parameters[self.k]
        cdef index i
        for i in range(3):
            u[i] = (self.z[i] if dual else self.s[i]) + step * d[i]
        return self.cones.inside_dual(a, u) if dual else self.cones.inside(a, u)
