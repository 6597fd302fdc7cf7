"""The rows of M that hold one variable and nothing else, whose multipliers can take up its residual."""

import numpy as np

from libc.math cimport fabs

from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport Memory
from smcp._kernels.pointers cimport address
from smcp.scaling._kernels.grouped cimport Grouped


def largest_alone(Grouped data, multiplier):
    """Two such entries of each column, or -1: that with the largest term in M'z, and the next among linear rows."""
    cdef Memory memory = Memory()
    cdef Compressed M = data.entries()
    cdef const index* lengths = M.survey().row_lengths
    cdef const double* z = memory.doubles_of(multiplier, data.height)
    largest = np.full(data.width, -1, np.intp)
    bounds = np.full(data.width, -1, np.intp)
    cdef index* first = <index*>address(largest)
    cdef index* second = <index*>address(bounds)
    cdef index i, j, k
    for j in range(data.width):
        for k in range(M.start[j], M.start[j + 1]):
            i = M.row[k]
            if lengths[i] == 1 and not data.vector_rows <= i < data.inequalities:
                first[j] = larger(M, z, first[j], k)
        for k in range(M.start[j], M.start[j + 1]):
            i = M.row[k]
            if lengths[i] == 1 and i < data.linear and k != first[j]:
                second[j] = larger(M, z, second[j], k)
    return largest, bounds


cdef inline index larger(Compressed M, const double* z, index best, index k) noexcept:
    return k if best < 0 or fabs(M.value[k] * z[M.row[k]]) > fabs(M.value[best] * z[M.row[best]]) else best
