from libc.math cimport fabs

from smcp._kernels.compressed cimport Terms
from smcp._kernels.memory cimport Memory
from smcp.scaling._kernels.grouped cimport Grouped
from smcp.scaling._kernels.rotated cimport Rotated


cdef class System:
    cdef readonly Grouped data
    cdef readonly Terms M, P  # P may be None
    cdef Rotated rotated

    cdef double* slack_rows(self, Memory memory, point, const double* exact) except NULL
    cdef double* multiplier_rows(self, Memory memory, point) except NULL


cdef int write_rows(Memory memory, cones, vector, triangle, double* rows) except -1


cdef inline double ratio(double residual, double size) noexcept:
    return fabs(residual) / size if residual != 0 else 0
