"""Arrays of double-double numbers. The first axis parts the high from the low, and a result's last is contiguous."""

from libc.string cimport memset

import numpy as np

from chompack._kernels.blas cimport index


cdef extern from "products.h" nogil:
    ctypedef struct dd:
        double high, low
    ctypedef struct table:
        double* data
        index low, down, across
    void dd_add_multiple(index n, dd alpha, const double* x_high, const double* x_low, double* y_high, double* y_low)
    dd dd_inner_product(index n, const double* a_high, const double* a_low, const double* b_high, const double* b_low)
    void add_scaled(index n, double weight, const double* x, double* y)
    void add_product(index rows, index columns, index depth, double sign, table a, table b, table c)
    index eliminate(index rows, index columns, table a, const double* floors)
    void substitute(index n, table u, bint transpose, double* high, double* low)
    void add_sparse_product(index rows, const index* start, const index* column, const double* value, index width,
                            table x, table y)
    void add_pair(index count, const index* row, index column, table u, table v, double* high, double* low)
    void entrywise(int operation, index n, const double* a, const double* b, double* c)


cdef inline table of(const double[:, :, :, :] stack, index k) noexcept nogil:
    return table(<double*>&stack[0, k, 0, 0], stack.strides[0] // 8, stack.strides[2] // 8, stack.strides[3] // 8)


def combine(int operation, const double[:, ::1] a, const double[:, ::1] b):
    """The sum, the product, the quotient or the root of the sum, for the operations 0 to 3."""
    cdef double[:, ::1] c = np.empty((2, a.shape[1]))
    if a.shape[1]:
        with nogil:
            entrywise(operation, a.shape[1], &a[0, 0], &b[0, 0], &c[0, 0])
    return c.base


def multiply(double sign, const double[:, :, :, :] A, const double[:, :, :, :] B, double[:, :, :, :] C):
    """C += sign A B, for stacks of matrices. The rows of B are contiguous."""
    cdef index k
    with nogil:
        for k in range(C.shape[1] if C.shape[2] and C.shape[3] and A.shape[3] else 0):
            add_product(C.shape[2], C.shape[3], A.shape[3], sign, of(A, k), of(B, k), of(C, k))


def multiply_blocks(const index[::1] orders, const double[:, ::1] F, const double[:, ::1] X, double[:, ::1] C,
                    index first, index step):
    """C += F'X, for square blocks one after another. Of each block's rows, only those at this step from the first."""
    cdef index k, n, start = 0, low = C.shape[1]
    with nogil:
        for k in range(orders.shape[0]):
            n = orders[k]
            add_product((n - first + step - 1) // step, n, n, 1, table(<double*>&F[0, start] + first, low, step, n),
                        table(<double*>&X[0, start], low, n, 1), table(&C[0, start] + first * n, low, step * n, 1))
            start += n * n


def inner(const double[:, ::1] a, const double[:, ::1] b):
    cdef dd total = dd(0, 0)
    if a.shape[1]:
        total = dd_inner_product(a.shape[1], &a[0, 0], &a[1, 0], &b[0, 0], &b[1, 0])
    return total.high, total.low


def add_multiple(double weight, const double[:, ::1] x, double[:, ::1] y):
    """y += weight x."""
    if x.shape[1]:
        add_scaled(x.shape[1], weight, &x[0, 0], &y[0, 0])


def factor(double[:, :, :, :] A, const double[:, ::1] floors):
    """`eliminate`, for a stack."""
    cdef index k, lost = 0
    with nogil:
        for k in range(A.shape[1] if A.shape[2] else 0):
            lost += eliminate(A.shape[2], A.shape[3], of(A, k), &floors[k, 0])
    return lost


def solve(const double[:, :, :, :] U, bint transpose, double[:, ::1] x):
    if x.shape[1]:
        with nogil:
            substitute(x.shape[1], of(U, 0), transpose, &x[0, 0], &x[1, 0])


def multiply_sparse(const index[::1] start, const index[::1] column, const double[::1] value,
                    const double[:, :, :, :] X, double[:, :, :, :] Y):
    if Y.shape[2] and Y.shape[3] and value.shape[0]:
        with nogil:
            add_sparse_product(Y.shape[2], &start[0], &column[0], &value[0], Y.shape[3], of(X, 0), of(Y, 0))


def congruences(const double[:, ::1] Y, const index[:, ::1] places, const index[::1] column_start,
                const index[::1] row, const index[::1] col, const index[::1] start, const index[::1] entry,
                const double[::1] value, double[:, :, ::1] images):
    """Y A Y on a pattern, for each column A of a sparse matrix whose rows are the pattern's.

    The rows of `places` give for each index its block's first, its block's order, and where its row of Y starts.
    With A = T + T', the image is a sum of u y' + y u' over the columns of T, where u is Y times that column.
    """
    cdef double[:, ::1] u = np.empty((2, np.max(places[1], initial=1)))
    cdef index j, k, q, first, n, low = Y.shape[1]
    cdef dd weight
    cdef table left, right
    cdef const double* y
    with nogil:
        for j in range(start.shape[0] - 1):
            for k in range(start[j], start[j + 1]):
                first, n = places[0, col[entry[k]]], places[1, col[entry[k]]]
                if k == start[j] or col[entry[k]] != col[entry[k - 1]]:
                    memset(&u[0, 0], 0, n * sizeof(double))
                    memset(&u[1, 0], 0, n * sizeof(double))
                weight = dd(value[k] / 2 if row[entry[k]] == col[entry[k]] else value[k], 0)
                y = &Y[0, places[2, row[entry[k]]]]
                dd_add_multiple(n, weight, y, y + low, &u[0, 0], &u[1, 0])
                if k + 1 < start[j + 1] and col[entry[k]] == col[entry[k + 1]]:
                    continue
                left = table(&u[0, 0] - first, u.shape[1], 0, 1)
                right = table(<double*>&Y[0, places[2, col[entry[k]]]] - first, low, 0, 1)
                for q in range(first, first + n):
                    if column_start[q] < column_start[q + 1]:
                        add_pair(column_start[q + 1] - column_start[q], &row[column_start[q]], q, left, right,
                                 &images[0, j, column_start[q]], &images[1, j, column_start[q]])
