"""The Newton system of the homogeneous embedding, for H the barrier's Hessian at the scaling point:

    P dx + A'dy + G'dz + c dtau                                       = -eta rx
    A dx - b dtau                                                     = -eta ry
    G dx + ds - h dtau                                                = -eta rz
    (c + 2 Px / tau)'dx + b'dy + h'dz - (x'Px / tau^2) dtau + dkappa  = -eta rt       (the tau row)
    dz + H ds                                                         = r
    tau dkappa + kappa dtau                                           = q

The affine direction has eta = 1, r = -z and q = -tau kappa. The correctors have eta = 0. While tau is held fixed,
dtau = 0 takes the place of the tau row.
"""

cimport cython
from libc.math cimport hypot

from chompack._kernels.blas cimport add_multiple, inner_product
from smcp._kernels.memory cimport copied
from smcp._kernels.vectors cimport assign, clear, combine, multiple
from smcp.kkt._kernels.program cimport load_variables, new_variables, vectors_of
from smcp.kkt._kernels.refinement cimport STEPS
from smcp.kkt import protocol
from smcp.methods.self_dual import parameters
from smcp.runtime import parallel


cdef class System:
    def __init__(self, Iterate iterate, Product cone, index n, index p):
        self.iterate = iterate
        self.cone = cone
        self.memory = Memory()
        self.shape = Shape(n, p, cone.size)
        self.affine = new_variables(self.shape, self.memory)
        self.v = self.memory.doubles(cone.size)

    def directions(self, bint homogeneous, negligible, r, double q):
        """The affine direction and a corrector, each as (x, y, s, z, tau, kappa). For testing a system."""
        cdef Memory memory = Memory()
        cdef Variables d = new_variables(self.shape, memory)
        self.cone.admit(self.iterate.at.s)
        self.factor(homogeneous, Targets(negligible[0], negligible[1]))
        self.direction(memory.doubles_of(r, self.shape.m), q, &d)
        affine = (*vectors_of(&self.affine, self.shape), self.affine.tau, self.affine.kappa)
        return affine, (*vectors_of(&d, self.shape), d.tau, d.kappa)

    cdef int factor(self, bint homogeneous, Targets negligible) except -1 nogil:
        raise NotImplementedError

    cdef int direction(self, const double* r, double q, Variables* d) except -1 nogil:
        raise NotImplementedError

    cdef int move(self, Variables* trial) except -1 nogil:
        raise NotImplementedError

    cdef bint falls_short(self) noexcept nogil:
        return False


@cython.final
cdef class Newton(System):
    """In double precision. Each direction is one with dtau = 0, plus the multiple theta of `tau_direction`.

    That one has dtau = tau, and zeros on the right of the first three rows and the fifth. The embedding is
    homogeneous, so it is the point itself plus a correction. This way c and h, whose terms would cancel, never enter.
    """

    cdef Data data
    cdef readonly Refined kkt
    cdef Parameters p
    cdef Targets negligible, targets
    cdef Variables tau_direction
    cdef double pivot  # of theta in the tau row
    cdef double* sides
    cdef double* other_side
    cdef double* Hs
    cdef const double* no_y
    cdef Outcome of_cancelling, of_shrinking
    cdef bint is_long  # whether a solve takes long enough for threads, and for a look at the clock

    def __init__(self, Iterate iterate, Refined kkt):
        self.data = iterate.data
        super().__init__(iterate, self.data.cone, self.data.shape.n, self.data.shape.p)
        cdef Shape shape = self.shape
        self.kkt = kkt
        self.p = vars(parameters)
        self.solves_per_factorisation = kkt.solves_per_factorisation
        self.is_long = kkt.seconds > <double>parallel.SPLIT_SECONDS or kkt.seconds == 0
        self.tau_direction = new_variables(shape, self.memory)
        self.sides = self.memory.doubles(shape.n + shape.p + shape.m)
        self.other_side = self.memory.doubles(shape.n)
        self.Hs = self.memory.doubles(shape.m)
        self.no_y = self.memory.doubles(shape.p)

    @property
    def accuracy(self):
        """What the latest directions aimed at, and what was negligible."""
        return protocol.Targets(**<dict>self.targets), protocol.Targets(**<dict>self.negligible)

    cdef int factor(self, bint homogeneous, Targets negligible) except -1 nogil:
        self.point = self.iterate.at
        self.homogeneous = homogeneous
        self.negligible = negligible
        self.targets.dual = max(self.p.REFINEMENT * self.iterate.rx_norm, negligible.dual)
        cdef double primal_residual = hypot(self.iterate.ry_norm, self.iterate.rz_norm)
        self.targets.primal = max(self.p.REFINEMENT * primal_residual, negligible.primal)
        self.cone.scale(self.point.s, self.point.z, self.v)
        self.kkt.decompose()
        self.solve_affine()
        while self.kkt.changes_solver():
            self.solve_affine()
        if self.data.degree:  # else only the last direction is to come, with far tighter targets
            self.kkt.trust_if_accurate()

        cdef double product = self.point.tau * self.point.kappa
        if homogeneous:
            self.finish_tau_direction()
        self.complete(&self.affine, -product, self.iterate.gap + product)
        return 0

    cdef int direction(self, const double* r, double q, Variables* d) except -1 nogil:
        if self.is_long:
            with gil:
                parallel.checkpoint()
        clear(self.shape.n, self.other_side)
        self.data.G.add_adjoint(-1, r, self.other_side)
        self.kkt.solve_reliably(Sides(self.other_side, self.no_y, NULL), self.targets, STEPS, d)
        add_multiple(self.shape.m, 1, r, d.z)
        self.complete(d, q, 0)
        return 0

    cdef int solve_affine(self) except -1 nogil:
        if self.homogeneous and self.is_long:
            with gil:
                parallel.both(self._shrink, self._cancel, self.kkt.seconds)
        elif self.homogeneous:
            self.shrink()
            self.cancel()
        else:
            self.cancel()
        self.kkt.record(self.of_cancelling)
        if self.homogeneous:
            self.kkt.record(self.of_shrinking)
        return 0

    cdef int cancel(self) except -1 nogil:
        """The direction with eta = 1, r = -z and dtau = 0."""
        cdef index n = self.shape.n, p = self.shape.p, m = self.shape.m
        cdef Sides b = Sides(self.sides, self.sides + n, self.sides + n + p)
        combine(n, 1, self.iterate.Gz, -1, self.iterate.rx, self.sides)
        multiple(p + m, -1, self.iterate.ry, self.sides + n)
        if self.iterate.rz_norm < self.p.UNSEEN * self.negligible.primal:
            b.z = NULL
        self.kkt.refined(b, self.targets, STEPS, &self.affine, &self.of_cancelling)
        add_multiple(m, -1, self.point.z, self.affine.z)
        return 0

    cdef int shrink(self) except -1 nogil:
        """The direction with eta = 0, r = -H s and dtau = 0."""
        cdef Sides b = Sides(self.iterate.Gz, self.no_y, NULL)
        cdef const double* Hs = self.point.z
        if not self.cone.symmetric:
            self.cone.image(self.point.s, self.point.z, self.Hs)
            clear(self.shape.n, self.other_side)
            self.data.G.add_adjoint(1, self.Hs, self.other_side)
            Hs = self.Hs
            b.x = self.other_side
        self.kkt.refined(b, self.targets, STEPS, &self.tau_direction, &self.of_shrinking)
        add_multiple(self.shape.m, -1, Hs, self.tau_direction.z)
        return 0

    def _cancel(self):
        with nogil:
            self.cancel()

    def _shrink(self):
        with nogil:
            self.shrink()

    cdef int finish_tau_direction(self) except -1 nogil:
        """It is the sum of those two directions and the point."""
        cdef Variables* d = &self.tau_direction
        cdef double curved = 0
        add_multiple(d.size, 1, self.affine.x, d.x)
        if self.data.P is not None:
            clear(self.shape.n, self.other_side)
            self.data.P.add_image(1, d.x, self.other_side)
            curved = inner_product(self.shape.n, d.x, self.other_side)
        add_multiple(d.size, 1, self.point.x, d.x)
        self.pivot = self.point.tau * self.point.kappa + max(0.0, -inner_product(self.shape.m, d.s, d.z)) + curved
        return 0

    cdef void complete(self, Variables* d, double q, double cancelled) noexcept nogil:
        """The tau row gives theta, by the identity tau rt = s'z + tau kappa + x'rx - y'ry - z'rz."""
        cdef index n = self.shape.n, p = self.shape.p, m = self.shape.m
        cdef double change, theta = 0
        if self.homogeneous:
            change = inner_product(m, self.point.s, d.z) + inner_product(m, self.point.z, d.s)
            change += inner_product(n, d.x, self.iterate.rx) - inner_product(p + m, d.y, self.iterate.ry)
            theta = (q + cancelled + change) / self.pivot
            add_multiple(d.size, theta, self.tau_direction.x, d.x)
        d.tau = theta * self.point.tau
        d.kappa = q / self.point.tau - theta * self.point.kappa

    cdef int move(self, Variables* trial) except -1 nogil:
        """While tau is fixed kappa has no part to play, and is kept central."""
        if not self.homogeneous and self.data.degree:
            trial.kappa = inner_product(self.shape.m, trial.s, trial.z) / self.data.degree / trial.tau
        self.iterate.at = trial[0]
        trial[0] = self.point
        return 0

    cdef bint falls_short(self) noexcept nogil:
        return self.kkt.falls_short()


@cython.final
cdef class Interpreted(System):
    """A `LocalSystem`, which is written in Python and has vectors of its own."""

    cdef object system

    def __init__(self, Iterate iterate, system):
        super().__init__(iterate, iterate.data.cone, system.unknowns, 0)
        self.system = system
        self.point = new_variables(self.shape, self.memory)
        self.solves_per_factorisation = system.solves_per_factorisation

    cdef int factor(self, bint homogeneous, Targets negligible) except -1 nogil:
        self.homogeneous = homogeneous
        with gil:
            point, affine = self.system.factor(homogeneous, self.iterate)
            load_variables(point, self.shape, &self.point)
            load_variables(affine, self.shape, &self.affine)
        self.cone.admit(self.point.s)
        return self.cone.scale(self.point.s, self.point.z, self.v)

    cdef int direction(self, const double* r, double q, Variables* d) except -1 nogil:
        with gil:
            parallel.checkpoint()
            return load_variables(self.system.direction(copied(self.shape.m, r), q), self.shape, d)

    cdef int move(self, Variables* trial) except -1 nogil:
        with gil:
            rounded = self.system.move(copied(self.shape.n, trial.x))
            return load_variables(rounded, self.iterate.data.shape, &self.iterate.at)
