"""Recursions over the cliques of a partial matrix X, root first: whether it has a completion, and which."""

from libc.math cimport sqrt

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


cdef inline Matrix clique(const Supernode* s, const double* packed, double* work) noexcept nogil:
    """The front, holding X on the clique. A leaf that shares its B has no use for the AA block."""
    cdef Matrix F = front(s, work) if s.is_leaf and s.shares_root else inherit(s, work)
    load(packed + s.entry, s.n, F)
    return F


cdef inline bint factor_separator(const Supernode* s, Matrix X, Matrix B) noexcept nogil:
    """B B' = X_AA, unless the previous sibling left it there. Returns whether X_AA is positive definite."""
    cdef index i, j
    if s.shares_root:
        return True
    for j in range(s.a):
        for i in range(j, s.a):
            B.data[i + j * s.a] = X.data[s.n + i + (s.n + j) * X.stride]
    return potrf(B) == 0


def factor_separators(Layout layout, const double[::1] packed, double[::1] roots):
    """B for each supernode. Returns -1, or a supernode whose X_AA is not positive definite."""
    cdef double[::1] space = layout.borrow()
    cdef const Supernode* s
    cdef index k, failed = -1
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            if s.is_leaf and (s.shares_root or s.a == 0):
                continue
            if not factor_separator(s, clique(s, &packed[0], &space[0]), root(s, address(roots))):
                failed = k
                break
    layout.give_back(space.base)
    return failed


cdef inline bint eliminate_separator(const Supernode* s, Matrix X, Matrix B, Matrix V, Matrix K) noexcept nogil:
    """V = B^-1 X_AN, and the lower triangular K with K' K = X_NN - V' V. Returns whether K exists.

    V and K may be those blocks of X.
    """
    cdef index i, j
    cdef double pivot = X.data[0], total
    if s.n == 1:
        for i in range(s.a):
            total = X.data[i + 1]
            for j in range(i):
                total -= B.data[i + j * s.a] * V.data[j]
            V.data[i] = total * (1 / B.data[i + i * s.a])
            pivot -= V.data[i] * V.data[i]
        K.data[0] = sqrt(pivot)
        return pivot > 0
    if K.data != X.data:
        copy(AN(s, X), V)
        copy_lower(NN(s, X), K)
    trsm_left(B, False, V)
    syrk(-1, V, True, 1, K)
    reverse(K)
    if potrf(K):
        return False
    reverse(K)
    return True


cdef void reverse(Matrix K) noexcept nogil:
    """Reflect the lower triangle in the antidiagonal, which turns K K' into K' K with the indices reversed."""
    cdef index i, j, last = K.rows - 1
    cdef double* a
    cdef double* b
    for j in range(K.rows // 2):
        for i in range(j, last - j):
            a, b = K.data + i + j * K.stride, K.data + last - j + (last - i) * K.stride
            a[0], b[0] = b[0], a[0]


def first_indefinite_clique(Layout layout, const double[::1] packed):
    """Returns -1 if every clique of X is positive definite, or a supernode whose clique is not."""
    cdef double[::1] space = layout.borrow(), spare = layout.borrow()
    cdef const Supernode* s
    cdef Matrix X, B, V, K
    cdef index k, failed = -1
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            X, B = clique(s, &packed[0], &space[0]), matrix(&spare[0], s.a, s.a, s.a)
            V = matrix(&space[layout.front_size], s.a, s.n, s.a)
            K = matrix(V.data + s.a * s.n, s.n, s.n, s.n)
            if not (factor_separator(s, X, B) and eliminate_separator(s, X, B, V, K)):
                failed = k
                break
    layout.give_back(space.base)
    layout.give_back(spare.base)
    return failed


def count_completable(Layout layout, const double[::1] packed, const double[::1] direction, const double[::1] steps):
    """How many of the ascending steps t leave X + t D completable, where X is.

    One pass tries each clique at the longest step that is left, and only a clique that fails there is bisected.
    """
    cdef double[::1] space = layout.borrow(), other = layout.borrow(), room = np.empty(layout.widest * layout.widest)
    cdef const Supernode* s
    cdef index k, low, middle, count = steps.shape[0]
    cdef bint shared = False  # whether the room holds the previous sibling's B at the longest step
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            if not count:
                break
            s = layout.nodes + k
            shared = shared and s.shares_root
            if not (shared and s.is_leaf):
                inherit(s, &space[0])
                inherit(s, &other[0])
            load(&packed[s.entry], s.n, front(s, &space[0]))
            load(&direction[s.entry], s.n, front(s, &other[0]))
            shared = clique_is_definite(s, &space[0], steps[count - 1], &other[0], shared, &room[0])
            if shared:
                continue
            inherit(s, &space[0])
            inherit(s, &other[0])
            low, count = 0, count - 1
            while low < count:
                middle = (low + count) // 2
                if clique_is_definite(s, &space[0], steps[middle], &other[0], False, &room[0]):
                    low = middle + 1
                else:
                    count = middle
    layout.give_back(space.base)
    layout.give_back(other.base)
    return count


cdef inline bint clique_is_definite(const Supernode* s, double* work, double step, double* other, bint factored,
                                    double* room) noexcept nogil:
    """For the front in `work` plus `step` times that in `other`. The room starts with B, which may be `factored`."""
    cdef Matrix X = front(s, work), D = front(s, other), B = matrix(room, s.a, s.a, s.a)
    cdef Matrix columns = matrix(room + s.a * s.a, X.rows, s.n, X.rows)
    if not factored:
        add_lower(AA(s, X), step, AA(s, D), B)
        if potrf(B):
            return False
    add_lower(X, step, D, columns)
    return eliminate_separator(s, columns, B, AN(s, columns), NN(s, columns))


cdef inline void add_lower(Matrix X, double step, Matrix D, Matrix total) noexcept nogil:
    """total = X + step D, on and below the diagonal."""
    cdef index i, j
    for j in range(total.cols):
        for i in range(j, total.rows):
            total.data[i + j * total.stride] = X.data[i + j * X.stride] + step * D.data[i + j * D.stride]


def complete(Layout layout, const double[::1] packed, double[::1] panels, double[::1] inverses, double[::1] roots):
    """The factor of the max-det completion's inverse: C = K^-1, E = -B^-T V C. Returns as the test above."""
    cdef double[::1] space = layout.borrow()
    cdef const Supernode* s
    cdef Matrix X, B, L, K
    cdef index k, failed = -1
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            X, B = clique(s, &packed[0], &space[0]), root(s, address(roots))
            L, K = panel(s, &panels[0]), inverse(s, &inverses[0])
            if not (factor_separator(s, X, B) and eliminate_separator(s, X, B, AN(s, L), K)):
                failed = k
                break
            finish_panel(s, B, K, L)
    layout.give_back(space.base)
    return failed


cdef inline void finish_panel(const Supernode* s, Matrix B, Matrix K, Matrix L) noexcept nogil:
    cdef index i, j
    cdef double total
    if s.n == 1:
        L.data[0] = 1 / K.data[0]
        for j in range(s.a - 1, -1, -1):
            total = -L.data[j + 1] * L.data[0]
            for i in range(j + 1, s.a):
                total -= B.data[i + j * s.a] * L.data[i + 1]
            L.data[j + 1] = total * (1 / B.data[j + j * s.a])
        return
    copy_lower(K, NN(s, L))
    trtri(NN(s, L))
    trsm_left(B, True, AN(s, L))
    trmm_right(AN(s, L), NN(s, L), False)
    for j in range(s.n):
        for i in range(s.n, L.rows):
            L.data[i + j * L.stride] *= -1


def complete_densely(Layout layout, const double[::1] packed, const double[::1] roots, double[::1] dense):
    """The lower triangle, column-major, of the max-det completion: X[later, N] = X[later, A] X_AA^-1 X_AN."""
    cdef double[::1] space = layout.borrow(), columns = np.empty(layout.order * max(layout.widest, 1))
    cdef Matrix F, T, known, X = matrix(address(dense), layout.order, layout.order, layout.order)
    cdef const Supernode* s
    cdef index k, i, j, later
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            F, T, later = front(s, &space[0]), matrix(&space[layout.front_size], s.a, s.n, s.a), s.column + s.n
            load(&packed[s.entry], s.n, F)
            copy(AN(s, F), T)
            trsm_left(root(s, address(roots)), False, T)
            trsm_left(root(s, address(roots)), True, T)
            known = matrix(&columns[0], X.rows - later, s.a, X.rows)
            for j in range(s.a):
                copy(part(X, later, s.separator[j], known.rows, 1), part(known, 0, j, known.rows, 1))
            gemm(1, known, False, T, False, 0, part(X, later, s.column, known.rows, s.n))
            copy_lower(NN(s, F), part(X, s.column, s.column, s.n, s.n))
            for j in range(s.n):
                for i in range(s.a):
                    X.data[s.separator[i] + (s.column + j) * X.stride] = F.data[s.n + i + j * F.stride]
            for i in range(s.column, X.rows):
                for j in range(s.column, min(i, later)):
                    X.data[j + i * X.stride] = X.data[i + j * X.stride]
    layout.give_back(space.base)
