from chompack._kernels.blas cimport index
from chompack._kernels.plan cimport Plan
from chompack._kernels.schedule cimport Schedule


# What compiled code asks of a `QuasiDefinite`, whose `kernel` it is. The arguments are those of that class, unchecked.
cdef class Factorization:
    cdef readonly index work_size  # of one solve
    cdef readonly index memory  # the bytes that the first factorization in double precision allocates
    cdef public bint extended  # whether the next factorization is in double-double arithmetic
    cdef public object both  # if not None, both(first, second, seconds) may run two functions at the same time
    cdef Plan plan
    cdef Schedule schedule
    cdef object storage
    cdef double* panels  # the factor, with which the storage begins
    cdef bint is_extended  # the storage

    # Returns how many pivots were replaced.
    cdef index factor(self, const double* values, const double* triangles, double threshold,
                      double replacement) except -1 nogil
    # Overwrites b. Two threads may call it at once, each with its own work.
    cdef int solve(self, double* b, double* work) except -1 nogil
