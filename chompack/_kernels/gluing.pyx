"""Factor each clique of a partial matrix at its own rank, and rotate the factors until they agree; root first.

The rows V_A of a separator are known when its clique X = Z Z' is reached. The Q with orthonormal rows that brings
Z_A Q nearest to V_A is the polar factor of Z_A' V_A, and V_N = Z_N Q. Nothing is divided by a small pivot.
"""

from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free, malloc
from scipy.linalg cimport cython_lapack as lapack

import numpy as np

from chompack._kernels.blas cimport *
from chompack._kernels.fronts cimport *


def glue(Layout layout, const double[::1] packed, double threshold, double shift, bint distances):
    """V in elimination order, the largest error of an entry of the pattern, and the supernode that has it.

    V V' fits X + shift I, pivots up to the threshold dropped. With `distances`, X holds the squared distances
    between the rows of V, which are translated as well as rotated.
    """
    cdef index widest = layout.widest, k, width = 0, worst = -1
    cdef double[::1] space = layout.borrow(), room = np.empty(2 * widest * widest + 3 * widest + 1)
    cdef int[::1] pivots = np.empty(widest + 1, np.intc)
    cdef double[:, ::1] rows = np.zeros((layout.order, 1))
    cdef double* vectors = &room[2 * widest * widest]
    cdef double error, largest = 0
    cdef const Supernode* s
    cdef Matrix X, G, Z, V
    with nogil:
        for k in range(layout.count - 1, -1, -1):
            s = layout.nodes + k
            X = inherit(s, &space[0])
            load(&packed[s.entry], s.n, X)
            G = matrix(&room[0], X.rows, X.rows, X.rows)
            gram(s, X, shift, distances, G, vectors)
            Z = pivoted_factor(G, threshold, &room[widest * widest], &pivots[0], vectors)
            width = max(width, Z.cols)
            if width > rows.shape[1]:
                with gil:
                    rows = np.pad(rows, ((0, 0), (0, min(2 * width, widest) - rows.shape[1])))
            V = matrix(&rows[0, 0], width, layout.order, rows.shape[1])
            error = INFINITY
            if attach(s, Z, V, distances, G.data, vectors):
                error = misfit(s, X, V, distances, G.data, Z.data)
            if error > largest:
                largest, worst = error, k
    layout.give_back(space.base)
    return np.asarray(rows)[:, :width], largest, worst


cdef void gram(const Supernode* s, Matrix X, double shift, bint distances, Matrix G, double* mean) noexcept nogil:
    """The clique's inner products. Points have their origin at the centroid of the separator, or of a root."""
    cdef index i, j, w = X.rows, first = s.n if s.a else 0
    cdef double middle = 0
    copy_lower(X, G)
    for j in range(w):
        G.data[j + j * w] += -2 * shift if distances else shift
    if not distances:
        return
    mirror(G)
    for j in range(w):
        mean[j] = 0
        for i in range(first, w):
            mean[j] += G.data[i + j * w] / (w - first)
        if j >= first:
            middle += mean[j] / (w - first)
    for j in range(w):
        for i in range(j, w):
            G.data[i + j * w] = (mean[i] + mean[j] - middle - G.data[i + j * w]) / 2


cdef Matrix pivoted_factor(Matrix G, double threshold, double* Z, int* pivots, double* work) noexcept nogil:
    """Z with no diagonal entry of G - Z Z' above the threshold. G is overwritten."""
    cdef int w = G.rows, rank = 0, info
    cdef index i, j
    for j in range(w):
        if G.data[j + j * w] > threshold:  # LAPACK takes the first pivot however small
            lapack.dpstrf("L", &w, G.data, &w, pivots, &rank, &threshold, work, &info)
            break
    for j in range(rank):
        for i in range(w):
            Z[pivots[i] - 1 + j * w] = G.data[i + j * w] if i >= j else 0
    return matrix(Z, w, rank, w)


cdef Matrix gather(const Supernode* s, Matrix V, double* room) noexcept nogil:
    """The separator's columns of V."""
    cdef Matrix known = matrix(room, V.rows, s.a, max(V.rows, 1))
    cdef index j
    for j in range(s.a):
        copy(part(V, 0, s.separator[j], V.rows, 1), part(known, 0, j, V.rows, 1))
    return known


cdef bint attach(const Supernode* s, Matrix Z, Matrix V, bint distances, double* room, double* centre) noexcept nogil:
    """Set the supernode's columns of V, which is held transposed. Returns whether that succeeded."""
    cdef Matrix known = gather(s, V, room), new = part(V, 0, s.column, V.rows, s.n)
    cdef index i, j
    if s.a == 0:
        for j in range(s.n):
            for i in range(Z.cols):
                new.data[i + j * new.stride] = Z.data[j + i * Z.stride]
        return True
    if distances:
        for i in range(V.rows):
            centre[i] = 0
        for j in range(s.a):
            add_multiple(V.rows, 1.0 / s.a, known.data + j * known.stride, centre)
        for j in range(s.a):
            add_multiple(V.rows, -1, centre, known.data + j * known.stride)
        for j in range(s.n):
            add_multiple(V.rows, 1, centre, new.data + j * new.stride)
    return Z.cols == 0 or add_rotated(known, part(Z, s.n, 0, s.a, Z.cols), part(Z, 0, 0, s.n, Z.cols), new)


cdef bint add_rotated(Matrix known, Matrix ZA, Matrix ZN, Matrix new) noexcept nogil:
    """new += U W' ZN', where known ZA = U diag(sigma) W'."""
    cdef int r = known.rows, k = ZA.cols, size = 80 * (r + k), info
    cdef double* work = <double*>malloc((size + <index>k * (r + k + ZN.rows + 1)) * sizeof(double))
    if not work:
        return False
    cdef Matrix U = matrix(work + size, r, k, r), Wt = matrix(U.data + U.rows * k, k, k, k)
    cdef Matrix turned = matrix(Wt.data + Wt.rows * k, k, ZN.rows, k)
    gemm(1, known, False, ZA, False, 0, U)
    lapack.dgesvd("O", "S", &r, &k, U.data, &r, turned.data + k * ZN.rows, NULL, &r, Wt.data, &k, work, &size, &info)
    gemm(1, Wt, False, ZN, True, 0, turned)
    gemm(1, U, False, turned, False, 1, new)
    free(work)
    return info == 0


cdef double misfit(const Supernode* s, Matrix X, Matrix V, bint distances, double* room, double* fit) noexcept nogil:
    """The largest error in the supernode's columns of X."""
    cdef Matrix P = matrix(fit, X.rows, s.n, X.rows), new = part(V, 0, s.column, V.rows, s.n)
    cdef const double* v
    cdef double largest = 0
    cdef index i, j
    if distances:
        for j in range(s.n):
            for i in range(j, X.rows):
                v = V.data + (s.column + i if i < s.n else s.separator[i - s.n]) * V.stride
                P.data[i + j * P.stride] = squared_distance(V.rows, v, new.data + j * V.stride)
    else:
        syrk(1, new, True, 0, NN(s, P))
        gemm(1, gather(s, V, room), True, new, False, 0, AN(s, P))
    for j in range(s.n):
        for i in range(j, X.rows):
            largest = max(largest, fabs(P.data[i + j * P.stride] - X.data[i + j * X.stride]))
    return largest


cdef inline double squared_distance(index n, const double* u, const double* v) noexcept nogil:
    cdef double total = 0
    cdef index i
    for i in range(n):
        total += (u[i] - v[i]) * (u[i] - v[i])
    return total
