from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory
from smcp.kkt._kernels.program cimport Data, Variables


cdef class Iterate:
    cdef Data data
    cdef Memory memory
    cdef Variables at
    cdef public double step  # the fraction of the residuals that the step to it removed
    cdef public str phase
    cdef public bint is_provisional  # as in a `Candidate`

    # The residuals lie one after another.
    cdef double* rx
    cdef double* ry
    cdef double* rz
    cdef double* Px
    cdef double* Gz
    cdef readonly double rx_norm, ry_norm, rz_norm
    cdef readonly double x_norm, y_norm, s_norm, z_norm, Px_norm
    cdef double dual_ray_norm  # of G'z + A'y
    cdef readonly double cost, bound, quadratic  # c'x, h'z + b'y and x'Px
    cdef readonly double gap  # s'z
    cdef readonly double value_size, relative_gap

    cdef int measure(self) except -1 nogil
    cdef double primal_ray_norm(self) noexcept nogil
