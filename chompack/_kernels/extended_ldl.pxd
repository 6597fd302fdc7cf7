from chompack._kernels.pivots cimport Pivots
from chompack._kernels.plan cimport Plan


# `panels` has the high parts of the factor and then the low ones.
cdef int factor(
    Plan plan, const double* values, const double* triangles, double* panels, Pivots* pivots
) except -1 nogil
cdef void solve(Plan plan, double* panels, double* b, double* work) noexcept nogil
