from smcp.cones._kernels.cone cimport Kernel


cdef class OrthantKernel(Kernel):
    cdef double* w
    cdef double* inverse_w
    cdef double* inverse_v
