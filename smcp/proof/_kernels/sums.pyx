"""Sparse products with a bound on their error: inequality 1 of docs/proof.md."""

import numpy as np

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport fabs, fma, ldexp
from libc.stdint cimport int32_t, int64_t

ctypedef fused integer:
    int32_t
    int64_t

cdef double SPLITTABLE = ldexp(1, -960)  # the rounding error of a product this large is itself a double


cdef struct Sum:
    double high  # the exact sum is this plus the errors of its products and additions
    double low  # the computed sum of those errors,
    double errors  # and of their sizes
    double spread  # the computed sum of |a| radius, and DBL_MIN for each term that may have underflowed


cdef inline double sum_error(double a, double b, double total) noexcept nogil:
    """a + b - total, exactly, where total is the rounded sum."""
    cdef double part = total - a
    return (a - (total - part)) + (b - part)


cdef inline void add_term(Sum* s, double a, double x, double radius) noexcept nogil:
    cdef volatile double stored = a * x  # so that no compiler fuses it with the sum
    cdef double product = stored
    cdef double total = s.high + product
    cdef double first = fma(a, x, -product)
    cdef double second = sum_error(s.high, product, total)
    s.high = total
    s.low += first + second
    s.errors += fabs(first) + fabs(second)
    if a != 0 and (radius != 0 or (x != 0 and fabs(product) < SPLITTABLE)):
        s.spread += fabs(a) * radius + DBL_MIN


def accumulate(const integer[::1] start, const integer[::1] row, const double[::1] value, bint transposed,
               const double[::1] x, const double[::1] x_radius, double[::1] middle, double[::1] radius):
    """Add M x or M'x, for M in compressed columns, to the intervals middle +- radius. An exact sum gains no radius."""
    cdef Py_ssize_t count = middle.shape[0], i, j, k
    cdef double[:, ::1] room = np.zeros((count + 1, 4))
    cdef Sum* sums = <Sum*> &room[0, 0]
    cdef double gamma = (value.shape[0] + 8) * DBL_EPSILON
    with nogil:
        for i in range(count):
            sums[i].high = middle[i]
            sums[i].spread = radius[i]
        for j in range(start.shape[0] - 1):
            if transposed:
                for k in range(start[j], start[j + 1]):
                    add_term(sums + j, value[k], x[row[k]], x_radius[row[k]])
            else:
                for k in range(start[j], start[j + 1]):
                    add_term(sums + row[k], value[k], x[j], x_radius[j])
        for i in range(count):
            middle[i] = sums[i].high + sums[i].low
            radius[i] = 0
            if sums[i].errors != 0 or sums[i].spread != 0:
                radius[i] = fabs(sum_error(sums[i].high, sums[i].low, middle[i])) + gamma * sums[i].errors
                radius[i] = (radius[i] + sums[i].spread + DBL_MIN) * (1 + 2 * gamma)
