"""The projected inverse Y = P(S^-1), root first."""

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


def invert_diagonal_blocks(Layout layout, const double[::1] panels, double[::1] inverses):
    """C^-1 for each supernode."""
    cdef const Supernode* s
    cdef index k
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            if s.n == 1:
                inverses[s.inverse] = 1 / panels[s.panel]
            else:
                copy_lower(NN(s, panel(s, &panels[0])), inverse(s, &inverses[0]))
                trtri(inverse(s, &inverses[0]))


def project(Layout layout, const double[::1] panels, const double[::1] inverses, double[::1] packed):
    """With T = E C^-1: Y_AN = -Y_AA T and Y_NN = C^-T C^-1 - T' Y_AN."""
    cdef double[::1] space = layout.borrow()
    cdef const Supernode* s
    cdef index k
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            if s.n == 1:
                project_column(s, &panels[s.panel] + 1, inverses[s.inverse], &space[0])
            else:
                project_block(s, AN(s, panel(s, &panels[0])), inverse(s, &inverses[0]), &space[0],
                              &space[layout.front_size])
            store(front(s, &space[0]), s.n, &packed[s.entry])
    layout.give_back(space.base)


cdef inline void project_column(const Supernode* s, const double* e, double reciprocal, double* work) noexcept nogil:
    cdef double* Y = work + s.front
    cdef double total = 1
    cdef index i
    inherit_times(s, e, Y + 1, work)
    for i in range(s.a):
        total += e[i] * Y[i + 1]
        Y[i + 1] *= -reciprocal
    Y[0] = total * reciprocal * reciprocal


cdef void project_block(const Supernode* s, Matrix E, Matrix C_inverse, double* work, double* scratch) noexcept nogil:
    cdef Matrix Y = inherit(s, work), T = matrix(scratch, s.a, s.n, s.a)
    copy_lower(C_inverse, NN(s, Y))
    lauum(NN(s, Y))
    if s.a:
        copy(E, T)
        trmm_right(T, C_inverse, False)
        symm_left(-1, AA(s, Y), T, 0, AN(s, Y))
        gemmt(-1, T, AN(s, Y), NN(s, Y))
