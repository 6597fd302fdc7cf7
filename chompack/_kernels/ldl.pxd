from chompack._kernels.arena cimport index
from chompack._kernels.pivots cimport Pivots, Worker
from chompack._kernels.plan cimport Plan


cdef struct Storage:
    double* factor
    double* stacks
    Worker worker


cdef void factor_sparse(Plan plan, const double* values, double* factor, Pivots* pivots) noexcept nogil
cdef int factor_fronts(Plan plan, int own, const double* triangles, Storage storage, Pivots* pivots) except -1 nogil
