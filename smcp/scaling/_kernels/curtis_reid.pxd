from chompack._kernels.blas cimport index


cdef class Logarithms:
    cdef readonly object groups, columns
    cdef double* of_group
    cdef double* of_column
