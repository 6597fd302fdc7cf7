from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory


cdef struct Pair:  # the rows of one cone
    index head  # the first
    index partner
    index end


cdef class Rotated:
    cdef readonly index count
    cdef Memory memory
    cdef Pair* pair

    cdef void combine(self, double* u, double factor) noexcept
    cdef void pull_in(self, double* u, bint dual) noexcept
    cdef void write_lost_digits(self, const double* u, double* lost) noexcept
    cdef void unfold_slack(self, double* s, const double* exact) noexcept
    cdef void unfold_multiplier(self, double* z) noexcept
