"""The first test for noise, which nearly every problem passes."""

from libc.math cimport fabs

from chompack._kernels.blas cimport index
from smcp._kernels.arena cimport Arena
from smcp._kernels.compressed cimport Survey
from smcp.scaling._kernels.grouped cimport Grouped


def has_faint_parts(Grouped data, double entry_bound, double border_bound):
    """Whether a group or a column, with its part of r or of c, is within these bounds but is not zero."""
    cdef const Survey* survey = data.compressed.survey()
    cdef Arena arena = Arena()
    cdef double* entries = arena.zeros(data.groups)
    cdef double* sides = arena.zeros(data.groups)
    cdef double* row_sides = arena.zeros(data.height)
    cdef index i, j
    for i in range(data.height):
        row_sides[i] = fabs(data.r[i])
    data.gather(survey.of_row, entries)
    data.gather(row_sides, sides)
    for i in range(data.groups):
        if entries[i] <= entry_bound and sides[i] <= border_bound and (entries[i] or sides[i]):
            return True
    for j in range(data.width):
        if survey.of_column[j] <= entry_bound and fabs(data.c[j]) <= border_bound and (survey.of_column[j] or data.c[j]):
            return True
    return False
