from chompack._kernels.blas cimport index
from smcp._kernels.arena cimport Arena
from smcp._kernels.compressed cimport Compressed
from smcp.scaling._kernels.rows cimport Row


cdef class Grouped:
    cdef readonly object problem, table, side
    cdef readonly Compressed compressed, quadratic  # M and P; None of operators
    cdef readonly index groups
    cdef Arena arena
    cdef index height, width
    cdef index linear, vector_rows, inequalities  # how many rows are
    cdef const Row* row
    cdef const double* r
    cdef const double* c
    cdef const double* curvature  # the diagonal of P, or zeros
    cdef double side_noise, cost_noise  # an entry that is no larger is zero but for rounding

    cdef void spread(self, const double* per_group, double* per_row) noexcept
    cdef void gather(self, const double* per_row, double* per_group) noexcept
    cdef void gather_leaders(self, const double* per_row, double* per_group, bint dual) noexcept
    cdef void share_sizes(self, double* sizes, double* per_group, bint dual) noexcept
