# A supernode as the recursions see it, and the moves between packed storage, its front and its parent's front.
#
# N are the supernode's columns and A its separator. The front is a dense symmetric matrix on N and A. A packed
# vector lists the lower triangle column by column, off-diagonal entries times sqrt(2), so that the dot product
# of two vectors is the trace inner product of their matrices.

from libc.math cimport M_SQRT1_2, M_SQRT2
from libc.string cimport memset

from chompack._kernels.blas cimport Matrix, index, matrix, part


cdef extern from "supernode.h":
    ctypedef struct Supernode:
        index n, a
        index column
        index entry
        index panel, inverse, root
        index front, parent_front, parent_width
        const index* separator
        const index* relative
        bint is_leaf, is_first_child, shares_root


cdef class Layout:
    cdef Supernode* nodes
    cdef index* parent
    cdef readonly index count, order, size, widest
    cdef readonly index panel_size, inverse_size, root_size, front_size, scratch_size
    cdef object arrays
    cdef list spare
    cdef object borrow(self)
    cdef void give_back(self, work)


cdef inline double* address(const double[::1] array) noexcept nogil:
    return <double*>&array[0] if array.shape[0] else NULL


cdef inline index* index_address(const index[::1] array) noexcept nogil:
    return <index*>&array[0] if array.shape[0] else NULL


cdef inline Matrix front(const Supernode* s, double* work) noexcept nogil:
    return matrix(work + s.front, s.n + s.a, s.n + s.a, s.n + s.a)


cdef inline Matrix panel(const Supernode* s, const double* panels) noexcept nogil:
    """The supernode's columns [C; E] of a Cholesky factor."""
    return matrix(panels + s.panel, s.n + s.a, s.n, s.n + s.a)


cdef inline Matrix inverse(const Supernode* s, const double* inverses) noexcept nogil:
    """C^-1."""
    return matrix(inverses + s.inverse, s.n, s.n, s.n)


cdef inline Matrix root(const Supernode* s, const double* roots) noexcept nogil:
    """B, the Cholesky factor of the inverse's block on the separator."""
    return matrix(roots + s.root, s.a, s.a, s.a)


cdef inline Matrix NN(const Supernode* s, Matrix F) noexcept nogil:
    return part(F, 0, 0, s.n, s.n)


cdef inline Matrix AN(const Supernode* s, Matrix F) noexcept nogil:
    return part(F, s.n, 0, s.a, s.n)


cdef inline Matrix AA(const Supernode* s, Matrix F) noexcept nogil:
    return part(F, s.n, s.n, s.a, s.a)


cdef inline void clear_lower(Matrix F) noexcept nogil:
    cdef index j
    if F.rows <= 32 and F.rows == F.stride:
        memset(F.data, 0, F.rows * F.cols * sizeof(double))
    else:
        for j in range(F.cols):
            memset(F.data + j + j * F.stride, 0, (F.rows - j) * sizeof(double))


cdef inline void load(const double* packed, index n, Matrix F) noexcept nogil:
    """Set the first n columns of F from packed storage."""
    cdef index i, j
    for j in range(n):
        F.data[j + j * F.stride] = packed[0]
        for i in range(1, F.rows - j):
            F.data[j + i + j * F.stride] = M_SQRT1_2 * packed[i]
        packed += F.rows - j


cdef inline void accumulate(const double* packed, index n, Matrix F) noexcept nogil:
    """Add packed storage to the first n columns of F."""
    cdef index i, j
    for j in range(n):
        F.data[j + j * F.stride] += packed[0]
        for i in range(1, F.rows - j):
            F.data[j + i + j * F.stride] += M_SQRT1_2 * packed[i]
        packed += F.rows - j


cdef inline void store(Matrix F, index n, double* packed) noexcept nogil:
    """Write the first n columns of F to packed storage."""
    cdef index i, j
    for j in range(n):
        packed[0] = F.data[j + j * F.stride]
        for i in range(1, F.rows - j):
            packed[i] = M_SQRT2 * F.data[j + i + j * F.stride]
        packed += F.rows - j


cdef inline Matrix assemble(const Supernode* s, const double* packed, double* work) noexcept nogil:
    """Leaves first: the front, holding the children's updates plus the supernode's own columns."""
    cdef Matrix F = front(s, work)
    if s.is_leaf:
        clear_lower(AA(s, F))
        load(packed, s.n, F)
    else:
        accumulate(packed, s.n, F)
    return F


cdef inline double* parent_front(const Supernode* s, double* work) noexcept nogil:
    """Leaves first: the parent's front, which its first child clears."""
    if s.is_first_child:
        clear_lower(matrix(work + s.parent_front, s.parent_width, s.parent_width, s.parent_width))
    return work + s.parent_front


cdef inline void pass_up(const Supernode* s, double* work) noexcept nogil:
    """Add the front's AA block to the parent's front."""
    cdef Matrix U = AA(s, front(s, work))
    cdef double* parent = parent_front(s, work)
    cdef double* column
    cdef index i, j
    for j in range(s.a):
        column = parent + s.relative[j] * s.parent_width
        for i in range(j, s.a):
            column[s.relative[i]] += U.data[i + j * U.stride]


cdef inline void pass_up_rank_two(const Supernode* s, const double* u, const double* v, double* work) noexcept nogil:
    """For one column: add the front's AA block, and u v' + v u', to the parent's front."""
    cdef Matrix U = AA(s, front(s, work))
    cdef double* parent = parent_front(s, work)
    cdef double* column
    cdef double uj, vj
    cdef index i, j
    for j in range(s.a):
        column, uj, vj = parent + s.relative[j] * s.parent_width, u[j], v[j]
        if s.is_leaf:
            for i in range(j, s.a):
                column[s.relative[i]] += u[i] * vj + v[i] * uj
        else:
            for i in range(j, s.a):
                column[s.relative[i]] += U.data[i + j * U.stride] + u[i] * vj + v[i] * uj


cdef inline Matrix inherit(const Supernode* s, double* work) noexcept nogil:
    """Root first: the front, its AA block taken from the parent's front."""
    cdef Matrix F = front(s, work)
    cdef double* U = F.data + s.n * (F.stride + 1)
    cdef const double* column
    cdef index i, j
    for j in range(s.a):
        column = work + s.parent_front + s.relative[j] * s.parent_width
        for i in range(j, s.a):
            U[i + j * F.stride] = column[s.relative[i]]
    return F


cdef inline void inherit_times(const Supernode* s, const double* x, double* y, double* work) noexcept nogil:
    """For one column: inherit the AA block, and set y to its product with x."""
    cdef double* U = work + s.front + s.a + 2
    cdef const double* column
    cdef double total, entry, xj
    cdef index i, j
    for j in range(s.a - 1, -1, -1):
        column, xj = work + s.parent_front + s.relative[j] * s.parent_width, x[j]
        U[j + j * (s.a + 1)] = entry = column[s.relative[j]]
        total = entry * xj
        for i in range(j + 1, s.a):
            U[i + j * (s.a + 1)] = entry = column[s.relative[i]]
            total += entry * x[i]
            y[i] += entry * xj
        y[j] = total
