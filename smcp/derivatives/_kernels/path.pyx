"""Newton's method for the point of the central path at a given mu, where z = -mu f'(s), and the KKT solves there.

The residuals are lowered to a goal, and not to zero. So the path is that of slightly perturbed data, which has one
even if the problem has no interior.
"""

cimport cython
from libc.math cimport hypot, sqrt

from numpy.linalg import LinAlgError

from chompack._kernels.blas cimport add_multiple, index, inner_product
from smcp._kernels.memory cimport Memory
from smcp._kernels.vectors cimport assign, combine, multiple, norm
from smcp.cones._kernels.cone cimport Product
from smcp.kkt._kernels.kkt cimport Sides, Targets
from smcp.kkt._kernels.program cimport Shape, Variables, load_variables, new_variables, vectors_of
from smcp.kkt._kernels.refinement cimport STEPS, Outcome, Refined
from smcp.kkt.protocol import Solution
from smcp.methods.interior._kernels.iterate cimport Iterate

cdef double QUADRATIC = 0.5  # below this eccentricity a full step stays inside, and about squares it
cdef double ROUNDED = 1e-2  # below this one, a step that does not halve it has met rounding error
cdef double FEASIBLE = 1e-7  # the largest relative residual at which a point counts as arrived
cdef double LEAST_SIGMA = 1e-3  # mu falls by no more than this factor in a step
cdef double FRACTION = 0.8  # of the step to the boundary, when that is short,
cdef double FRACTION_GAIN = 0.199  # and what a full one adds
cdef double ENOUGH = 1.1  # a direction that can go this far takes a full step
cdef double SETTLED = 0.1  # of the eccentricity that is wanted: a corrector that changes less is the last
cdef double SHORTEST = 1e-4  # a step below this makes no progress
cdef double ACCURATE = 1e-10  # the relative residual that refinement aims at,
cdef double USABLE = 1e-7  # and that above which it calls for a more accurate solver
cdef index CORRECTORS = 3  # on symmetric cones, where each raises the order of convergence by one

ctypedef struct Direction:
    Variables d
    double* s  # in the scaled space
    double* z
    double longest


@cython.final
cdef class Path:
    """It stands at an iterate with tau = 1. Once `follow` has succeeded, the KKT matrix is factored there."""

    cdef readonly Iterate iterate
    cdef readonly Refined kkt
    cdef readonly double eccentricity  # |z + mu f'(s)| in the local norm, over the root of mu
    cdef bint is_factored  # at the iterate
    cdef Product cone
    cdef Shape shape
    cdef Memory memory
    cdef Direction best, other
    cdef Variables trial
    cdef double* v
    cdef double* total
    cdef double* r
    cdef double* work
    cdef double* sides
    cdef const double* zeros

    def __init__(self, Iterate iterate, Refined kkt):
        self.iterate = iterate
        self.kkt = kkt
        self.cone = iterate.data.cone
        self.shape = iterate.data.shape
        self.memory = Memory()
        self.best = self.new_direction()
        self.other = self.new_direction()
        self.trial = new_variables(self.shape, self.memory)
        cdef index m = self.shape.m
        self.v = self.memory.doubles(m)
        self.total = self.memory.doubles(m)
        self.r = self.memory.doubles(m)
        self.work = self.memory.doubles(m)
        self.zeros = self.memory.doubles(m)
        self.sides = self.memory.doubles(self.shape.n + self.shape.p + m)

    cdef Direction new_direction(self) except *:
        cdef double* room = self.memory.doubles(2 * self.shape.m)
        return Direction(new_variables(self.shape, self.memory), room, room + self.shape.m, 0)

    @property
    def mu(self):
        return self.mean_product()

    @property
    def residual(self):
        """The larger of the two sides', relative to its terms."""
        return self.relative_residual()

    def move_to(self, point):
        """Returns whether it is interior."""
        self.is_factored = False
        load_variables(point, self.shape, &self.iterate.at)
        self.iterate.measure()
        return self.cone.admit(self.iterate.at.s) and self.cone.contains_dual(self.iterate.at.z)

    def follow(self, double target, double goal, double tolerance, index most_steps):
        """Go to mu = target, with the relative residuals near the goal. Returns whether it got there.

        The eccentricity is then within the tolerance, or as small as rounding allows.
        """
        cdef bint has_arrived
        try:
            with nogil:
                has_arrived = self.run(target, goal, tolerance, most_steps)
        except LinAlgError:
            return False
        return has_arrived

    def solve(self, bx, by, bz):
        """The solution of the KKT system, and its relative residual."""
        cdef Memory memory = Memory()
        cdef Shape shape = self.shape
        cdef Variables d = new_variables(shape, memory)
        cdef Sides b = Sides(memory.doubles_of(bx, shape.n), memory.doubles_of(by, shape.p), NULL)
        cdef double error
        b.z = memory.doubles_of(bz, shape.m)
        cdef double size = hypot(hypot(norm(shape.n, b.x), norm(shape.p, b.y)), norm(shape.m, b.z))
        if size == 0:
            return Solution(*vectors_of(&d, shape)), 0.0
        with nogil:
            error = self.refined(b, ACCURATE * size, USABLE * size, &d)
        return Solution(*vectors_of(&d, shape)), error / size

    def remainder(self):
        """The step to mu = 0 and no residuals. At a regular solution its error is of the order of mu^2."""
        with nogil:
            multiple(self.shape.m, -1, self.v, self.total)
            self.solve_direction(1, &self.best)
        return Solution(*vectors_of(&self.best.d, self.shape))

    cdef bint run(self, double target, double goal, double tolerance, index most_steps) except -1 nogil:
        cdef double step = 1, earlier = 1, aim, eta, residual
        cdef index count
        if not (self.is_factored or self.cone.admit(self.iterate.at.s)):
            return False
        for count in range(most_steps + 1):
            if not self.is_factored:
                self.cone.scale(self.iterate.at.s, self.iterate.at.z, self.v)
                self.kkt.decompose()
                self.is_factored = True
            aim = max(target, max(LEAST_SIGMA, (1 - step) * (1 - step)) * self.mean_product())
            residual = self.relative_residual()
            self.aim_at(aim, self.zeros, self.zeros)
            self.eccentricity = self.local_norm(self.total) / sqrt(aim)
            if aim == target and residual <= FEASIBLE and self.mean_product() <= 2 * target:
                if self.eccentricity <= tolerance or earlier / 2 < self.eccentricity < ROUNDED:
                    return True
            if count == most_steps:
                break
            eta = 1 - goal / residual if residual > goal else 0
            if aim > target:
                eta = min(eta, 1 - aim / self.mean_product())
            self.find_direction(aim, eta, tolerance, self.eccentricity < QUADRATIC and residual <= FEASIBLE)
            step = self.take_step()
            if step < SHORTEST:
                break
            earlier = self.eccentricity
        return False

    cdef int find_direction(self, double mu, double eta, double tolerance, bint is_near) except -1 nogil:
        """Newton's for s o z = mu e, which `total` holds, with ds o dz then taken from the direction before."""
        cdef index m = self.shape.m
        cdef index _
        cdef index correctors = CORRECTORS if self.cone.symmetric else not is_near
        cdef double change, earlier = self.eccentricity
        self.solve_direction(eta, &self.best)
        self.best.longest = ENOUGH if is_near else self.longest(&self.best)
        for _ in range(correctors):
            self.aim_at(mu, self.best.s, self.best.z)
            if self.cone.symmetric:
                combine(m, 1, self.total, -1, self.best.s, self.work)
                add_multiple(m, -1, self.best.z, self.work)
                change = norm(m, self.work) / sqrt(mu)  # the eccentricity that the full step would leave
                if change < SETTLED * min(tolerance, 1.0) or (self.best.longest >= ENOUGH and change > earlier):
                    break
                earlier = change
                is_near = is_near or (change < QUADRATIC and self.best.longest >= ENOUGH)
            self.solve_direction(eta, &self.other)
            self.other.longest = ENOUGH if is_near else self.longest(&self.other)
            if self.other.longest < self.best.longest:
                break
            self.best, self.other = self.other, self.best
        return 0

    cdef int aim_at(self, double mu, const double* ds, const double* dz) except -1 nogil:
        self.cone.quotient(mu, ds, dz, self.total)
        add_multiple(self.shape.m, -1, self.v, self.total)
        return 0

    cdef int solve_direction(self, double eta, Direction* direction) except -1 nogil:
        """The one whose scaled ds + dz is `total`, and which cancels the fraction eta of the residuals."""
        cdef index n = self.shape.n, p = self.shape.p, m = self.shape.m
        cdef Sides b = Sides(self.sides, self.sides + n, NULL)
        cdef double size = min(self.dual_size(), self.primal_size())
        if eta:
            b.z = self.sides + n + p
        self.cone.unscaled(self.total, self.r)
        multiple(n + p + m, -eta, self.iterate.rx, self.sides)
        self.iterate.data.G.add_adjoint(-1, self.r, self.sides)
        self.refined(b, ACCURATE * size, USABLE * size, &direction.d)
        add_multiple(m, 1, self.r, direction.d.z)
        self.cone.scaled(direction.d.s, direction.s)
        return self.cone.scaled_dual(direction.d.z, self.total, direction.s, direction.z)

    cdef double refined(self, Sides b, double wanted, double usable, Variables* d) except -1 nogil:
        """Returns the norm of the residual."""
        cdef Outcome outcome
        self.kkt.refined(b, Targets(wanted, wanted), STEPS, d, &outcome)
        if outcome.error * wanted <= usable:
            return outcome.error * wanted
        self.kkt.shortfall = 0
        self.kkt.solve_reliably(b, Targets(usable, usable), STEPS, d)
        return self.kkt.shortfall * usable

    cdef double longest(self, const Direction* direction) except -1 nogil:
        cdef double least = self.cone.inverse_step(direction.s, False, 1 / ENOUGH)
        least = self.cone.inverse_step(direction.z, True, least)
        return ENOUGH if least <= 1 / ENOUGH else 1 / least

    cdef double take_step(self) except -1 nogil:
        """Returns its length, which is zero if no point along the direction is interior."""
        cdef double longest = self.best.longest
        cdef double length = min(1.0, (FRACTION + FRACTION_GAIN * min(1.0, longest)) * longest)
        self.is_factored = False
        while length >= SHORTEST:
            combine(self.trial.size, 1, self.iterate.at.x, length, self.best.d.x, self.trial.x)
            if self.cone.admit(self.trial.s) and self.cone.contains_dual(self.trial.z):
                assign(self.trial.size, self.trial.x, self.iterate.at.x)
                self.iterate.measure()
                return length
            length *= FRACTION
        return 0

    cdef double local_norm(self, const double* u) except -1 nogil:
        """Of a change of z, from the scaled space."""
        if self.cone.symmetric:
            return norm(self.shape.m, u)
        self.cone.unscaled(u, self.r)
        self.cone.inverse_hessian(self.r, self.work)
        return sqrt(max(inner_product(self.shape.m, self.r, self.work), 0.0))

    cdef double mean_product(self) noexcept nogil:
        return self.iterate.gap / max(self.iterate.data.degree, 1)

    cdef double dual_size(self) noexcept nogil:
        return 1 + self.iterate.y_norm + self.iterate.z_norm + self.iterate.Px_norm

    cdef double primal_size(self) noexcept nogil:
        return 1 + self.iterate.x_norm + self.iterate.s_norm

    cdef double relative_residual(self) noexcept nogil:
        cdef double primal = hypot(self.iterate.ry_norm, self.iterate.rz_norm) / self.primal_size()
        return max(primal, self.iterate.rx_norm / self.dual_size())
