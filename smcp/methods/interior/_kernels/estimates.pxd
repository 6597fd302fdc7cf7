from chompack._kernels.blas cimport index
from smcp._kernels.memory cimport Memory
from smcp.kkt._kernels.refinement cimport Targets
from smcp.methods.interior._kernels.iterate cimport Iterate

# What the driver learns of an iterate. `Estimate`, `Candidate` and `Ray` explain the fields.
ctypedef struct Figures:
    double primal
    double dual
    double dual_residual
    double primal_residual
    double gap
    double complementarity
    double scaled
    double worst
    double step
    double approach
    double size
    double primal_ray  # the errors of the rays that would prove each side infeasible, or infinity
    double dual_ray
    bint has_vanished  # tau, so that a ray gets no better
    bint solution_in_view
    bint at_rounding_error
    bint is_provisional


cdef class Estimator:
    cdef Memory memory
    cdef const double* x_weights
    cdef const double* y_weights
    cdef const double* z_weights
    cdef readonly object x, y, z  # the same as arrays
    cdef readonly double unit, offset, cost_size, bound_size
    cdef double tol
    cdef Targets allowances
    cdef double vanished, apart, rounding, rounded

    cdef Figures figures(self, Iterate iterate) noexcept nogil
    cdef Targets negligible(self, Iterate iterate, const Figures* figures, double tol) noexcept nogil
    cdef double gradient_size(self, Iterate iterate) noexcept nogil


cdef object reading(const Figures* figures)  # a `Reading`
