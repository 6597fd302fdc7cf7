"""The Cholesky factorisation S = L L' and its inverse map, leaves first."""

from libc.math cimport M_SQRT1_2, M_SQRT2, log, sqrt

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


def factor(Layout layout, const double[::1] packed, double[::1] panels):
    """C C' = F_NN, E = F_AN C^-T, pass up F_AA - E E'. Returns -1, or the column whose pivot is not positive."""
    cdef double[::1] space = layout.borrow()
    cdef index k, failed = 0
    cdef const Supernode* s = NULL
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            if s.n == 1:
                failed = factor_column(s, &packed[s.entry], &panels[s.panel], &space[0], &space[layout.front_size])
            else:
                failed = factor_block(s, &packed[s.entry], panel(s, &panels[0]), &space[0])
            if failed:
                break
    layout.give_back(space.base)
    return s.column + failed - 1 if failed else -1


cdef inline index factor_column(const Supernode* s, const double* packed, double* L, double* work,
                                double* half) noexcept nogil:
    cdef double* F = work + s.front
    cdef double pivot = packed[0] + (0 if s.is_leaf else F[0]), reciprocal
    cdef index i
    if not pivot > 0:
        return 1
    L[0] = sqrt(pivot)
    reciprocal = L[0] * (1 / pivot)
    for i in range(1, s.a + 1):
        L[i] = reciprocal * (M_SQRT1_2 * packed[i] + (0 if s.is_leaf else F[i]))
        half[i] = -0.5 * L[i]
    pass_up_rank_two(s, L + 1, half + 1, work)
    return 0


cdef index factor_block(const Supernode* s, const double* packed, Matrix L, double* work) noexcept nogil:
    cdef Matrix F = front(s, work)
    cdef index failed
    if s.is_leaf:
        load(packed, s.n, L)
    else:
        accumulate(packed, s.n, F)
        copy_lower(part(F, 0, 0, F.rows, s.n), L)
    failed = potrf(NN(s, L))
    if not failed:
        trsm_right(AN(s, L), NN(s, L), True)
        syrk(-1, AN(s, L), False, 0 if s.is_leaf else 1, AA(s, F))
        pass_up(s, work)
    return failed


def multiply(Layout layout, const double[::1] panels, double[::1] packed):
    """L L': each supernode adds [C; E] [C; E]' to its front."""
    cdef double[::1] space = layout.borrow()
    cdef const Supernode* s
    cdef Matrix F, L
    cdef index k, i
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            F, L = front(s, &space[0]), matrix(&space[layout.front_size], s.n + s.a, s.n, s.n + s.a)
            if s.n == 1:
                for i in range(F.rows):
                    F.data[i] = panels[s.panel] * panels[s.panel + i] + (0 if s.is_leaf else F.data[i])
                    L.data[i] = 0.5 * panels[s.panel + i]
                pass_up_rank_two(s, &panels[s.panel] + 1, L.data + 1, &space[0])
                store(F, 1, &packed[s.entry])
                continue
            copy_lower(panel(s, &panels[0]), L)
            syrk(1, AN(s, L), False, 0 if s.is_leaf else 1, AA(s, F))
            trmm_right(AN(s, L), NN(s, L), True)
            square(NN(s, L))
            for i in range(0 if s.is_leaf else s.n):
                add_multiple(F.rows - i, 1, F.data + i + i * F.stride, L.data + i + i * L.stride)
            pass_up(s, &space[0])
            store(L, s.n, &packed[s.entry])
    layout.give_back(space.base)


def entries(Layout layout, const double[::1] panels, double[::1] values):
    """The entries of L, column by column."""
    cdef const Supernode* s
    cdef index k, i, j, position = 0
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            for j in range(s.n):
                for i in range(j, s.n + s.a):
                    values[position] = panels[s.panel + i + j * (s.n + s.a)]
                    position += 1


def logdet(Layout layout, const double[::1] panels):
    """2 sum log L_jj."""
    cdef const Supernode* s
    cdef double total = 0
    cdef index k, j
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            for j in range(s.n):
                total += log(panels[s.panel + j * (s.n + s.a + 1)])
    return 2 * total
