from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory
from smcp.cones._kernels.cone cimport Product
from smcp.kkt._kernels.program cimport Variables
from smcp.methods.self_dual._kernels.constants cimport Parameters
from smcp.methods.self_dual._kernels.newton cimport System

# What a direction does to the complementary pairs, with s and then z in the scaled space, and how far it can go.
ctypedef struct Scaled:
    double* s
    double* z
    double tau
    double kappa
    double longest


cdef class StepRule:
    cdef System newton
    cdef Product cone
    cdef Parameters p
    cdef Memory memory
    cdef index m, degree, repeats
    cdef bint is_rough, is_long, has_matrices
    cdef double seconds  # of half a product with R

    cdef Variables trial  # where the step leads
    cdef double step  # the fraction of the residuals that it removes
    cdef double shortest  # of all the steps so far

    cdef Variables direction, change
    cdef Scaled scaled, scaled_change, best, blend
    cdef double* r
    cdef double* total
    cdef double* unscaled

    cdef bint take(self, bint centring) except -1 nogil  # whether there is a step
    cdef double predict(self, bint centring) except -1 nogil
    cdef double correct(self, double sigma) except -1 nogil
    cdef int correct_again(self, double target, double q, double enough) except -1 nogil
    cdef int recentre(self, double mu, double target, double enough) except -1 nogil
    cdef double improve(self, double q, double enough) except -1 nogil
    cdef double enough(self) noexcept nogil
    cdef double best_weight(self, double enough) except -1 nogil
    cdef bint try_blend(self, double weight) except -1 nogil
    cdef bint backtrack(self, double eta) except -1 nogil
    cdef int solve(self, const double* total, double q, Variables* d) except -1 nogil
    cdef int scale(self, const Variables* d, const double* total, Scaled* scaled) except -1 nogil
    cdef int find_longest(self, Scaled* d) except -1 nogil
    cdef bint trial_is_interior(self) except -1 nogil
    cdef Scaled new_scaled(self) except *
