"""Second-order cones, all in one call. Cone k has the entries start[k]:start[k + 1], and J = diag(1, -1, ..., -1).

An interior point is held as radius * unit, where unit' J unit = 1. At such a point H^-1 = radius^2 (2 u u' - J), and
its symmetric root is W = radius [u0, u1'; u1, I + u1 u1' / (1 + u0)]. So R = B = W^-1.
"""

cimport cython
from libc.math cimport sqrt

import numpy as np

from chompack._kernels.blas cimport index, inner_product
from smcp._kernels.memory cimport copied, copy_from
from smcp._kernels.vectors cimport assign
from smcp.cones._kernels.cone cimport Interval, Kernel, way_into

cdef enum:
    LARGEST_DENSE = 4  # in a sparse KKT matrix, a larger cone is a diagonal plus rank two
    LONG = 16  # a shorter sum is not worth a call

ExteriorError = np.linalg.LinAlgError


cdef inline double tails(index n, const double* u, const double* v) noexcept nogil:
    """u1'v1."""
    if n > LONG:
        return inner_product(n - 1, u + 1, v + 1)
    cdef double total = 0
    cdef index i
    for i in range(1, n):
        total += u[i] * v[i]
    return total


cdef inline double radius_of(index n, const double* u) noexcept nogil:
    """sqrt(u' J u) inside the cone, and 0 elsewhere."""
    cdef double tail = sqrt(tails(n, u, u))
    return sqrt((u[0] - tail) * (u[0] + tail)) if u[0] > tail else 0


cdef inline void boost(index n, double scale, double sign, const double* unit, double bend, const double* u,
                       double* image) noexcept nogil:
    """scale [u0, sign u1'; sign u1, I + bend u1 u1'] for this unit point, times u, which may be overwritten."""
    cdef double head = u[0], along = tails(n, unit, u)
    cdef index i
    image[0] = scale * (unit[0] * head + sign * along)
    along = sign * head + along * bend
    for i in range(1, n):
        image[i] = scale * (u[i] + along * unit[i])


cdef inline void divide(index n, const double* v, double radius, double* u) noexcept nogil:
    """Replace u by the x with v o x = u, for a v of this radius."""
    cdef double reciprocal = 1 / v[0]
    cdef index i
    u[0] = (v[0] * u[0] - tails(n, v, u)) / (radius * radius)
    for i in range(1, n):
        u[i] = (u[i] - u[0] * v[i]) * reciprocal


@cython.final
cdef class SecondOrderKernel(Kernel):
    cdef const index* start
    cdef index count
    cdef double* radius  # of w
    cdef double* inverse_radius
    cdef double* unit
    cdef double* bend  # 1 / (1 + u0)
    cdef double* v
    cdef double* length  # the radius of v

    def __init__(self, cone):
        super().__init__(cone)
        self.start = self.memory.indices_of(cone.start)
        self.count = cone.degree
        self.has_spectrum = True
        self.radius = self.memory.doubles(self.count)
        self.inverse_radius = self.memory.doubles(self.count)
        self.bend = self.memory.doubles(self.count)
        self.length = self.memory.doubles(self.count)
        self.unit = self.memory.doubles(self.size)
        self.v = self.memory.doubles(self.size)

    def factors(self):
        return copied(self.count, self.radius), copied(self.size, self.unit)

    def load(self, radius, unit):
        copy_from(radius, self.count, self.radius)
        copy_from(1 / radius, self.count, self.inverse_radius)
        copy_from(unit, self.size, self.unit)
        copy_from(1 / (1 + unit[self.cone.heads]), self.count, self.bend)

    cdef bint contains_dual(self, const double* z) except -1 nogil:
        cdef index k, i
        for k in range(self.count):
            i = self.start[k]
            if not z[i] > sqrt(tails(self.start[k + 1] - i, z + i, z + i)):
                return False
        return True

    cdef int scale(self, const double* s, const double* z, double* v) except -1 nogil:
        """The unit part of w bisects those of s and J z, and its radius is sqrt(radius of s / radius of z)."""
        cdef double of_s, of_z, cosine, s_weight, z_weight
        cdef index k, i, first, n
        for k in range(self.count):
            first = self.start[k]
            n = self.start[k + 1] - first
            of_s = radius_of(n, s + first)
            of_z = radius_of(n, z + first)
            if not (of_s > 0 and of_z > 0):
                raise ExteriorError("a point is outside its second-order cone")
            cosine = (s[first] * z[first] + tails(n, s + first, z + first)) / (of_s * of_z)
            s_weight = 1 / (of_s * sqrt(2 + 2 * cosine))
            z_weight = 1 / (of_z * sqrt(2 + 2 * cosine))
            self.unit[first] = s_weight * s[first] + z_weight * z[first]
            for i in range(first + 1, first + n):
                self.unit[i] = s_weight * s[i] - z_weight * z[i]
            self.radius[k] = sqrt(of_s / of_z)
            self.inverse_radius[k] = 1 / self.radius[k]
            self.bend[k] = 1 / (1 + self.unit[first])
            self.length[k] = of_s * self.inverse_radius[k]
        self.factor(s, self.v)
        assign(self.size, self.v, v)
        return 0

    cdef inline void rotate(self, const double* scales, double sign, int times, const double* u,
                            double* image) noexcept nogil:
        cdef index k, i, n
        for k in range(self.count):
            i = self.start[k]
            n = self.start[k + 1] - i
            boost(n, scales[k], sign, self.unit + i, self.bend[k], u + i, image + i)
            if times == 2:
                boost(n, scales[k], sign, self.unit + i, self.bend[k], image + i, image + i)

    cdef int factor(self, const double* u, double* image) except -1 nogil:
        self.rotate(self.inverse_radius, -1, 1, u, image)
        return 0

    cdef int hessian(self, const double* u, double* image) except -1 nogil:
        self.rotate(self.inverse_radius, -1, 2, u, image)
        return 0

    cdef int inverse_hessian(self, const double* u, double* image) except -1 nogil:
        self.rotate(self.radius, 1, 2, u, image)
        return 0

    cdef int add_squares(self, double* of_point, double* of_inverse) except -1 nogil:
        cdef double square
        cdef index k
        for k in range(self.count):
            square = 2 * self.unit[self.start[k]] * self.unit[self.start[k]] - 1
            of_point[0] += square * self.radius[k] * self.radius[k]
            of_inverse[0] += square * self.inverse_radius[k] * self.inverse_radius[k]
        return 0

    cdef int quotient(self, double target, const double* a, const double* b, double* u) except -1 nogil:
        """The Jordan product is a o b = (a'b, a0 b1 + b0 a1)."""
        cdef const double* v = self.v
        cdef index k, i, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            for i in range(1, n):
                u[i] = -(a[0] * b[i] + b[0] * a[i])
            u[0] = target - a[0] * b[0] - tails(n, a, b)
            divide(n, v, self.length[k], u)
            a += n
            b += n
            u += n
            v += n
        return 0

    cdef int recentre(self, Interval interval, double step, const double* a, const double* b,
                      double* u) except -1 nogil:
        """The eigenvalues of (p0, p1) are p0 +- |p1|."""
        cdef const double* v = self.v
        cdef double s0, z0, head, tail, upper, lower, turn
        cdef index k, i, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            s0 = v[0] + step * a[0]
            z0 = v[0] + step * b[0]
            head = s0 * z0
            for i in range(1, n):
                head += (v[i] + step * a[i]) * (v[i] + step * b[i])
                u[i] = s0 * (v[i] + step * b[i]) + z0 * (v[i] + step * a[i])
            tail = sqrt(tails(n, u, u))
            upper = way_into(interval, head + tail)
            lower = way_into(interval, head - tail)
            turn = (upper - lower) / (2 * tail) if tail > 0 else 0
            u[0] = (upper + lower) / 2
            for i in range(1, n):
                u[i] *= turn
            divide(n, v, self.length[k], u)
            a += n
            b += n
            u += n
            v += n
        return 0

    cdef double inverse_step(self, const double* u, bint dual, double least) except -1 nogil:
        """With v rotated to a multiple of e, the direction becomes (p, q), whose eigenvalues are p +- |q|."""
        cdef const double* v = self.v
        cdef double p, q, along, squares, room
        cdef index k, i, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            p = (v[0] * u[0] - tails(n, v, u)) / self.length[k]
            along = (p + u[0]) / (v[0] + self.length[k])
            squares = 0
            for i in range(1, n):
                q = u[i] - along * v[i]
                squares += q * q
            room = least * self.length[k] + p
            if room < 0 or squares > room * room:
                least = max(least, (sqrt(squares) - p) / self.length[k])
            u += n
            v += n
        return least

    def stencil(self):
        """A large cone has H^-1 = radius^2 (I + p p' - q q'), and an unknown for each of p and q."""
        cdef index k, i, j, n, entries = 0, order = self.size
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            entries += 3 * n + 2 if n > LARGEST_DENSE else n * (n + 1) // 2
            order += 2 if n > LARGEST_DENSE else 0
        pairs = np.empty((2, entries), np.intp)
        signs = np.full(order, -1.0)
        signs[self.size :: 2] = 1
        cdef index[:, ::1] view = pairs
        cdef Pairs stencil = Pairs(&view[0, 0], &view[1, 0])
        cdef index extra = self.size
        for k in range(self.count):
            if self.start[k + 1] - self.start[k] <= LARGEST_DENSE:
                for i in range(self.start[k], self.start[k + 1]):
                    for j in range(self.start[k], i + 1):
                        append(&stencil, i, j)
                continue
            for i in range(self.start[k], self.start[k + 1]):
                append(&stencil, i, i)
                append(&stencil, i, extra)
                append(&stencil, i, extra + 1)
            append(&stencil, extra, extra)
            append(&stencil, extra + 1, extra + 1)
            extra += 2
        return pairs[0], pairs[1], signs

    cdef int write_stencil(self, double* values) except -1 nogil:
        cdef index k, n
        for k in range(self.count):
            n = self.start[k + 1] - self.start[k]
            if n > LARGEST_DENSE:
                values = write_rank_two(n, self.radius[k], self.unit + self.start[k], values)
            else:
                values = write_dense(n, self.radius[k], self.unit + self.start[k], values)
        return 0


ctypedef struct Pairs:
    index* row
    index* col


cdef inline void append(Pairs* pairs, index i, index j) noexcept:
    pairs.row[0] = i
    pairs.col[0] = j
    pairs.row += 1
    pairs.col += 1


cdef inline double* write_dense(index n, double radius, const double* u, double* values) noexcept nogil:
    """radius^2 (J - 2 u u'). Returns the end of the values."""
    cdef index i, j
    for i in range(n):
        for j in range(i):
            values[j] = radius * radius * (-2 * u[i] * u[j])
        values[i] = radius * radius * ((-1 if i else 1) - 2 * u[i] * u[i])
        values += i + 1
    return values


cdef inline double* write_rank_two(index n, double radius, const double* u, double* values) noexcept nogil:
    """2 u u' - J has the eigenvalues t^2 and t^-2, for t = u0 + |u1|, along (1, +-u1 / |u1|), and 1 elsewhere."""
    cdef double tail = sqrt(tails(n, u, u)), t = u[0] + tail
    cdef double p = radius * sqrt(tail * t), q = radius * sqrt(tail / t)
    cdef double reciprocal = 1 / tail if tail > 0 else 0
    cdef index i
    for i in range(n):
        values[3 * i] = -radius * radius
        values[3 * i + 1] = p * u[i] * reciprocal if i else p
        values[3 * i + 2] = -q * u[i] * reciprocal if i else q
    values[3 * n] = 1
    values[3 * n + 1] = -1
    return values + 3 * n + 2


def normalise(const index[::1] start, const double[::1] s, double[::1] radius, double[::1] unit):
    """Returns whether s is interior."""
    cdef index k, i
    for k in range(start.shape[0] - 1):
        radius[k] = radius_of(start[k + 1] - start[k], &s[start[k]])
        if not radius[k] > 0:
            return False
        for i in range(start[k], start[k + 1]):
            unit[i] = s[i] * (1 / radius[k])
    return True


def rotate(const index[::1] start, const double[::1] radius, const double[::1] unit, const double[::1] source,
           double[::1] target, bint invert):
    """target = W source, or W^-1 source."""
    cdef double sign = -1 if invert else 1, scale
    cdef index k, i
    with nogil:
        for k in range(start.shape[0] - 1):
            i = start[k]
            scale = 1 / radius[k] if invert else radius[k]
            boost(start[k + 1] - i, scale, sign, &unit[i], 1 / (1 + unit[i]), &source[i], &target[i])


def rotate_rows(const index[::1] start, const double[::1] radius, const double[::1] unit, const double[:, ::1] source,
                double[:, ::1] target):
    """target = W^-1 source, for all the columns at once."""
    cdef index k, i, j, first, width = source.shape[1]
    cdef double scale, u
    cdef double* along
    cdef const double* row
    with nogil:
        for k in range(start.shape[0] - 1 if width else 0):
            first, scale = start[k], 1 / radius[k]
            along = &target[first, 0]
            for j in range(width):
                along[j] = -source[first, j]
            for i in range(first + 1, start[k + 1]):
                row, u = &source[i, 0], unit[i] / (1 + unit[first])
                for j in range(width):
                    along[j] += u * row[j]
            for i in range(first + 1, start[k + 1]):
                row, u = &source[i, 0], unit[i]
                for j in range(width):
                    target[i, j] = scale * (row[j] + u * along[j])
            for j in range(width):
                along[j] = -scale * (source[first, j] + (1 + unit[first]) * along[j])
