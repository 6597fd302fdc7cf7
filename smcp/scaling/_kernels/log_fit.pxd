from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory


cdef struct Blend:  # a node whose value is share u[first] + (1 - share) u[second]
    int first
    int second
    double share


cdef class LeastSquares:
    cdef Memory memory
    cdef index unknowns, blends, columns  # the nodes are the unknowns u, and then the blends
    cdef Blend* blend
    cdef index* start  # of each column's equations
    cdef int* node  # of each equation
    cdef float* weight
    cdef float* residual
    cdef double* work

    cdef void fill_blends(self, double* values) noexcept nogil
    cdef int lower(self, double* u, double* v, int steps, double tolerance) noexcept nogil
