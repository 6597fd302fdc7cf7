"""The first test for noise, which nearly every problem passes."""

from libc.math cimport fabs

from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Survey
from smcp._kernels.memory cimport Memory
from smcp.scaling._kernels.grouped cimport Grouped


def has_faint_parts(Grouped data, double entry_bound, double border_bound):
    """Whether a group or a column, with its part of r or of c, is within these bounds but is not zero."""
    cdef const Survey* survey = data.entries().survey()
    cdef Memory memory = Memory()
    cdef double* entries = memory.doubles(data.groups)
    cdef double* sides = memory.doubles(data.groups)
    cdef double* row_sides = memory.doubles(data.height)
    cdef index i, j
    for i in range(data.height):
        row_sides[i] = fabs(data.r[i])
    data.gather(survey.of_row, entries)
    data.gather(row_sides, sides)
    for i in range(data.groups):
        if is_faint(entries[i], entry_bound, sides[i], border_bound):
            return True
    for j in range(data.width):
        if is_faint(survey.of_column[j], entry_bound, fabs(data.c[j]), border_bound):
            return True
    return False


cdef inline bint is_faint(double entry, double entry_bound, double border, double border_bound) noexcept:
    return entry <= entry_bound and border <= border_bound and entry + border > 0
