"""The least eigenvalue of a direction beside a diagonal point, which gives the longest step in a matrix cone."""

from libc.math cimport M_SQRT1_2, fabs, sqrt

from chompack._kernels.blas cimport Matrix, add_multiple, index, inner_product, matrix, potrf
from chompack._kernels.fronts cimport load

cdef enum:
    MOST_STEPS = 96
    SCREENED = 64  # up to this order a Cholesky factorisation is cheaper than the Lanczos method

cdef double SETTLED = 1e-3  # Lanczos stops when four more steps have gained less than this fraction

# diag(scale) D diag(scale), for a packed D. The scales are followed by room for two vectors.
ctypedef struct Scaled:
    index n
    const double* packed
    double* scale


cdef double least_eigenvalue(index n, const double* packed, const double* values, double least,
                             double* room) noexcept nogil:
    """The lesser of `least` and that of V^-1/2 D V^-1/2, by the Lanczos method, so perhaps a little too large.

    Of many small blocks few set a new record, and a factorisation shows that the others do not.
    """
    if least < 0 and n <= SCREENED and is_within(n, packed, values, least, room):
        return least
    cdef Scaled block = Scaled(n, packed, room + 2 * n)
    cdef index i
    for i in range(n):
        block.scale[i] = 1 / sqrt(values[i])
    return lanczos(n, add_product, &block, least, room)


cdef bint is_within(index n, const double* packed, const double* values, double least, double* room) noexcept nogil:
    """Whether D - least V is positive definite."""
    cdef Matrix shifted = matrix(room, n, n, n)
    cdef index i
    load(packed, n, shifted)
    for i in range(n):
        room[i + i * n] -= least * values[i]
    return potrf(shifted) == 0


cdef double lanczos(index n, Product product, const void* matrix, double least, double* room) noexcept nogil:
    """The lesser of `least` and the least eigenvalue of a symmetric matrix. There is room for two vectors."""
    cdef double diagonal[MOST_STEPS]
    cdef double squares[MOST_STEPS + 1]  # of the entries below the diagonal
    cdef double* v = room
    cdef double* previous = room + n
    cdef double beta, earlier = 0, size = 0, steps = min(n, <index>MOST_STEPS)
    cdef unsigned int state = 1
    cdef bint last
    cdef index i, k
    for i in range(n):
        state = 1664525u * state + 1013904223u
        v[i], previous[i] = state / 4294967296.0 - 0.5, 0
    beta, squares[0] = sqrt(inner_product(n, v, v)), 0
    for k in range(MOST_STEPS):
        for i in range(n):
            v[i] /= beta
            previous[i] *= -beta
        product(matrix, v, previous)
        diagonal[k] = inner_product(n, v, previous)
        add_multiple(n, -diagonal[k], v, previous)
        v, previous = previous, v
        squares[k + 1] = inner_product(n, v, v)
        beta = sqrt(squares[k + 1])
        size = max(size, fabs(diagonal[k]) + 2 * beta)
        last = k + 1 == steps or not beta > 1e-10 * size
        if last or (k >= 7 and k % 4 == 3):
            least = least_ritz_value(k + 1, diagonal, squares, -2 * size, least)
            if last or (k >= 15 and earlier - least <= -SETTLED * least):
                break
            earlier = least
    return least


cdef void add_product(const void* matrix, const double* x, double* y) noexcept nogil:
    cdef index j, n = (<Scaled*>matrix).n
    cdef const double* packed = (<Scaled*>matrix).packed
    cdef double* scale = (<Scaled*>matrix).scale
    cdef double* u = scale + n
    cdef double* w = u + n
    for j in range(n):
        u[j], w[j] = M_SQRT1_2 * scale[j] * x[j], 0
    for j in range(n):
        y[j] += scale[j] * (w[j] + packed[0] * scale[j] * x[j] + inner_product(n - j - 1, packed + 1, u + j + 1))
        add_multiple(n - j - 1, u[j], packed + 1, w + j + 1)
        packed += n - j


cdef double least_ritz_value(index n, const double* diagonal, const double* squares, double low,
                             double high) noexcept nogil:
    """The lesser of `high` and a tridiagonal matrix's least eigenvalue, which is above `low`: from below."""
    cdef double middle
    cdef int _
    if is_above(n, diagonal, squares, high):
        return high
    for _ in range(60):
        middle = (low + high) / 2
        if is_above(n, diagonal, squares, middle):
            low = middle
        else:
            high = middle
        if high - low < -1e-5 * low:
            break
    return low


cdef bint is_above(index n, const double* diagonal, const double* squares, double shift) noexcept nogil:
    cdef double pivot = 1
    cdef index k
    for k in range(n):
        pivot = diagonal[k] - shift - squares[k] / pivot
        if not pivot > 0:
            return False
    return True
