"""Estimate the errors of a scaled program's iterate in the units of the problem that it came from."""

cimport cython
from libc.math cimport INFINITY, fabs, hypot, sqrt

from smcp._kernels.vectors cimport greatest_product, weighted_squares
from smcp.kkt._kernels.program cimport Shape
from smcp.methods.interior import parameters
from smcp.methods.interior.variables import Reading
from smcp.methods.protocol import Estimate


@cython.final
cdef class Estimator:
    def __init__(self, vectorisation, double tol):
        problem = vectorisation.problem
        scales = vectorisation.scales
        cdef index n = len(problem.c), p = len(problem.b), m = vectorisation.cone.size
        self.memory = Memory()
        self.tol = tol
        self.vanished = parameters.VANISHED
        self.apart = parameters.APART
        self.rounding = parameters.ROUNDING
        self.rounded = parameters.ROUNDED

        # The factors that undo the scaling of each residual, and of the objective.
        self.x = scales.cost / scales.column
        self.y = scales.bound / vectorisation.equality_scale
        self.z = scales.bound / vectorisation.row_scale
        self.x_weights = self.memory.doubles_of(self.x, n)
        self.y_weights = self.memory.doubles_of(self.y, p)
        self.z_weights = self.memory.doubles_of(self.z, m)
        self.unit = scales.cost * scales.bound
        self.offset = problem.offset
        self.cost_size = 1 + largest_of(problem.c)
        self.bound_size = 1 + max(largest_of(problem.h), largest_of(problem.b))

        # The scaled residuals that count for no more than 1 in the errors. The norms of the blocks' residuals add up.
        cdef index blocks = len(problem.cones.cone_start) + len(problem.cones.semidefinite)
        cdef double heaviest = max(largest(p, self.y_weights), largest(m, self.z_weights), 1e-300)
        self.allowances.dual = self.cost_size / max(largest(n, self.x_weights), 1e-300)
        self.allowances.primal = self.bound_size / heaviest / sqrt(blocks)

    def read(self, Iterate iterate):
        cdef Figures figures = self.figures(iterate)
        return reading(&figures)

    cdef Figures figures(self, Iterate iterate) noexcept nogil:
        cdef Shape shape = iterate.data.shape
        cdef double tau = iterate.at.tau, kappa = iterate.at.kappa
        cdef Figures f
        f.primal = self.unit * (iterate.cost + iterate.quadratic / (2 * tau)) / tau + self.offset
        f.dual = -self.unit * (iterate.bound + iterate.quadratic / (2 * tau)) / tau + self.offset
        cdef double value_size = 1 + fabs(f.primal) + fabs(f.dual)
        cdef double of_x = sqrt(weighted_squares(shape.n, self.x_weights, iterate.rx))
        cdef double of_y = sqrt(weighted_squares(shape.p, self.y_weights, iterate.ry))
        cdef double of_z = sqrt(weighted_squares(shape.m, self.z_weights, iterate.rz))
        f.dual_residual = of_x / tau / self.gradient_size(iterate)
        f.primal_residual = (of_y + of_z) / tau / self.bound_size
        f.gap = (f.primal - f.dual) / value_size
        f.complementarity = self.unit * iterate.gap / tau / tau / value_size
        f.scaled = scaled_error(iterate)
        f.worst = max(f.dual_residual, f.primal_residual, fabs(f.gap), f.complementarity, f.scaled)

        f.step = iterate.step
        f.is_provisional = iterate.is_provisional
        f.has_vanished = tau < self.vanished * kappa
        f.approach = INFINITY if f.has_vanished else iterate.gap
        f.size = (iterate.s_norm + iterate.z_norm) / tau
        f.solution_in_view = tau > kappa and fabs(f.gap) < self.apart
        cdef bint slack_is_rounded = f.worst == f.primal_residual and iterate.rz_norm < self.rounding * iterate.s_norm
        f.at_rounding_error = slack_is_rounded or f.scaled <= min(self.tol, self.rounded)

        # In the scaled program h and c have size 1. A large solution does not leave kappa above tau.
        f.primal_ray = iterate.dual_ray_norm / -iterate.bound if kappa > tau and iterate.bound < 0 else INFINITY
        f.dual_ray = iterate.primal_ray_norm() / -iterate.cost if kappa > tau and iterate.cost < 0 else INFINITY
        return f

    cdef double gradient_size(self, Iterate iterate) noexcept nogil:
        if not iterate.quadratic:
            return self.cost_size
        cdef double most = greatest_product(iterate.data.shape.n, 1, self.x_weights, iterate.Px, 0)
        most = greatest_product(iterate.data.shape.n, -1, self.x_weights, iterate.Px, most)
        return max(self.cost_size, 1 + most / iterate.at.tau)

    cdef Targets negligible(self, Iterate iterate, const Figures* figures, double tol) noexcept nogil:
        """Scaled residuals that could not by themselves keep any error above a tenth of the tolerance."""
        cdef double tau = iterate.at.tau
        cdef double gap = min(tau * (1 + fabs(figures.primal) + fabs(figures.dual)) / self.unit, iterate.value_size)
        cdef double allowed = self.allowances.dual * self.gradient_size(iterate) / self.cost_size
        cdef double dual = min(1.0, allowed, gap / (iterate.x_norm + 1e-300))
        cdef double primal = min(1.0, self.allowances.primal, gap / (iterate.y_norm + iterate.z_norm + 1e-300))
        return Targets(0.1 * tol * tau * dual, 0.1 * tol * tau * primal)


cdef double scaled_error(Iterate iterate) noexcept nogil:
    """It is below the componentwise error, but for a small factor, and so says when that is worth computing."""
    cdef double tau = iterate.at.tau
    cdef double primal = hypot(iterate.ry_norm, iterate.rz_norm) / (tau + iterate.x_norm + iterate.s_norm)
    cdef double dual = iterate.rx_norm / (tau + iterate.y_norm + iterate.z_norm + iterate.Px_norm)
    return max(primal, dual, iterate.relative_gap)


cdef object reading(const Figures* f):
    estimate = Estimate(f.primal, f.dual, f.dual_residual, f.primal_residual, f.gap, f.complementarity, f.scaled)
    return Reading(
        estimate=estimate,
        step=f.step,
        approach=f.approach,
        size=f.size,
        primal_ray=f.primal_ray,
        dual_ray=f.dual_ray,
        has_vanished=f.has_vanished,
        solution_in_view=f.solution_in_view,
        at_rounding_error=f.at_rounding_error,
        is_provisional=f.is_provisional,
    )


cdef double largest(index n, const double* u) noexcept nogil:
    cdef double most = 0
    cdef index i
    for i in range(n):
        most = max(most, fabs(u[i]))
    return most


cdef double largest_of(vector) except -1:
    cdef Memory memory = Memory()
    return largest(len(vector), memory.doubles_of(vector, len(vector)))
