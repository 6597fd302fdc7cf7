"""The scaling and the step on nonsymmetric cones of dimension three, after Dahl and Andersen (2022).

No Hessian takes s to z on these cones. H = R'R is the nearest that does, and also takes the conjugate of z to -f'(s).
There is no Jordan algebra, so the scaled space is the plain one, and its point v is z.
"""

cimport cython
from libc.math cimport fabs, sqrt

import numpy as np

from smcp._kernels.memory cimport copied, copy_from
from smcp._kernels.vectors cimport assign, squares
from smcp.cones._kernels.cone cimport Kernel
from smcp.cones._kernels.triples cimport (
    Local, Triples, cross, dot, index, inverse_transpose, minus_gradient, times, transposed_times,
)

cdef double CENTRAL = 1e-9  # nearer to the central path, the second secant equation is only rounding error

ExteriorError = np.linalg.LinAlgError

ctypedef struct Slack:
    Local barrier
    double point[3]
    double inverse[3]  # -f'(s)
    double root[9]  # N, with N'N = f''(s)^-1


@cython.final
cdef class TriplesKernel(Kernel):
    """A step is the longest of the ascending `steps` that stays inside."""

    cdef Triples kind
    cdef index count, step_count
    cdef const double* parameters
    cdef const double* steps
    cdef Slack* slacks
    cdef double* z
    cdef double* w  # s, in the units in which the pair is balanced. It only gives the size of H
    cdef double* inverse_w
    cdef double* R
    cdef double* N  # R^-T

    def __init__(self, cone, Triples kind, steps):
        super().__init__(cone)
        self.kind = kind
        self.count = kind.count
        self.parameters = self.memory.doubles_of(cone.parameters, self.count)
        self.step_count = len(steps)
        self.steps = self.memory.doubles_of(steps, self.step_count)
        self.slacks = <Slack*>self.memory.doubles(self.count * (sizeof(Slack) // sizeof(double) + 1))
        self.z = self.memory.doubles(self.size)
        self.w = self.memory.doubles(self.size)
        self.inverse_w = self.memory.doubles(self.size)
        self.R = self.memory.doubles(3 * self.size)
        self.N = self.memory.doubles(3 * self.size)

    def factors(self):
        return copied(self.size, self.w), copied(self.size, self.inverse_w), copied(3 * self.size, self.R)

    def load(self, w, inverse, R):
        cdef index k
        copy_from(w, self.size, self.w)
        copy_from(inverse, self.size, self.inverse_w)
        copy_from(R, 3 * self.size, self.R)
        for k in range(self.count):
            inverse_transpose(self.R + 9 * k, self.N + 9 * k)

    def stencil(self):
        first = np.arange(0, self.size, 3)[:, None]
        return (first + [0, 1, 1, 2, 2, 2]).ravel(), (first + [0, 0, 1, 0, 1, 2]).ravel(), np.full(self.size, -1.0)

    cdef int write_stencil(self, double* values) except -1 nogil:
        cdef const double* N = self.N
        cdef index _, i, j
        for _ in range(self.count):
            for i in range(3):
                for j in range(i + 1):
                    values[j] = -(N[i] * N[j] + N[3 + i] * N[3 + j] + N[6 + i] * N[6 + j])
                values += i + 1
            N += 9
        return 0

    cdef bint admit(self, const double* s) except -1 nogil:
        cdef index k
        for k in range(self.count):
            if not self.kind.expand(self.parameters[k], s + 3 * k, &self.slacks[k].barrier):
                return False
        return True

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        cdef index k
        for k in range(self.count):
            if not self.kind.inside_dual(self.parameters[k], z + 3 * k):
                return False
        return True

    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil:
        cdef double conjugate[3]
        cdef double unit
        cdef Slack* slack
        cdef index k, i
        for k in range(self.count):
            slack = self.slacks + k
            if not self.kind.conjugate_of(self.parameters[k], z + 3 * k, conjugate):
                raise ExteriorError("a point is outside its exponential or power cone")
            assign(3, s + 3 * k, slack.point)
            minus_gradient(&slack.barrier, slack.point, slack.inverse)
            inverse_transpose(slack.barrier.R, slack.root)
            unit = scale_pair(slack, z + 3 * k, conjugate, self.R + 9 * k)
            inverse_transpose(self.R + 9 * k, self.N + 9 * k)
            for i in range(3):
                self.w[3 * k + i] = slack.point[i] / unit
                self.inverse_w[3 * k + i] = slack.inverse[i] * unit
        assign(self.size, z, self.z)
        assign(self.size, z, v)
        return 0

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            times(self.R + 9 * k, u + 3 * k, image + 3 * k)
        return 0

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            gram_times(self.R + 9 * k, u + 3 * k, image + 3 * k)
        return 0

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        cdef index k
        for k in range(self.count):
            gram_times(self.N + 9 * k, u + 3 * k, image + 3 * k)
        return 0

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        of_point[0] += squares(self.size, self.w)
        of_inverse[0] += squares(self.size, self.inverse_w)
        return 0

    cdef int scaled(self, const double* ds, double* image) except -1 nogil:
        assign(self.size, ds, image)
        return 0

    cdef int unscaled(self, const double* u, double* image) except -1 nogil:
        assign(self.size, u, image)
        return 0

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        """-target f'(s), plus half the third derivative of f at s along a and f''(s)^-1 b."""
        cdef double along[3]
        cdef const Slack* slack
        cdef index k, i
        for k in range(self.count):
            slack = self.slacks + k
            gram_times(slack.root, b + 3 * k, along)
            third_derivative(&slack.barrier, slack.point, a + 3 * k, along, u + 3 * k)
            for i in range(3):
                u[3 * k + i] = u[3 * k + i] / 2 + target * slack.inverse[i]
        return 0

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        cdef index k, last = 0
        while last + 1 < self.step_count and self.steps[last] * least < 1:
            last += 1
        for k in range(self.count):
            while not self.reaches(k, dual, self.steps[last], u + 3 * k):
                if last == 0:
                    return max(least, 4 / self.steps[0])
                last -= 1
        return max(least, 1 / self.steps[last])

    cdef inline bint reaches(self, index k, bint dual, double step, const double* u) noexcept nogil:
        cdef const double* point = self.z + 3 * k if dual else self.slacks[k].point
        cdef double trial[3]
        cdef index i
        for i in range(3):
            trial[i] = point[i] + step * u[i]
        return self.kind.inside_dual(self.parameters[k], trial) if dual else self.kind.inside(self.parameters[k], trial)


cdef inline void gram_times(const double* M, const double* u, double* image) noexcept nogil:
    """M'M u."""
    cdef double half[3]
    times(M, u, half)
    transposed_times(M, half, image)


cdef double scale_pair(const Slack* slack, const double* z, const double* conjugate, double* R) noexcept nogil:
    """Make R, in the coordinates in which f''(s) is the identity. Returns the root of the pair's mu."""
    cdef double[3] local_s, local_z, local_conjugate
    cdef double C[9]
    cdef index i
    times(slack.barrier.R, slack.point, local_s)
    times(slack.root, z, local_z)
    times(slack.barrier.R, conjugate, local_conjugate)
    cdef double mu = dot(local_s, local_z) / 3, unit = sqrt(mu)
    for i in range(3):
        local_z[i] /= mu
        local_conjugate[i] *= mu
    secant_factor(local_s, local_z, local_conjugate, C)
    for i in range(9):
        C[i] *= unit
    for i in range(3):
        transposed_times(slack.barrier.R, C + 3 * i, R + 3 * i)
    return unit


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
