"""A sparse symmetric matrix, with both triangles by rows, against a row-major factor whose width is a multiple of 4."""

import numpy as np

from chompack._kernels.blas cimport add_multiple, index, inner_product


cdef extern from "rows.h" nogil:
    enum: BATCH
    ctypedef struct Balance:
        const double* vectors
        double* moments
        double sigma, radius, least, most
    void multiply_rows(index first, index end, const index* start, const int* col, const double* value,
                       const double* U, index width, double* image)
    void penalised_rows(index first, index end, const index* start, const int* col, const double* S, const double* W,
                        const double* U, const double* V, index width, double* image)
    void relax_rows(index first, index end, const index* start, const int* col, const double* value,
                    const double* pull, const Balance* balance, double omega, double* V, index width, double* work)


def multiply(const index[::1] start, const int[::1] col, const double[::1] value, const double[:, ::1] U,
             double[:, ::1] image, index first, index end):
    """These rows of the product."""
    with nogil:
        multiply_rows(first, end, &start[0], &col[0], &value[0], &U[0, 0], U.shape[1], &image[0, 0])


def multiply_penalised(const index[::1] start, const int[::1] col, const double[::1] S, const double[::1] W,
                       const double[:, ::1] U, const double[:, ::1] V, double[:, ::1] image, index first, index end):
    """These rows of S U + (W o (U V' + V U')) V."""
    with nogil:
        penalised_rows(first, end, &start[0], &col[0], &S[0], &W[0], &U[0, 0], &V[0, 0], U.shape[1], &image[0, 0])


def relax(const index[::1] start, const int[::1] col, const double[::1] value, const double[::1] pull,
          double[:, ::1] V, const index[:, ::1] spans, const double[::1] omegas, penalty=None):
    """For each omega, over-relax each span of rows in turn. No two rows of a span may be neighbours.

    The penalty has the fields of a `Balance`, and its moments are kept up to date.
    """
    cdef const double[:, ::1] vectors
    cdef double[:, ::1] moments
    cdef Balance own
    cdef Balance* balance = NULL
    if penalty is not None:
        vectors, moments, own.sigma, own.radius, own.least, own.most = penalty
        own.vectors, own.moments, balance = &vectors[0, 0], &moments[0, 0], &own
    cdef double[::1] work = np.empty(BATCH * V.shape[1])
    cdef index sweep, k
    with nogil:
        for sweep in range(omegas.shape[0]):
            for k in range(spans.shape[0]):
                relax_rows(spans[k, 0], spans[k, 1], &start[0], &col[0], &value[0], &pull[0], balance, omegas[sweep],
                           &V[0, 0], V.shape[1], &work[0])


def colours(const index[::1] start, const int[::1] col):
    """A greedy colouring, in which neighbours differ."""
    cdef index n = start.shape[0] - 1, i, k, colour
    result = np.full(n, n, np.intp)
    cdef index[::1] of = result, seen_by = np.full(n + 1, -1, np.intp)
    for i in range(n):
        for k in range(start[i], start[i + 1]):
            seen_by[of[col[k]]] = i
        colour = 0
        while seen_by[colour] == i:
            colour += 1
        of[i] = colour
    return result


def project(const index[::1] sphere, const double[::1] radius, const double[:, ::1] V, double[:, ::1] U):
    """Take from U, on each sphere, its part along V. Returns those multiples. A row in no sphere has the last number."""
    cdef index i, width = V.shape[1], spheres = radius.shape[0]
    result = np.zeros(spheres + 1)
    cdef double[::1] multiple = result
    with nogil:
        for i in range(V.shape[0]):
            if sphere[i] < spheres:
                multiple[sphere[i]] += inner_product(width, &U[i, 0], &V[i, 0]) / radius[sphere[i]]
        for i in range(V.shape[0]):
            add_multiple(width, -multiple[sphere[i]], &V[i, 0], &U[i, 0])
    return result


def project_angles(const index[::1] later, const index[::1] earlier, const double[:, ::1] V, double[:, ::1] U):
    """Take from U its part that would change the angle of each pair of orthonormal rows. Returns those multiples."""
    cdef index i, j, k, t, width = V.shape[1]
    cdef double total
    result = np.empty(later.shape[0])
    cdef double[::1] multiple = result
    with nogil:
        for k in range(later.shape[0]):
            i = later[k]
            j = earlier[k]
            total = 0
            for t in range(width):
                total += U[i, t] * V[j, t] + U[j, t] * V[i, t]
            multiple[k] = total = total / 2
            for t in range(width):
                U[i, t] -= total * V[j, t]
                U[j, t] -= total * V[i, t]
    return result


def orthogonalise(const index[::1] later, const index[::1] earlier, double[:, ::1] V):
    """Gram and Schmidt's process, without its normalisation. The pairs come by rising `later`."""
    cdef index k, width = V.shape[1]
    cdef double* row
    cdef double* basis
    with nogil:
        for k in range(later.shape[0]):
            row = &V[later[k], 0]
            basis = &V[earlier[k], 0]
            add_multiple(width, -inner_product(width, row, basis) / inner_product(width, basis, basis), basis, row)


def coordinates(const index[::1] row, const index[::1] unknown, const double[:, ::1] directions,
                const double[:, ::1] U, index count):
    """Each piece adds to its unknown the product of its direction with its row of U."""
    cdef index k, t
    result = np.zeros(count)
    cdef double[::1] total = result
    with nogil:
        for k in range(row.shape[0]):
            for t in range(U.shape[1]):
                total[unknown[k]] += directions[k, t] * U[row[k], t]
    return result


def combination(const index[::1] row, const index[::1] unknown, const double[:, ::1] directions, const double[::1] x,
                index order):
    """The adjoint of `coordinates`."""
    cdef index k, t
    result = np.zeros((order, directions.shape[1]))
    cdef double[:, ::1] U = result
    with nogil:
        for k in range(row.shape[0]):
            for t in range(U.shape[1]):
                U[row[k], t] += x[unknown[k]] * directions[k, t]
    return result
