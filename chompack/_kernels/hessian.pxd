from chompack._kernels.blas cimport index
from chompack._kernels.fronts cimport Layout, Supernode


cdef extern from "lanes.h" nogil:
    enum: LANES
    ctypedef struct batch:
        double* data
        index down
        index across


# The methods take the supernodes [first, end), whole components, and number entries from that of `first`.
cdef class Factor:
    cdef Layout layout
    cdef object arrays
    cdef double* panels
    cdef double* inverses
    cdef double* roots
    cdef void forward(self, index first, index end, const double* source, double* target, double* work) noexcept nogil
    cdef void adjoint(self, index first, index end, const double* source, double* target, double* work) noexcept nogil
    cdef int forward_many(self, index first, index end, batch source, batch target, index count,
                          double* work) noexcept nogil
    cdef int forward_in_lanes(self, index first, index end, batch source, batch target, index count, index lowest,
                              index fronts) noexcept nogil
