from chompack._kernels.blas cimport index
from smcp._kernels.arena cimport Arena


cdef class NaturalUnits:
    cdef Arena arena
    cdef double* rows
    cdef double* columns
    cdef char* sided  # whether a row's right side is more than noise,
    cdef char* costly  # and a column's cost


cdef double floor_of(double* sizes, index count) noexcept
cdef double cap_of(Arena arena, const double* sizes, index count) except? -1
