"""Products of nonsymmetric cones of dimension three. A kind of cone gives its barrier, and all else is here.

Matrices are 3 x 3, by rows. Work is done in the coordinates of R, where f'' is the identity: near the boundary f''
itself is singular to working precision.
"""

import numpy as np

from libc.math cimport fabs, log, sqrt

cdef double CENTRAL = 1e-9  # nearer to the central path, the second secant equation is only rounding error


cdef inline double dot(const double* u, const double* v) noexcept nogil:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


cdef inline void cross(const double* u, const double* v, double* w) noexcept nogil:
    w[0], w[1], w[2] = u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


cdef inline void times(const double* M, const double* u, double* v) noexcept nogil:
    v[0], v[1], v[2] = dot(M, u), dot(M + 3, u), dot(M + 6, u)


cdef inline void transposed_times(const double* M, const double* u, double* v) noexcept nogil:
    cdef int i
    for i in range(3):
        v[i] = M[i] * u[0] + M[3 + i] * u[1] + M[6 + i] * u[2]


cdef void inverse_transpose(const double* M, double* N) noexcept nogil:
    """By cofactors, which no scaling of a row or a column disturbs."""
    cross(M + 3, M + 6, N)
    cross(M + 6, M, N + 3)
    cross(M, M + 3, N + 6)
    cdef double scale = 1 / dot(M, N)
    cdef int i
    for i in range(9):
        N[i] *= scale


cdef inline void minus_gradient(const Local* at, const double* s, double* z) noexcept nogil:
    cdef int i, k
    for i in range(3):
        z[i] = at.weight[i] / s[i] if at.weight[i] else 0
        for k in range(at.terms):
            z[i] += at.gradient[k][i] / at.psi[k]


cdef void third_derivative(const Local* at, const double* s, const double* u, const double* v,
                           double* image) noexcept nogil:
    cdef double eu = dot(at.e, u), ev = dot(at.e, v), gu, gv, cubic
    cdef int i, k
    for i in range(3):
        image[i] = -2 * at.weight[i] * (u[i] / s[i]) * (v[i] / s[i]) / s[i] if at.weight[i] else 0
    for k in range(at.terms):
        gu, gv = dot(at.gradient[k], u) / at.psi[k], dot(at.gradient[k], v) / at.psi[k]
        for i in range(3):
            cubic = at.kappa_gradient[i] * eu * ev
            if at.e[i]:
                cubic -= at.kappa * at.e[i] * ((u[i] / s[i] + gu) * ev + (v[i] / s[i] + gv) * eu)
            image[i] += (cubic - at.gradient[k][i] * (2 * gu * gv + at.kappa * eu * ev / at.psi[k])) / at.psi[k]


cdef void secant_factor(const double* s, const double* z, const double* w, double* C) noexcept nogil:
    """The C with C'C s = z and C'C w = s that is nearest to the identity, by a BFGS update. Here s'z = s's = 3."""
    cdef double ds[3]
    cdef double dz[3]
    cdef double size
    cdef int i, j
    for i in range(3):
        ds[i], dz[i] = s[i] - w[i], z[i] - s[i]
    cross(s, ds, C + 6)
    size = dot(ds, dz)
    if size > CENTRAL and fabs(dot(ds, z)) + fabs(dot(dz, s)) < 1e-3 * sqrt(size):
        for i in range(3):
            C[i], C[3 + i] = z[i] / sqrt(3), dz[i] / sqrt(size)
        size = sqrt(dot(C + 6, C + 6))
        for i in range(3):
            C[6 + i] /= size
    else:
        for i in range(3):
            for j in range(3):
                C[3 * i + j] = (i == j) + s[i] * dz[j] / 3


def multiply(const double[::1] matrices, const double[::1] u, bint transpose):
    cdef double[::1] v = np.empty(u.shape[0])
    cdef index k
    with nogil:
        for k in range(0, u.shape[0], 3):
            if transpose:
                transposed_times(&matrices[3 * k], &u[k], &v[k])
            else:
                times(&matrices[3 * k], &u[k], &v[k])
    return v.base


def inverse_transposes(const double[::1] matrices):
    cdef double[::1] inverses = np.empty(matrices.shape[0])
    cdef index k
    with nogil:
        for k in range(0, matrices.shape[0], 9):
            inverse_transpose(&matrices[k], &inverses[k])
    return inverses.base


cdef class Triples:
    """A method that returns None has met a point outside its cone."""

    def __init__(self, const double[::1] parameters):
        self.parameters, self.count = parameters, parameters.shape[0]

    def __reduce__(self):
        return type(self), (np.asarray(self.parameters),)

    def identity(self):
        cdef double[::1] e = np.empty(3 * self.count)
        cdef index k
        for k in range(self.count):
            self.centre(self.parameters[k], &e[3 * k])
        return e.base

    def contains(self, const double[::1] u, bint dual):
        cdef index k
        for k in range(self.count):
            if not member(self, k, &u[3 * k], dual, 0):
                return False
        return True

    def violation(self, const double[::1] u, bint dual):
        """The least t >= 0 for which u + t e is in every cone, from above and to three digits."""
        cdef double worst = 0, low, high, middle
        cdef index k
        for k in range(self.count):
            high = 10 * (fabs(u[3 * k]) + fabs(u[3 * k + 1]) + fabs(u[3 * k + 2]))
            low = max(worst, 1e-30 * high)
            if high > worst and not member(self, k, &u[3 * k], dual, low):
                while high > 1.001 * low > 0:
                    middle = sqrt(low) * sqrt(high)
                    if member(self, k, &u[3 * k], dual, middle):
                        high = middle
                    else:
                        low = middle
                worst = high
        return worst

    def inverse(self, const double[::1] s):
        """-f'(s)."""
        cdef double[::1] z = np.empty(3 * self.count)
        cdef Local at
        cdef index k
        for k in range(self.count):
            if not self.expand(self.parameters[k], &s[3 * k], &at):
                return None
            minus_gradient(&at, &s[3 * k], &z[3 * k])
        return z.base

    def barrier(self, const double[::1] s):
        """f(s) and the matrices R, for an interior s."""
        cdef double[::1] R = np.empty(9 * self.count)
        cdef double value = 0
        cdef Local at
        cdef index k, i
        for k in range(self.count):
            self.expand(self.parameters[k], &s[3 * k], &at)
            for i in range(9):
                R[9 * k + i] = at.R[i]
            for i in range(3):
                value -= (log(at.psi[i]) if i < at.terms else 0) + (at.weight[i] * log(s[3 * k + i]) if at.weight[i] else 0)
        return value, R.base

    def conjugate(self, const double[::1] z):
        cdef double[::1] w = np.empty(3 * self.count)
        cdef index k
        for k in range(self.count):
            if not self.conjugate_of(self.parameters[k], &z[3 * k], &w[3 * k]):
                return None
        return w.base

    def scaling(self, const double[::1] s, const double[::1] z):
        """Factors of the H with H s = z and H w = -f'(s), for w the conjugate of z (Dahl and Andersen 2022)."""
        cdef double[::1] factors = np.empty(9 * self.count)
        cdef index k
        for k in range(self.count):
            if not self.scaling_of(k, &s[3 * k], &z[3 * k], &factors[9 * k]):
                return None
        return factors.base

    def curvature(self, const double[::1] s, const double[::1] ds, const double[::1] dz):
        """Half the third derivative of f at s, along ds and f''(s)^-1 dz."""
        cdef double[::1] term = np.empty(3 * self.count)
        cdef index k
        for k in range(self.count):
            self.aim(k, &s[3 * k], 0, &ds[3 * k], &dz[3 * k], &term[3 * k])
        return term.base

    cdef bint scaling_of(self, index k, const double* s, const double* z, double* factor) noexcept nogil:
        cdef double[3] w, local_s, local_z, local_w
        cdef double[9] N, C
        cdef Local at
        cdef index i
        if not (self.expand(self.parameters[k], s, &at) and self.conjugate_of(self.parameters[k], z, w)):
            return False
        inverse_transpose(at.R, N)
        times(at.R, s, local_s)
        times(N, z, local_z)
        times(at.R, w, local_w)
        cdef double mu = dot(local_s, local_z) / 3
        for i in range(3):
            local_z[i], local_w[i] = local_z[i] / mu, local_w[i] * mu
        secant_factor(local_s, local_z, local_w, C)
        for i in range(9):
            C[i] *= sqrt(mu)
        for i in range(3):
            transposed_times(at.R, C + 3 * i, factor + 3 * i)
        return True

    cdef void aim(self, index k, const double* s, double target, const double* ds, const double* dz,
                  double* term) noexcept nogil:
        cdef double[3] u, v
        cdef double N[9]
        cdef Local at
        cdef index i
        self.expand(self.parameters[k], s, &at)
        inverse_transpose(at.R, N)
        times(N, dz, u)
        transposed_times(N, u, v)
        third_derivative(&at, s, ds, v, term)
        minus_gradient(&at, s, u)
        for i in range(3):
            term[i] = term[i] / 2 + target * u[i]

    def project(self, const double[::1] w):
        cdef double[::1] s = np.zeros(3 * self.count)
        cdef double[3] minus
        cdef index k, i
        with nogil:
            for k in range(self.count):
                for i in range(3):
                    minus[i] = -w[3 * k + i]
                if self.inside(self.parameters[k], &w[3 * k]):
                    for i in range(3):
                        s[3 * k + i] = w[3 * k + i]
                elif not self.inside_dual(self.parameters[k], minus):
                    self.nearest(self.parameters[k], &w[3 * k], &s[3 * k])
        return s.base

    cdef double root(self, double a, const double* w, double low, double high) noexcept nogil:
        """Of `equation`, which rises through zero in this interval: Newton's method, with bisection as a guard."""
        cdef double t = (low + high) / 2, last = high - low, value, slope, step
        cdef int _
        for _ in range(200):
            value = self.equation(a, w, t, &slope)
            low, high = (t, high) if value < 0 else (low, t)
            step = -value / slope
            if fabs(step) <= 4e-16 * fabs(t) and slope < 1e300:
                break
            if not (low < t + step < high and fabs(step) < 0.7 * last):
                step = (low + high) / 2 - t
            t, last = t + step, fabs(step)
            if last <= 1e-16 * fabs(t) + 1e-19:
                break
        return t

    cdef void centre(self, double a, double* e) noexcept nogil: pass
    cdef bint inside(self, double a, const double* s) noexcept nogil: pass
    cdef bint inside_dual(self, double a, const double* z) noexcept nogil: pass
    cdef bint expand(self, double a, const double* s, Local* at) noexcept nogil: pass
    cdef bint conjugate_of(self, double a, const double* z, double* w) noexcept nogil: pass
    cdef void nearest(self, double a, const double* w, double* s) noexcept nogil: pass
    cdef double equation(self, double a, const double* w, double t, double* slope) noexcept nogil: pass


cdef inline bint member(Triples cones, index k, const double* u, bint dual, double shift) noexcept nogil:
    """Whether u + shift e is in the interior of cone k, or of its dual."""
    cdef double v[3]
    cdef int i
    if shift:
        cones.centre(cones.parameters[k], v)
        for i in range(3):
            v[i] = u[i] + shift * v[i]
        u = v
    return cones.inside_dual(cones.parameters[k], u) if dual else cones.inside(cones.parameters[k], u)
