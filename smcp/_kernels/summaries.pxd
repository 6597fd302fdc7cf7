# One number from a vector.

from libc.math cimport INFINITY, NAN, fabs, isfinite, isnan, sqrt
from libc.stdint cimport uint64_t

from chompack._kernels.blas cimport index, inner_product


cdef inline double worse(double a, double b) noexcept nogil:
    """The larger, where NaN is larger than all."""
    return b if b > a or isnan(b) else a


cdef inline double largest(const double* u, index n) noexcept nogil:
    """In size."""
    cdef double size = 0
    cdef index i
    for i in range(n):
        size = worse(size, fabs(u[i]))
    return size


cdef inline bint all_finite(const double* u, index n) noexcept nogil:
    cdef index i
    for i in range(n):
        if not isfinite(u[i]):
            return False
    return True


cdef inline double dot(const double* u, const double* v, index n) noexcept nogil:
    return inner_product(n, u, v)


cdef inline double norm(const double* u, index n) noexcept nogil:
    return sqrt(dot(u, u, n))


cdef inline double deviation(const double* u, index n) noexcept nogil:
    """The standard deviation, and 0 of no entries."""
    cdef double total = 0, squares = 0
    cdef index i
    if not n:
        return 0
    for i in range(n):
        total += u[i]
    cdef double mean = total / n
    for i in range(n):
        squares += (u[i] - mean) * (u[i] - mean)
    return sqrt(squares / n)


cdef inline double median(double* u, index n) noexcept nogil:
    """Of at least one entry, and NaN if any is. The entries change places."""
    cdef index i, middle = n // 2
    cdef double below = -INFINITY
    for i in range(n):
        if isnan(u[i]):
            return NAN
    select_in_place(u, n, middle)
    if n % 2:
        return u[middle]
    for i in range(middle):
        below = max(below, u[i])
    return (below + u[middle]) / 2


cdef inline void select_in_place(double* u, index n, index k) noexcept nogil:
    """Put the k-th least entry at k, with none larger before it (Hoare)."""
    cdef index low = 0, high = n, less, equal
    cdef uint64_t state = 0
    cdef double pivot
    while high - low > 1:
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        pivot = u[low + <index>(((state >> 32) * <uint64_t>(high - low)) >> 32)]
        less = low + move_forward(u + low, high - low, pivot, False)
        if k < less:
            high = less
            continue
        equal = less + move_forward(u + less, high - less, pivot, True)
        if k < equal:
            return
        low = equal


cdef inline index move_forward(double* u, index n, double pivot, bint inclusive) noexcept nogil:
    """The entries below the pivot, without a branch on their values. Returns how many they are."""
    cdef index i, count = 0
    cdef double value
    for i in range(n):
        value = u[i]
        u[i] = u[count]
        u[count] = value
        count += value <= pivot if inclusive else value < pivot
    return count
