from smcp.cones._kernels.cone cimport Interval, Kernel


cdef class OrthantKernel(Kernel):
    cdef double* w
    cdef double* inverse_w
    cdef double* v
    cdef double* inverse_v
