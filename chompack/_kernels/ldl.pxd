from chompack._kernels.arena cimport index
from chompack._kernels.pivots cimport Pivots
from chompack._kernels.plan cimport Plan


cdef struct Storage:
    double* factor
    double* stacks
    double* scratch


cdef void factor_sparse(Plan plan, const double* values, double* factor, Pivots* pivots) noexcept nogil
cdef void factor_fronts(Plan plan, int own, const double* triangles, Storage storage, Pivots* pivots) noexcept nogil
