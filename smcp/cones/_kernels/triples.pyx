"""Products of nonsymmetric cones of dimension three. A kind of cone gives its barrier, and all else is here
and in `triple_scaling`.

Matrices are 3 x 3, by rows. Work is done in the coordinates of R, where f'' is the identity: near the boundary f''
itself is singular to working precision.
"""

import numpy as np

from libc.math cimport fabs, log, sqrt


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
