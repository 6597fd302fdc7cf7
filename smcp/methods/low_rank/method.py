"""Minimise over V, and raise the rank until the slack S that the multipliers give is semidefinite.

A stationary V with S >= 0 solves the problem. The spheres' multipliers are lowered, within the tolerance on the
gap, which makes S definite, so that the check can prove it by one Cholesky factorisation.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from chompack.arrays import Floats, dot, norm
from chompack.caching import cached
from smcp.algebra.factors import principal_axes
from smcp.algebra.graphs import eccentricity
from smcp.algebra.lanczos import Lanczos
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import rank
from smcp.methods.low_rank.balance import Balance
from smcp.methods.low_rank.factored import Factored, Spheres, columns, flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.sweeps import Sweeps, can_sweep
from smcp.methods.low_rank.trust_region import TrustRegion
from smcp.methods.protocol import Candidate, Cost, Estimate, Method, Stalled, Task
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.runtime import parallel
from smcp.runtime.costs import SCATTERED, STREAMED
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.constraints import Constraints

ADVICE = "the solution may have a high rank, or the problem none: try the method 'auto'"


class LowRank(Method):
    name, max_iterations, patience, first_order = "low-rank", 500, 25.0, True

    def __init__(self, task: Task, with_balance: bool = True) -> None:
        """From here on the problem lacks its balance constraint, if the sweeps can keep that."""
        super().__init__(task)
        self.balance = Balance.of(task.problem) if with_balance else None
        rest = self.balance and self.balance.problem
        if rest and len(rest.h) and can_sweep(rest, Spheres(Constraints.of(rest))):
            self.problem = rest
        else:
            self.balance = None

    @staticmethod
    def presolve(reduction: Reduction, cautious: bool) -> Reduction:
        return presolve(reduction, faces=False)

    @cached
    def spheres(self) -> Spheres:
        return Spheres(Constraints.of(self.problem))

    @cached
    def by_sweeps(self) -> bool:
        return can_sweep(self.problem, self.spheres)

    @property
    def _products(self) -> float:
        """Constraints that are no spheres raise the rank and the condition number, and so do rows in none."""
        crowding = np.count_nonzero(~self.spheres.chosen) / (self.problem.cones.order + 1)
        return p.PRODUCTS * (1 + crowding / 2) ** 2 * (1 if self.spheres.covers else p.UNCOVERED)

    @property
    def _general_seconds(self) -> float:
        return 2 * SCATTERED * self.problem.G.nnz + p.HESSIAN_SECONDS

    def estimate(self) -> Cost:
        problem, cones = self.problem, self.problem.cones
        if problem.P is not None or cones.vector_rows > cones.linear:
            obstacle = "the low-rank method takes linear and semidefinite cones only, with no quadratic objective"
            return Cost(math.inf, 0.0, obstacle)
        if not len(problem.h):
            return Cost(
                math.inf, 0.0, "the low-rank method needs a cone, and presolve has left none: try another method"
            )
        order, width = cones.linear + cones.order + len(problem.b), rank.first_rank(cones.order)
        product = STREAMED * (2 * len(problem.h) + 3 * order) * (width + 8)
        if self.by_sweeps:
            slowdown = max(1.0, eccentricity(cones, p.LONG_PATH) / p.SHORT_PATH) if cones.order > p.SHORT_PATH else 1.0
            work, iterations, thin = slowdown * p.SWEEPS * product, p.SWEEP_ITERATIONS, slowdown > p.THIN
        else:
            work = self._products * (p.HESSIAN * product + self._general_seconds)
            iterations, thin = p.TRUST_ITERATIONS, False
        memory = 8.0 * (p.ARRAYS * order * width + 40 * len(problem.h) + 8 * problem.G.nnz)
        need = f"the low-rank method needs {in_units(memory)} and there is {in_units(available_bytes())}"
        obstacle = need * (memory > available_bytes())
        return Cost(work + 0.01, memory, obstacle, iterations, thin)

    def summary(self) -> dict[str, Any]:
        counts = {"spheres": len(self.spheres.radius), "other_constraints": int((~self.spheres.chosen).sum())}
        return {
            "low_rank": counts | {"first_rank": rank.first_rank(self.problem.cones.order), "sweeps": self.by_sweeps}
        }

    def iterates(self) -> Iterator[Candidate]:
        data = Factored(self.task.scales(self.problem), self.spheres, self.balance)
        rng, tol = np.random.default_rng(0), self.settings.tol
        V, y = self._start(data, rng)
        minimiser = Sweeps(data) if self.by_sweeps else TrustRegion(data, y)
        at, tolerance, shortest, work = Lagrangian(data, V, y, 0.0), p.FIRST_GRADIENT, 0.0, 0.0
        while True:
            # 1. The errors, with the least eigenvalue of S: from V alone, and by Lanczos steps if that may matter.
            if not math.isfinite(at.size):
                raise Stalled("the iterates left the range of floating-point numbers")
            (V, lengths), length, least = principal_axes(at.V), norm(flat(at.V)), rank.least_ritz_value(at)
            full = minimiser.products > 0 and lengths[-1] > max(p.FULL * lengths[0], p.STEADY * shortest)
            steps = min(p.LANCZOS_STEPS + minimiser.products, p.MOST_LANCZOS_STEPS, 10 * data.order)
            if full or not self.by_sweeps or self._errors(at, least).worst <= p.NEARLY_SOLVED * tol:
                inner = (np.arange(data.order) < data.inner).astype(float)
                lanczos = Lanczos(data.sparse(at.slack), inner, square=at.square)
                least = min(least, lanczos.least(steps, parallel.checkpoint))
            errors = self._errors(at, least)
            yield Candidate(errors, partial(self._point, at, least), work=work, advice=lambda: ADVICE)

            # 2. The rank.
            saddle = -least > (p.SADDLE if full else p.DEEP_SADDLE) * at.size / length
            if saddle and minimiser.products and V.shape[1] <= data.order and errors.worst > tol:
                V, shortest = rank.with_more_columns(at, V, lengths, least, steps, rng), math.inf
            else:
                V, shortest = rank.without_spare_columns(V, lengths, at.size / length), lengths[-1]
                unmet = max(abs(at.primal - at.dual) / self._size(at), norm(at.residual) / length)
                tolerance = max(tol / p.FINEST, min(tolerance, max(unmet / p.AHEAD, tolerance / p.FASTEST_FALL)))
            before = minimiser.products

            # 3. The next V, and its multipliers.
            at = minimiser.advance(data.retract(V), tolerance * (1 / data.unit + abs(at.primal)) / length)
            made = minimiser.products - before
            work += (made + p.BETWEEN) * data.product_seconds(V.shape[1]) * (1 if self.by_sweeps else p.HESSIAN)
            work += made * self._general_seconds * (not self.by_sweeps)
            if at.pull and at.pull.weight < 0 and minimiser.products > p.BALANCE_PATIENCE:
                yield from self._without_balance(work)
                return

    def _without_balance(self, work: float) -> Iterator[Candidate]:
        """The sweeps can hold the moment in, but oscillate when they push it outwards. The trust regions do both."""
        return (each._replace(work=work + each.work) for each in LowRank(self.task, with_balance=False).iterates())

    def _start(self, data: Factored, rng: np.random.Generator) -> tuple[Floats, Floats]:
        width = rank.first_rank(self.problem.cones.order)
        if self.start is None:
            return data.retract(rng.normal(size=(data.order, width)) / math.sqrt(width)), np.zeros(len(data.b))
        V, y = data.factor_of(self.balance.restriction.carry(self.start) if self.balance else self.start)
        V = np.pad(V, ((0, 0), (0, columns(V.shape[1] + p.SPARE) - V.shape[1])))
        return data.retract(V + p.START_NOISE * rng.normal(size=V.shape)), y

    def _point(self, at: Lagrangian, least: float) -> Point:
        """A balance with no room has no multiplier, so it takes one that the shift's margin can pay for."""
        data, shifts = at.data, self._shift(at, least)
        point = data.point(at.V, at.y, at.multipliers - shifts)
        if not (self.balance and data.ball):
            return point
        normal, weight = data.ball.normal, at.pull.weight if at.pull else 0.0
        if weight == math.inf:
            image = data.sparse(at.slack) @ normal
            weight = 3 * dot(image, image) / max(shifts[0], 1e-12) + abs(dot(normal, image))
        return self.balance.restored(point, weight * data.ball.unit)

    def _size(self, at: Lagrangian) -> float:
        """The denominator of the gap, in the method's units. It is the componentwise error's if that is smaller."""
        offset = self.problem.offset / at.data.unit
        value = abs(offset - at.primal) + abs(offset - at.dual)
        return min(1 / at.data.unit + value, 1 + abs(at.primal) + abs(at.dual))

    def _shift(self, at: Lagrangian, least: float) -> Floats:
        """Of each sphere's multiplier, and then zero for the other rows."""
        spheres, shifts = self.spheres, np.zeros(len(at.multipliers))
        if spheres.covers:
            allowed = (self.settings.tol * self._size(at) - abs(at.primal - at.dual)) / spheres.radius.sum()
            shifts[: len(spheres.radius)] = max(p.LEAST_SHIFT * allowed, -p.CAUTION * least)
        return shifts

    def _errors(self, at: Lagrangian, least: float) -> Estimate:
        """Where the spheres cover every row, a negative eigenvalue is paid for in the gap."""
        data, problem, violation = at.data, self.problem, p.CAUTION * max(0.0, -least)
        price = violation * self.spheres.radius.sum() * self.spheres.covers
        bound_size = 1 + max(abs(problem.h).max(initial=0), abs(problem.b).max(initial=0))
        free = data.unit * norm((at.slack / data.weight)[len(problem.h) :])
        outside = 0.0 if self.spheres.covers else violation * data.unit / data.d[: data.inner].min() ** 2
        imbalance = 0.0
        if data.ball is not None:  # before the first sweep nothing is known of it
            imbalance = at.pull.residual / math.sqrt(data.order) if at.pull else 1.0
        return Estimate(
            problem.offset - data.unit * (at.dual - price),
            problem.offset - data.unit * at.primal,
            norm(at.residual * data.lengths) / (1 + abs(problem.c).max(initial=0)),
            max(free, outside) / bound_size,
            (abs(at.primal - at.dual) + price) / self._size(at),
            abs(dot(flat(at.V), flat(at.gradient))) / self._size(at),
            imbalance,
        )
