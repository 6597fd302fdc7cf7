"""Scales for the groups of rows, which are powers of two, and for the columns."""

import numpy as np

from cpython.pystate cimport PyThreadState
from libc.math cimport exp2, fabs, floor, log2, rint, sqrt

from chompack._kernels.blas cimport index
from chompack.arrays import ones
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.gil cimport reacquire, release_if_long
from smcp._kernels.memory cimport Memory, copied
from smcp._kernels.pointers cimport address
from smcp._kernels.summaries cimport deviation, largest
from smcp.scaling._kernels.curtis_reid cimport Logarithms
from smcp.scaling._kernels.grouped cimport Grouped

# In powers of two, the standard deviation and the largest of the logarithms that well-scaled data is given by chance.
cdef double SPREAD = 1.5, WIDEST = 16


def natural_groups(Logarithms fitted):
    """Curtis and Reid's scales as powers of two; or ones, if the groups are alike as they stand."""
    cdef index count = len(fitted.groups), i
    groups = ones(count)
    cdef double* scale = <double*>address(groups)
    if deviation(fitted.of_group, count) > SPREAD or largest(fitted.of_group, count) > WIDEST:
        for i in range(count):
            scale[i] = exp2(rint(fitted.of_group[i]))
    return groups


def unit_columns(Grouped data, groups, Logarithms fitted):
    """The scales that give each column the length 1. A variable that is in no constraint has Curtis and Reid's."""
    cdef Memory memory = Memory()
    cdef double* weight = memory.doubles(data.height)
    cdef index i, j
    data.spread(memory.doubles_of(groups, data.groups), weight)
    for i in range(data.height):
        weight[i] = weight[i] * weight[i] * data.row[i].multiplicity
    columns = np.empty(data.width)
    cdef double* column = <double*>address(columns)
    data.entries().column_squares(weight, column)
    for j in range(data.width):
        column[j] = 1 / sqrt(column[j]) if column[j] > 0 else exp2(rint(fitted.of_column[j]))
    return columns


def ruiz(Grouped data, groups, int passes):
    """Alternately bring the largest entry of each column and of each group of [M r] near 1. None if they are."""
    cdef Memory memory = Memory()
    scaled = copied(data.groups, memory.doubles_of(groups, data.groups))
    cdef double* scale = <double*>address(scaled)
    cdef double* rows = memory.doubles(data.height)
    cdef double* of_row = memory.doubles(data.height)
    cdef double* of_group = memory.doubles(data.groups)
    cdef index i, raised, all_raised = 0
    for _ in range(passes):
        data.spread(scale, rows)
        largest_in_rows(data, rows, of_row)
        data.gather(of_row, of_group)
        raised = 0
        for i in range(data.groups):
            if 0 < of_group[i] < 0.25:
                scale[i] *= exp2(floor(-log2(of_group[i])))
                raised += 1
        all_raised += raised
        if not raised:
            break
    return scaled if all_raised else None


cdef int largest_in_rows(Grouped data, const double* rows, double* of_row) except -1:
    """Of diag(rows) [M r], once each column has been divided by its largest entry."""
    cdef Compressed M = data.entries()
    cdef double size = 0, factor
    cdef index i, j, k
    for i in range(data.height):
        of_row[i] = fabs(data.r[i]) * rows[i]
        size = max(size, of_row[i])
    for i in range(data.height):
        of_row[i] /= size or 1
    cdef PyThreadState* state = release_if_long(M.entries)
    for j in range(M.columns):
        size = 0
        for k in range(M.start[j], M.start[j + 1]):
            size = max(size, fabs(M.value[k]) * rows[M.row[k]])
        factor = 1 / size if size > 0 else 1
        for k in range(M.start[j], M.start[j + 1]):
            i = M.row[k]
            of_row[i] = max(of_row[i], fabs(M.value[k]) * rows[i] * factor)
    reacquire(state)
    return 0


def typical_sizes(Grouped data, groups, columns):
    """In these scales: the norms of r and of c over that of the cones' identity, and the mean of P's diagonal."""
    cdef Memory memory = Memory()
    cdef const double* column = memory.doubles_of(columns, data.width)
    cdef double* rows = memory.doubles(data.height)
    cdef double side = 0, cost = 0, curvature = 0, entry
    cdef index i, j, degree = 0
    data.spread(memory.doubles_of(groups, data.groups), rows)
    for i in range(data.height):
        entry = rows[i] * data.r[i]
        side += entry * entry * data.row[i].multiplicity
        degree += data.row[i].identity
    for j in range(data.width):
        entry = column[j] * data.c[j]
        cost += entry * entry
        if data.curvature[j]:
            curvature += column[j] * column[j] * data.curvature[j]
    cdef double root = sqrt(max(1, degree))
    return sqrt(side) / root, sqrt(cost) / root, curvature / max(1, data.width)
