"""The Riemannian staircase, for a problem with only spheres and frames, whose cost has a cheap factor.

After Rosen, Carlone, Bandeira and Leonard (2019). V starts at the cost's lowest eigenvectors, with the least rank that
the frames allow. Trust regions, preconditioned by the cost's factor, take it to a stationary point. If the slack is
indefinite there, its lowest eigenvectors become new columns, and the minimisation goes on.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from chompack import Cholesky
from chompack.arrays import Floats, dot
from smcp.algebra.factors import principal_axes
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import rank, work
from smcp.methods.low_rank.duals import Duals
from smcp.methods.low_rank.factored import columns, flat
from smcp.methods.low_rank.factors import CostFactors
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.steihaug import judged, superlinear, truncated_step
from smcp.methods.low_rank.tangent import Tangent, has_square_frames
from smcp.methods.low_rank.work import Pausing
from smcp.methods.protocol import Candidate, Stalled

NO_MULTIPLIERS = np.zeros(0)


class Staircase:
    def __init__(self, factors: CostFactors, cost: Cholesky) -> None:
        self.factors = factors
        self.cost = cost
        self.data = factors.data
        self.cost_values = self.data.values(self.data.C)
        self.is_held = ~factors.is_free[:, None]
        self.rng = np.random.default_rng(0)
        self.radius = math.inf
        self.tangent: Tangent | None = None  # while V has the rank of its frames
        self.has_climbed = False
        self.products = math.inf  # of the latest step
        self.fall = math.inf  # that the latest step was predicted to give

    def iterations(self, V: Floats, duals: Duals) -> Iterator[Candidate | None]:
        """A saddle point has every error of a solution but the slack's, so a factorisation comes before any claim."""
        tol = duals.tol
        self.data.meter.count(work.SET_UP, V.shape[1])
        at = self.at(V)
        while True:
            if not math.isfinite(at.size):
                raise Stalled("the iterates left the range of floating-point numbers")
            size = duals.size(at)
            fall = self.fall / size
            least = rank.least_quotient(at.V, at.gradient, at.V * self.is_held)
            errors = duals.errors(at, least)
            allowed = duals.shifts(at, least)[0]
            is_proved = max(errors.worst, fall) <= tol and self.is_definite(at, allowed)
            if not is_proved:
                errors = errors._replace(scaled=min(max(math.sqrt(abs(fall)), p.NEARLY_SOLVED * tol), 1.0))
            is_stationary = fall <= p.STATIONARY * tol
            phase = "at a higher rank" if self.has_climbed and not is_stationary else ""
            yield duals.candidate(at, least, errors, phase)
            higher = self.escape(at, allowed) if is_stationary and not is_proved else None
            at = higher or (yield from self.descend(at, size))

    def spectral_start(self) -> Floats:
        widest = self.data.spheres.angles.widest
        if has_square_frames(self.data.spheres):
            self.tangent = Tangent(self.factors)
        count = widest if widest > 1 else min(columns(1), len(self.data.spheres.rows))
        return self._padded(self._lowest_eigenvectors(self.cost, count))

    def at(self, V: Floats) -> Lagrangian:
        V = self.factors.settled(self.data.retract(V), self.cost_values)
        return Lagrangian(self.data, V, NO_MULTIPLIERS, 0.0)

    def descend(self, at: Lagrangian, size: float) -> Pausing[Lagrangian]:
        """One step of the trust regions. `size` is that against which the value's error is measured."""
        self.radius = min(self.radius, math.sqrt(size + abs(at.primal)))
        step = yield from truncated_step(at, self.radius, partial(superlinear, size), self._preconditioner(at.V))
        trial = self.at(at.V + step.change)
        # C.(V V' - W W') = (V - W).C (V + W), which has not the rounding error of two large sums.
        fall = dot(flat(at.V - trial.V), flat(self.data.times(self.cost_values, at.V + trial.V)))
        is_taken, self.radius = judged(step, fall, 1e-13 * size, self.radius)
        self.fall = step.fall
        self.products = step.products
        return trial if is_taken else at

    def is_definite(self, at: Lagrangian, allowed: float) -> bool:
        """Whether the slack is, but for rounding, once the spheres' multipliers are lowered by so much."""
        return self.factors.shifted(at.slack, self._at_least_rounding(at, allowed)) is not None

    def _at_least_rounding(self, at: Lagrangian, shift: float) -> float:
        terms = abs(self.data.C).max() * dot(flat(at.V), flat(at.V))
        return max(shift, p.ROUNDING * terms / self.data.radius.sum())

    def escape(self, at: Lagrangian, allowed: float) -> Lagrangian | None:
        """A point of a higher rank and a lower value. None if the slack is definite with the `allowed` shift."""
        allowed = self._at_least_rounding(at, allowed)
        factor, shift = self.factors.least_shifted(at.slack, allowed)
        if factor is None:
            raise Stalled("the cost falls without end along the rows that no constraint touches")
        if shift == allowed:
            return None
        V, lengths = principal_axes(at.V * self.is_held)
        used = int(np.count_nonzero(lengths > p.VANISHED * lengths[0]))
        count = min(math.ceil(p.GROWTH * used), len(self.data.spheres.rows))
        U = self._lowest_eigenvectors(factor, count) * self.is_held
        U *= p.ESCAPE / abs(U).max()
        self.radius = self.fall = math.inf
        self.tangent = None
        self.has_climbed = True
        return self.at(self._padded(np.hstack([V[:, :used], U])))

    def _preconditioner(self, V: Floats) -> Callable[[Floats], Floats]:
        tangent = self.tangent
        if tangent is not None and self.products > p.STALE:
            tangent.refactor(V)
        if tangent is not None and tangent.factor is not None:
            return partial(tangent.solve, tangent.directions(V))
        return partial(self._preconditioned, V)

    def _preconditioned(self, V: Floats, U: Floats) -> Floats:
        solved = self.factors.solve(self.cost, U)
        self.data.project(V, solved)
        return solved

    def _lowest_eigenvectors(self, factor: Cholesky, count: int) -> Floats:
        """By inverse iteration, with the free rows eliminated. They are orthonormal on the others."""
        U = self._padded(self.rng.standard_normal((self.data.order, count)))
        for _ in range(p.POWER_STEPS):
            U = self.factors.solve(factor, U * self.is_held)
            held = U[:, :count] * self.is_held
            triangle = linalg.qr(held, mode="r", check_finite=False)[0][:count]
            U[:, :count] = blas.dtrsm(1.0, triangle, U[:, :count], side=1)
        return U[:, :count]

    @staticmethod
    def _padded(V: Floats) -> Floats:
        """The kernels' spare columns are zero, and stay so."""
        return np.pad(np.ascontiguousarray(V), ((0, 0), (0, columns(V.shape[1]) - V.shape[1])))
