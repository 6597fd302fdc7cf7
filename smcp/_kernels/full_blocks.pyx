"""Symmetric blocks of given orders whose whole lower triangles are stored, by columns and one after the other."""

import numpy as np

from cpython.pystate cimport PyThreadState
from libc.string cimport memcpy

from chompack._kernels.blas cimport index, matrix, potrf
from smcp._kernels.gil cimport reacquire, release_if_long
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address, indices_in


def are_definite(orders, triangles, double shift=0.0):
    """Whether each block plus shift I has a Cholesky factor."""
    cdef Memory memory = Memory()
    cdef index blocks = len(orders), block, j, n, widest = 0, failure = 0
    cdef const index* order = indices_in(memory, orders, blocks)
    cdef index entries = stored(order, blocks)
    cdef const double* value = memory.doubles_of(triangles, entries)
    for block in range(blocks):
        widest = max(widest, order[block])
    cdef double* square = memory.doubles(widest * widest)
    cdef PyThreadState* state = release_if_long(entries)
    for block in range(blocks):
        n = order[block]
        for j in range(n):
            memcpy(square + j * n + j, value, (n - j) * sizeof(double))
            square[j * n + j] += shift
            value += n - j
        failure = potrf(matrix(square, n, n, n))
        if failure:
            break
    reacquire(state)
    return not failure


def squares(orders, triangles):
    """The blocks in n * n entries each."""
    cdef Memory memory = Memory()
    cdef index blocks = len(orders), block, i, j, n, size = 0
    cdef const index* order = indices_in(memory, orders, blocks)
    cdef const double* value = memory.doubles_of(triangles, stored(order, blocks))
    for block in range(blocks):
        size += order[block] * order[block]
    vector = np.empty(size)
    cdef double* square = <double*>address(vector)
    for block in range(blocks):
        n = order[block]
        for j in range(n):
            for i in range(j, n):
                square[j * n + i] = square[i * n + j] = value[i - j]
            value += n - j
        square += n * n
    return vector


cdef index stored(const index* order, index blocks) noexcept:
    cdef index block, entries = 0
    for block in range(blocks):
        entries += order[block] * (order[block] + 1) // 2
    return entries
