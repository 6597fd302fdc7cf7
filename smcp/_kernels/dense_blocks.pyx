"""Nesterov-Todd scaling and second-order corrections for dense semidefinite blocks, all blocks in one call."""

from libc.math cimport sqrt

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


def nesterov_todd(Layout layout, const double[::1] slack_panels, const double[::1] z, double[::1] panels,
                  double[::1] vectors, double[::1] values):
    """The Cholesky factor of the W with W Z W = S, without forming W. Returns whether it exists.

    With S = L L' and L' Z L = Q diag(v)^2 Q', the factor is L K, where K K' = Q diag(v)^-1 Q'. Near the central
    path that matrix is well conditioned, however ill conditioned S and Z are.
    """
    cdef double[::1] space = layout.borrow()
    cdef const Supernode* s
    cdef Matrix L, K, Q, F
    cdef index k, i, j
    cdef double scale
    cdef bint exists = True
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            L, K, Q, F = panel(s, &slack_panels[0]), panel(s, &panels[0]), panel(s, &vectors[0]), front(s, &space[0])
            load(&z[s.entry], s.n, Q)
            congruence(L, True, Q, &space[layout.front_size])
            exists = syevd(Q, True, &values[s.column]) == 0 and values[s.column] > 0
            if not exists:
                break
            for j in range(s.n):
                values[s.column + j] = sqrt(values[s.column + j])
                scale = 1 / sqrt(values[s.column + j])
                for i in range(s.n):
                    F.data[i + j * s.n] = scale * Q.data[i + j * s.n]
            syrk(1, F, False, 0, K)
            exists = potrf(K) == 0
            if not exists:
                break
            clear_upper(K)
            trmm_left(L, False, K)
    layout.give_back(space.base)
    return exists


def curvature(Layout layout, const double[::1] slack_panels, const double[::1] vectors, const double[::1] values,
              const double[::1] ds, const double[::1] dz, double[::1] result, bint exact):
    cdef double[::1] space = layout.borrow()
    cdef const Supernode* s
    cdef Matrix L, Q, F, A, B
    cdef index k, i, j
    cdef const double* v
    with nogil:
        for k in range(layout.count):
            s = layout.nodes + k
            L, Q, F = panel(s, &slack_panels[0]), panel(s, &vectors[0]), front(s, &space[0])
            A = matrix(&space[layout.front_size], s.n, s.n, s.n)
            B = matrix(A.data + s.n * s.n, s.n, s.n, s.n)
            load(&ds[s.entry], s.n, A)
            load(&dz[s.entry], s.n, B)
            mirror(B)
            symm_left(-1, A, B, 0, F)
            trsm_left(L, False, F)
            if exact:
                v = &values[s.column]
                trmm_right(F, L, False)
                gemm(1, Q, True, F, False, 0, A)
                gemm(1, A, False, Q, False, 0, F)
                for j in range(s.n):
                    for i in range(j, s.n):
                        F.data[i + j * s.n] = (v[i] * F.data[i + j * s.n] + v[j] * F.data[j + i * s.n]) / (v[i] + v[j])
                copy(Q, A)
                trsm_left(L, True, A)
                symm_right(1, A, F, 0, B)
                gemm(1, B, False, A, True, 0, F)
            else:
                trsm_left(L, True, F)
                for j in range(s.n):
                    for i in range(j, s.n):
                        F.data[i + j * s.n] = 0.5 * (F.data[i + j * s.n] + F.data[j + i * s.n])
            store(F, s.n, &result[s.entry])
    layout.give_back(space.base)
