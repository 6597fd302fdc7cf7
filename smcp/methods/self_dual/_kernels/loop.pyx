"""A predictor-corrector method on the homogeneous self-dual embedding, for any product of cones.

The embedding asks for s in K, z in K* and tau, kappa >= 0 at which these four residuals vanish:

    rx = Px + A'y + G'z + c tau,    ry = Ax - b tau,    rz = Gx + s - h tau,
    rt = kappa + c'x + b'y + h'z + x'Px / tau.

Then s'z = tau kappa = 0. With tau > 0, (x, y, s, z) / tau is a solution, and with kappa > 0 a certificate.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from numpy.linalg import LinAlgError

from chompack._kernels.blas cimport index
from smcp.checking import verdict
from smcp.kkt._kernels.program cimport vectors_of
from smcp.methods.interior import variables
from smcp.methods.interior._kernels.estimates cimport Estimator, Figures, reading
from smcp.methods.interior._kernels.iterate cimport Iterate
from smcp.methods.protocol import Mark, Stalled
from smcp.methods.self_dual import parameters
from smcp.methods.self_dual._kernels.constants cimport Parameters
from smcp.methods.self_dual._kernels.mehrotra cimport StepRule
from smcp.methods.self_dual._kernels.newton cimport System

cdef double NEAR = verdict.NEAR

cdef enum:
    LONGEST_RUN = 32  # iterations between two that the driver sees


@cython.final
cdef class Loop:
    """It stands at one iterate. `is_eccentric` says whether a point is far enough from the central path to go back."""

    cdef readonly Iterate iterate
    cdef readonly index count  # of iterations so far
    cdef readonly bint may_restore, may_balance  # whether a polishing of `polish.py` is worth trying
    cdef System newton
    cdef StepRule rule
    cdef Estimator estimator
    cdef object is_eccentric
    cdef Parameters p
    cdef Figures figures, earlier
    cdef bint fixed_tau
    cdef index centrings  # that are left
    cdef double least_residual, least_error, first_size
    cdef index crawls, astray  # iterations in a row
    cdef Figures passed[LONGEST_RUN]
    cdef index passed_count

    def __init__(self, System newton, Estimator estimator, is_eccentric):
        cone = newton.cone.cone
        self.newton = newton
        self.iterate = newton.iterate
        self.rule = StepRule(newton)
        self.estimator = estimator
        self.is_eccentric = is_eccentric
        self.p = vars(parameters)
        self.centrings = 0 if cone.symmetric or cone.rough else self.p.CENTRINGS
        self.least_residual = self.least_error = INFINITY
        if not newton.cone.admit(self.iterate.at.s):
            raise LinAlgError("the first slack is outside its cone")
        self.judge()
        self.first_size = self.figures.size

    cdef bint advance(self) except -1 nogil:
        """One iteration. Returns whether there was a step."""
        cdef double tau = self.iterate.at.tau
        cdef bint centring = self.iterate.is_provisional
        self.look_for_stall()

        # 1. The scaling point, the factorisation there, and the affine direction, as accurate as the errors call for.
        cdef double accuracy = min(self.estimator.tol, self.figures.worst)
        if not self.rule.degree:
            accuracy *= self.p.NO_CONES
        self.newton.factor(not self.fixed_tau, self.estimator.negligible(self.iterate, &self.figures, accuracy))

        # 2. The correctors, and the step.
        if not self.rule.take(centring):
            return False
        self.newton.move(&self.rule.trial)
        self.centrings -= centring
        self.count += 1

        # 3. The residuals, and the errors that they stand for.
        self.iterate.step = self.rule.step
        self.iterate.measure()
        self.judge()

        # 4. Whether tau takes part in the next step.
        self.fixed_tau = self.tau_has_converged(tau)
        return True

    cdef bint tau_has_converged(self, double earlier_tau) noexcept nogil:
        """With tau fixed a direction costs one solve less, and the residuals are free to fall faster than the gap."""
        cdef double tau = self.iterate.at.tau, step = self.iterate.step
        cdef bint is_steady = fabs(tau / earlier_tau - 1) < self.p.STEADY_TAU * step
        return is_steady and self.iterate.at.kappa < tau and step > self.p.SHORT_STEP

    cdef int judge(self) except -1 nogil:
        cdef double tol = self.estimator.tol
        cdef Figures* f = &self.figures
        self.earlier = self.figures
        self.iterate.is_provisional = False
        self.figures = self.estimator.figures(self.iterate)
        if self.centrings > 0 and f.worst <= tol:
            with gil:
                f.is_provisional = self.iterate.is_provisional = self.is_eccentric(self.iterate.point)
        if self.count:
            self.may_restore = self.p.POLISHING and max(f.complementarity, self.iterate.relative_gap) < tol
            self.may_balance = self.earlier.complementarity < f.complementarity < self.p.BALANCING
            self.may_balance &= fabs(f.gap) < f.complementarity / 2
        return 0

    cdef int look_for_stall(self) except -1 nogil:
        cdef double residual = max(self.figures.primal_residual, self.figures.dual_residual)
        self.least_residual = min(self.least_residual, residual)
        cdef bint is_astray = self.newton.falls_short() and residual > max(self.least_residual, self.estimator.tol)
        cdef bint crawls = 0 < self.iterate.step < self.p.CRAWL and self.figures.worst < NEAR
        self.astray = self.astray + 1 if is_astray else 0
        self.crawls = self.crawls + 1 if crawls else 0
        if self.astray > self.p.ASTRAY:
            raise Stalled("the KKT solver has lost its accuracy")
        if self.crawls > self.p.CRAWLS:
            raise Stalled("the steps have become too short")
        return 0

    # The driver need not see every iterate.

    def pass_over(self, attention):
        """The first iterate, if it needs no attention. Returns whether it does not."""
        if attention.iteration <= 0 or self.needs_attention(attention.ray, attention.growth):
            return False
        self.note_passed()
        return True

    def run(self, attention, index stride, bint is_brief=False):
        """Advance to the next iterate that needs attention, or by the stride. Returns whether it could.

        Those in between are left for `take_passed`. It also stops after the best of them, which would else be lost.
        If an iteration `is_brief`, it keeps the GIL.
        """
        cdef index last = min(<index>attention.iteration, self.count + stride, self.count + LONGEST_RUN)
        cdef double ray_error = attention.ray, growth = attention.growth
        cdef bint has_stepped
        if is_brief:
            return self.run_until(last, ray_error, growth)
        with nogil:
            has_stepped = self.run_until(last, ray_error, growth)
        return has_stepped

    cdef bint run_until(self, index last, double ray_error, double growth) except -1 nogil:
        cdef bint is_best, was_best = self.passed_count > 0
        while True:
            self.least_error = min(self.least_error, self.figures.worst)
            if not self.advance():
                return False
            is_best = self.figures.worst < self.least_error
            if self.count >= last or self.needs_attention(ray_error, growth) or (was_best and not is_best):
                return True
            was_best = is_best
            self.note_passed()

    cdef void note_passed(self) noexcept nogil:
        self.passed[self.passed_count] = self.figures
        self.passed_count += 1

    cdef bint needs_attention(self, double ray_error, double growth) noexcept nogil:
        cdef Figures* f = &self.figures
        if not f.worst > self.estimator.tol or f.at_rounding_error or self.may_restore or self.may_balance:
            return True
        return f.has_vanished or min(f.primal_ray, f.dual_ray) <= ray_error or not f.size <= growth * self.first_size

    def take_passed(self, bint exchanged):
        """The marks of the iterates that have been passed over. If the sides are `exchanged`, so are theirs."""
        cdef const Figures* f
        cdef double gap, sign = -1 if exchanged else 1
        cdef index k
        marks = []
        for k in range(self.passed_count):
            f = self.passed + k
            rays = (f.dual_ray, f.primal_ray) if exchanged else (f.primal_ray, f.dual_ray)
            gap = f.complementarity * (1 + fabs(f.primal) + fabs(f.dual))
            objectives = sign * (f.primal + f.dual)
            marks.append(tuple.__new__(Mark, (f.worst, f.approach, f.step, rays, f.size, gap, objectives)))
        self.passed_count = 0
        return marks

    @property
    def reading(self):
        return reading(&self.figures)

    @property
    def earlier_reading(self):
        return reading(&self.earlier)

    @property
    def earlier_point(self):
        """That of the iterate before, after a step in double precision."""
        vectors = vectors_of(&self.rule.trial, self.newton.shape)
        return variables.Variables(*vectors, self.rule.trial.tau, self.rule.trial.kappa)
