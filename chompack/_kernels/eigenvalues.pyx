"""The least eigenvalue over the cliques of a partial matrix X, root first."""

from libc.math cimport INFINITY, NAN

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


def least_eigenvalue(Layout layout, const double[::1] packed, const double[::1] metric, double bound):
    """The least of `bound` and the eigenvalues of the pencils (X, M) on the cliques; M = I if the metric is empty.

    A clique on which X - bound M has a Cholesky factor cannot lower the bound, so few need their eigenvalues.
    Returns NaN if a clique of M is not positive definite.
    """
    cdef double[::1] space = layout.borrow(), other = layout.borrow()
    cdef double[::1] room = np.empty(layout.widest * (2 * layout.widest + 1) + 1)
    cdef bint identity = metric.shape[0] == 0
    cdef const Supernode* s
    cdef Matrix X, M, U, L
    cdef double* values
    cdef index k, i, j, w
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            X, M, w = inherit(s, &space[0]), front(s, &other[0]), s.n + s.a
            U, L, values = matrix(&room[0], w, w, w), matrix(&room[w * w], w, w, w), &room[2 * w * w]
            load(&packed[s.entry], s.n, X)
            if identity:
                clear_lower(M)
                for j in range(w):
                    M.data[j + j * w] = 1
            else:
                load(&metric[s.entry], s.n, inherit(s, &other[0]))
            for j in range(w):
                for i in range(j, w):
                    U.data[i + j * w] = X.data[i + j * w] - bound * M.data[i + j * w]
            if bound < INFINITY and potrf(U) == 0:
                continue
            copy_lower(X, U)
            if not identity:
                copy_lower(M, L)
                if potrf(L):
                    bound = NAN
                    break
                mirror(U)
                trsm_left(L, False, U)
                trsm_right(U, L, True)
            if syevd(U, False, values):
                bound = NAN
                break
            bound = min(bound, values[0])
    layout.give_back(space.base)
    layout.give_back(other.base)
    return bound
