from chompack._kernels.blas cimport index
from smcp._kernels.compressed cimport Compressed
from smcp._kernels.memory cimport Memory
from smcp.scaling._kernels.rows cimport Row


cdef class Grouped:
    cdef readonly object problem, table, side
    cdef readonly Compressed compressed, quadratic  # M and P; None of operators
    cdef readonly index groups
    cdef Memory memory
    cdef index height, width
    cdef index linear, vector_rows, inequalities  # how many rows are
    cdef const Row* row
    cdef const double* r
    cdef const double* c
    cdef const double* curvature  # the diagonal of P, or zeros
    cdef double side_noise, cost_noise  # an entry that is no larger is zero but for rounding

    cdef Compressed entries(self)  # M, where it must not be an operator
    cdef void spread(self, const double* per_group, double* per_row) noexcept
    cdef void gather(self, const double* per_row, double* per_group) noexcept
    cdef void gather_leaders(self, const double* per_row, double* per_group, bint dual) noexcept
    cdef int write_surroundings(self, double* per_row) except -1
    cdef void share_sizes(self, double* sizes, double* per_group, bint dual) noexcept
