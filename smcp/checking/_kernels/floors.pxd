from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory


cdef class NaturalUnits:
    cdef Memory memory
    cdef double* rows
    cdef double* columns
    cdef char* sided  # whether a row's right side is more than noise,
    cdef char* costly  # and a column's cost


cdef double floor_of(double* sizes, index count) noexcept
cdef double cap_of(Memory memory, const double* sizes, index count) except? -1
