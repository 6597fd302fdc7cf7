"""Whether a symmetric matrix with both its triangles is positive definite, one connected component at a time."""

from libc.math cimport INFINITY, fabs
from scipy.linalg.cython_lapack cimport dpbtrf

from chompack._kernels.blas cimport matrix, potrf
from smcp.presolve._kernels.workspace cimport Columns, Workspace, at, float_array, index, index_array, length

cdef double DENSE_SHARE = 0.05  # a component with a larger share of nonzeros is factored as a dense matrix,
cdef index SMALL = 200  # and so is one up to this order, for which that is quicker than to choose an ordering
cdef index BAND_FILL = 4  # a band is factored as such if it has at most so many places for each entry


cdef struct Component:
    index order
    index* members
    index* number  # of each index of the whole matrix among the members of its component, from one
    index entries
    index half_bandwidth


def noise_floor(symmetric, double of_diagonal, double of_largest):
    """So much of each entry of the diagonal, plus so much of the largest entry in size."""
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(symmetric)
    cdef double* floor = work.new_floats(M.width)
    cdef double largest = 0
    cdef index j, k
    for j in range(M.width):
        for k in range(at(M.start, j), at(M.start, j + 1)):
            largest = max(largest, fabs(M.value[k]))
            if at(M.row, k) == j:
                floor[j] += of_diagonal * M.value[k]
    for j in range(M.width):
        floor[j] += of_largest * largest
    return float_array(floor, M.width)


def undecided(symmetric, shifts):
    """None if M + diag(shifts) is not definite. Otherwise it is, if its submatrix on the indices returned is.

    A component is definite if its diagonal outweighs the rest of each row, or if it has a Cholesky factor. The
    indices are those of the other components that are large and sparse, and no band in breadth-first order.
    """
    cdef Workspace work = Workspace()
    cdef Columns M = work.columns(symmetric)
    cdef const double* shift = work.floats(shifts, M.width)
    cdef char* is_dominant = work.new_flags(M.width)
    cdef double diagonal, rest
    cdef index j, k
    for j in range(M.width):
        diagonal = shift[j]
        rest = 0
        for k in range(at(M.start, j), at(M.start, j + 1)):
            if at(M.row, k) == j:
                diagonal += M.value[k]
            else:
                rest += fabs(M.value[k])
        if not diagonal > 0:
            return None
        is_dominant[j] = diagonal > rest

    cdef index* number = work.new_indices(M.width)
    cdef index* members = work.new_indices(M.width)
    cdef index left = 0
    cdef Component C
    for j in range(M.width):
        if is_dominant[j] or number[j]:
            continue
        C = _component(M, j, members + left, number)
        if C.order <= SMALL or C.entries > DENSE_SHARE * C.order * C.order:
            if not _has_dense_factor(M, shift, C):
                return None
        elif C.order * C.half_bandwidth <= BAND_FILL * C.entries:
            if not _has_banded_factor(M, shift, C):
                return None
        else:
            left += C.order
    return index_array(members, left)


cdef Component _component(Columns M, index root, index* members, index* number) noexcept:
    """Of the root, in breadth-first order."""
    cdef Component C = Component(1, members, number, 0, 0)
    cdef index i, k, done = 0
    members[0] = root
    number[root] = 1
    while done < C.order:
        for k in range(at(M.start, members[done]), at(M.start, members[done] + 1)):
            i = at(M.row, k)
            if not number[i]:
                members[C.order] = i
                C.order += 1
                number[i] = C.order
        C.entries += length(M, members[done])
        done += 1
        C.half_bandwidth = max(C.half_bandwidth, C.order - done)
    return C


cdef bint _has_dense_factor(Columns M, const double* shift, Component C) except -1:
    cdef Workspace work = Workspace()
    cdef double* L = work.new_floats(C.order * C.order)
    cdef index failed
    _scatter(M, shift, C, L, C.order + 1)
    if C.order <= SMALL:
        failed = potrf(matrix(L, C.order, C.order, C.order))
    else:
        with nogil:
            failed = potrf(matrix(L, C.order, C.order, C.order))
    return not failed and _is_finite(L, C.order, C.order + 1)


cdef bint _has_banded_factor(Columns M, const double* shift, Component C) except -1:
    cdef Workspace work = Workspace()
    cdef int order = C.order, below = C.half_bandwidth, stride = below + 1, failed = 0
    cdef double* L = work.new_floats(C.order * stride)
    _scatter(M, shift, C, L, stride)
    dpbtrf("L", &order, &below, L, &stride, &failed)
    return not failed and _is_finite(L, order, stride)


cdef void _scatter(Columns M, const double* shift, Component C, double* L, index stride) noexcept:
    """Add the shifted lower triangle to L, whose diagonal entries are `stride` apart."""
    cdef index n, k, depth
    for n in range(C.order):
        L[n * stride] = shift[C.members[n]]
        for k in range(at(M.start, C.members[n]), at(M.start, C.members[n] + 1)):
            depth = C.number[at(M.row, k)] - 1 - n
            if 0 <= depth <= C.half_bandwidth and n + depth < C.order:
                L[n * stride + depth] += M.value[k]


cdef bint _is_finite(const double* L, index order, index stride) noexcept:
    """Of the diagonal. OpenBLAS lets NaN through."""
    cdef index n
    for n in range(order):
        if not L[n * stride] < INFINITY:
            return False
    return True
