"""The step: Mehrotra's predictor and corrector, the corrector repeated while that pays.

In the scaled space s and z are both v, and a direction has the `total` ds + dz that solves v o (ds + dz) = its aim.
"""

cimport cython
from libc.math cimport pow

from functools import partial

from chompack._kernels.blas cimport add_multiple, inner_product
from smcp._kernels.vectors cimport clear, combine, multiple
from smcp.cones._kernels.cone cimport Interval, way_into
from smcp.kkt._kernels.program cimport new_variables
from smcp.methods.self_dual import parameters
from smcp.runtime import parallel


@cython.final
cdef class StepRule:
    def __init__(self, System newton):
        cone = newton.cone.cone
        self.newton = newton
        self.cone = newton.cone
        self.p = vars(parameters)
        self.m = newton.shape.m
        self.degree = cone.degree
        self.is_rough = cone.rough
        self.has_matrices = cone.has_matrices
        self.seconds = cone.seconds / 2
        self.is_long = self.seconds > <double>parallel.SPLIT_SECONDS
        self.shortest = 1
        cdef double solves = newton.solves_per_factorisation / (self.p.ROUGH_SOLVES if self.is_rough else 1)
        cdef double ratio
        self.repeats = 1
        for ratio in self.p.CORRECTORS:
            self.repeats += solves >= ratio
        self.repeats = max(self.repeats, 2 if self.is_rough else 1)

        self.memory = Memory()
        self.trial = new_variables(newton.shape, self.memory)
        self.direction = new_variables(newton.shape, self.memory)
        self.change = new_variables(newton.shape, self.memory)
        self.scaled = self.new_scaled()
        self.scaled_change = self.new_scaled()
        self.best = self.new_scaled()
        self.blend = self.new_scaled()
        self.r = self.memory.doubles(self.m)
        self.total = self.memory.doubles(self.m)
        self.unscaled = self.memory.doubles(self.m)

    cdef Scaled new_scaled(self) except *:
        cdef double* room = self.memory.doubles(2 * self.m)
        return Scaled(room, room + self.m, 0, 0, 0)

    cdef bint take(self, bint centring) except -1 nogil:
        """A `centring` step keeps mu, and only goes back to the central path."""
        cdef double sigma = self.predict(centring)
        cdef double eta = self.correct(sigma)
        return self.backtrack(eta)

    cdef double predict(self, bint centring) except -1 nogil:
        """Returns sigma: the less, the further the affine direction could go and the more it will be corrected."""
        if centring:
            clear(2 * self.m, self.scaled.s)
            self.scaled.tau = self.scaled.kappa = 0
            return 1
        multiple(self.m, -1, self.newton.v, self.total)
        self.scale(&self.newton.affine, self.total, &self.scaled)
        self.find_longest(&self.scaled)
        cdef double power = self.p.CENTRING_POWER + (0 if self.is_rough else self.repeats)
        return max(pow(1 - min(1.0, self.scaled.longest), power), self.p.LEAST_CENTRING)

    cdef double correct(self, double sigma) except -1 nogil:
        """Find a direction to the point with s o z = sigma mu e, and return its eta. ds o dz is first the affine one."""
        cdef Variables point = self.newton.point, affine = self.newton.affine
        cdef double product = point.tau * point.kappa
        cdef double mu = (inner_product(self.m, point.s, point.z) + product) / (self.degree + 1)
        cdef double target = sigma * mu
        cdef double kept = sigma if self.newton.homogeneous else 0
        cdef double q = target - self.scaled.tau * self.scaled.kappa
        self.cone.quotient(target, self.scaled.s, self.scaled.z, self.r)
        combine(self.m, 1, self.r, -kept, self.newton.v, self.total)
        self.solve(self.total, q - kept * product, &self.direction)
        add_direction(1 - kept, &affine, &self.direction)
        combine(self.m, 1, self.r, -1, self.newton.v, self.total)
        self.scale(&self.direction, self.total, &self.scaled)
        self.find_longest(&self.scaled)

        if self.cone.has_spectrum:
            self.recentre(mu, target, self.enough())
        else:
            self.correct_again(target, q, self.enough())
        return 1 - kept

    cdef double enough(self) noexcept nogil:
        """The step that needs no further corrector."""
        if self.repeats > 2:
            return self.p.ENOUGH
        if self.is_rough:
            return self.p.ROUGH_ENOUGH[<int>(self.shortest < self.p.SHORT_STEP)]
        return self.p.ENOUGH if self.has_matrices else self.p.CHEAP_ENOUGH

    cdef int correct_again(self, double target, double q, double enough) except -1 nogil:
        """Take the term ds o dz from the best direction so far."""
        cdef double more_q, weight
        cdef index _
        for _ in range(self.repeats):
            if self.scaled.longest > enough:
                break
            self.cone.quotient(target, self.scaled.s, self.scaled.z, self.total)
            add_multiple(self.m, -1, self.r, self.total)
            more_q = target - self.scaled.tau * self.scaled.kappa - q
            weight = self.improve(more_q, enough)
            if not weight:
                break
            add_multiple(self.m, weight, self.total, self.r)
            q += weight * more_q
        return 0

    cdef int recentre(self, double mu, double target, double enough) except -1 nogil:
        """Correct only the products that a longer step would leave far from their mean (Gondzio 1996)."""
        cdef Variables point = self.newton.point
        cdef double step, mean, product
        cdef Interval interval
        cdef index _
        for _ in range(self.repeats):
            if self.scaled.longest > enough:
                break
            step = min(1.0, self.p.REACH * self.scaled.longest + self.p.FURTHER)
            mean = (1 - step) * mu + step * target
            interval = Interval(self.p.LOWEST * mean, self.p.HIGHEST * mean)
            self.cone.recentre(interval, step, self.scaled.s, self.scaled.z, self.total)
            product = (point.tau + step * self.scaled.tau) * (point.kappa + step * self.scaled.kappa)
            if not self.improve(way_into(interval, product), enough):
                break
        return 0

    cdef double improve(self, double q, double enough) except -1 nogil:
        """Add a multiple of the change for `total` and q to the direction, if any lengthens the step. Returns it."""
        self.solve(self.total, q, &self.change)
        self.scale(&self.change, self.total, &self.scaled_change)
        cdef double weight = self.best_weight(enough)
        if weight:
            self.scaled, self.best = self.best, self.scaled
            add_direction(weight, &self.change, &self.direction)
        return weight

    cdef double best_weight(self, double enough) except -1 nogil:
        """Of the change, with the sum in `best`. It is zero if no weight lengthens the step."""
        self.best.longest = self.scaled.longest
        cdef double weight = 1 if self.try_blend(1) else 0
        cdef double second = self.p.MORE if weight else self.p.LESS
        return second if self.best.longest <= enough and self.try_blend(second) else weight

    cdef bint try_blend(self, double weight) except -1 nogil:
        combine(2 * self.m, 1, self.scaled.s, weight, self.scaled_change.s, self.blend.s)
        self.blend.tau = self.scaled.tau + weight * self.scaled_change.tau
        self.blend.kappa = self.scaled.kappa + weight * self.scaled_change.kappa
        self.find_longest(&self.blend)
        if not self.blend.longest > self.best.longest:
            return False
        self.best, self.blend = self.blend, self.best
        return True

    cdef bint backtrack(self, double eta) except -1 nogil:
        """The shorter the way to the boundary, the further the step keeps from it."""
        cdef Variables point = self.newton.point
        cdef double longest = self.scaled.longest
        cdef double length = min(1.0, (self.p.FRACTION + self.p.FRACTION_GAIN * min(1.0, longest)) * longest)
        cdef index k, tries = sizeof(self.p.BACKTRACKING) // sizeof(double)
        for k in range(tries + 1):
            if k:
                length *= self.p.BACKTRACKING[k - 1]
            combine(point.size, 1, point.x, length, self.direction.x, self.trial.x)
            self.trial.tau = point.tau + length * self.direction.tau
            self.trial.kappa = point.kappa + length * self.direction.kappa
            if self.trial_is_interior():
                self.step = length * eta
                self.shortest = min(self.shortest, self.step)
                return True
        return False

    cdef int solve(self, const double* total, double q, Variables* d) except -1 nogil:
        self.cone.unscaled(total, self.unscaled)
        return self.newton.direction(self.unscaled, q, d)

    cdef int scale(self, const Variables* d, const double* total, Scaled* scaled) except -1 nogil:
        self.cone.scaled(d.s, scaled.s)
        self.cone.scaled_dual(d.z, total, scaled.s, scaled.z)
        scaled.tau = d.tau
        scaled.kappa = d.kappa
        return 0

    # On large cones, the slack and the multiplier are tested side by side.

    cdef int find_longest(self, Scaled* d) except -1 nogil:
        cdef Variables* point = &self.newton.point
        cdef double least = max(self.p.LEAST_INVERSE_STEP, -d.tau / point.tau, -d.kappa / point.kappa)
        if self.is_long:
            with gil:
                if parallel.splits(self.seconds):
                    of_s = partial(self._inverse_step, <size_t>d.s, False, least)
                    of_z = partial(self._inverse_step, <size_t>d.z, True, least)
                    d.longest = 1 / <double>max(parallel.both(of_s, of_z, self.seconds))
                    return 0
        least = self.cone.inverse_step(d.s, False, least)
        d.longest = 1 / self.cone.inverse_step(d.z, True, least)
        return 0

    cdef bint trial_is_interior(self) except -1 nogil:
        if not self.is_long:
            return self.cone.admit(self.trial.s) and self.cone.contains_dual(self.trial.z)
        with gil:
            return all(parallel.both(self._admits_slack, self._contains_multiplier, self.seconds))

    def _inverse_step(self, size_t address, bint dual, double least):
        with nogil:
            least = self.cone.inverse_step(<const double*>address, dual, least)
        return least

    def _admits_slack(self):
        cdef bint inside
        with nogil:
            inside = self.cone.admit(self.trial.s)
        return inside

    def _contains_multiplier(self):
        cdef bint inside
        with nogil:
            inside = self.cone.contains_dual(self.trial.z)
        return inside


cdef inline void add_direction(double weight, const Variables* d, Variables* total) noexcept nogil:
    add_multiple(d.size, weight, d.x, total.x)
    total.tau += weight * d.tau
    total.kappa += weight * d.kappa
