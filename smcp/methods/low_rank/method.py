"""Minimise over V, and raise the rank until the slack S that the multipliers give is semidefinite.

A stationary V with S >= 0 solves the problem. The spheres' multipliers are lowered, within the tolerance on the
gap, which makes S definite, so that the check can prove it by one Cholesky factorisation.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from chompack import CliqueTree
from chompack.arrays import Floats, dot, norm
from chompack.caching import cached
from smcp.algebra.factors import principal_axes
from smcp.methods.low_rank import estimate, rank, work
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.balance import Balance
from smcp.methods.low_rank.factored import Factored, columns, flat
from smcp.methods.low_rank.factors import CostFactors, embedding
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.spheres import Spheres
from smcp.methods.low_rank.staircase import Staircase
from smcp.methods.low_rank.sweeps import Sweeps, can_sweep
from smcp.methods.low_rank.trust_region import TrustRegion
from smcp.methods.protocol import Advice, Candidate, Cost, Estimate, Method, Stalled, Task
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.constraints import Constraints

ADVICE = Advice("the solution may have a high rank, or the problem none", if_named=("the method 'auto'",))


class LowRank(Method):
    name, max_iterations, patience, first_order = "low-rank", 500, 30.0, True

    def __init__(self, task: Task, with_balance: bool = True) -> None:
        """From here on the problem lacks its balance constraint, if the sweeps can keep that."""
        super().__init__(task)
        self.eliminates = False  # whether the rows in no sphere follow from the others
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

    @cached
    def tree(self) -> CliqueTree | None:
        """That of the cost, if the problem suits the staircase and its factors are worth their price."""
        if self.by_sweeps or self.spheres.general.any() or len(self.problem.b) or not len(self.spheres.rows):
            return None
        cones = self.problem.cones
        tree = embedding(cones.linear + cones.row, cones.linear + cones.col, cones.linear + cones.order)
        with_factors = estimate.of_staircase(self.problem, self.spheres, tree)
        is_cheaper = with_factors.work < estimate.of_trust_regions(self.problem, self.spheres).work
        return tree if is_cheaper and with_factors.memory < available_bytes() else None

    def estimate(self) -> Cost:
        problem, cones = self.problem, self.problem.cones
        if problem.P is not None or cones.vector_rows > cones.linear:
            obstacle = "the low-rank method takes linear and semidefinite cones only, with no quadratic objective"
            return Cost(math.inf, 0.0, obstacle)
        if not len(problem.h):
            return Cost(
                math.inf, 0.0, "the low-rank method needs a cone, and presolve has left none: try another method"
            )
        if self.by_sweeps:
            cost = estimate.of_sweeps(problem, self.spheres, self.task.problem)
        elif self.tree is not None:
            cost = estimate.of_staircase(problem, self.spheres, self.tree)
        else:
            cost = estimate.of_trust_regions(problem, self.spheres)
        if cost.memory <= available_bytes():
            return cost
        need = f"the low-rank method needs {in_units(cost.memory)} and there is {in_units(available_bytes())}"
        return cost._replace(obstacle=need)

    def summary(self) -> dict[str, Any]:
        counts = {"spheres": len(self.spheres.radius), "other_constraints": int(self.spheres.general.sum())}
        return {
            "low_rank": counts | {"first_rank": rank.first_rank(self.problem.cones.order), "sweeps": self.by_sweeps}
        }

    def iterates(self) -> Iterator[Candidate]:
        """A long iteration is shown in parts, each as the last candidate again, with more work and no step."""
        data = Factored(self.task.scales(self.problem), self.spheres, self.balance)
        meter = data.meter
        shown = None
        factors = None if self.tree is None else CostFactors(data, self.tree)
        staircase = factors and factors.cost and Staircase(factors, factors.cost)
        self.eliminates = staircase is not None
        for candidate in self._climb(staircase) if staircase else self._iterations(data):
            if candidate is not None:
                shown = candidate._replace(work=meter.work)
                yield shown
            elif shown is not None and meter.work - shown.work > 2 * meter.stride:
                shown = shown._replace(step=0.0, work=meter.work)
                yield shown
        # The sweeps can hold a balance's moment in, but oscillate when they push it out. The trust regions do both.
        del data, shown, candidate
        for candidate in LowRank(self.task, with_balance=False).iterates():
            yield candidate._replace(work=meter.work + candidate.work)

    def _iterations(self, data: Factored) -> Iterator[Candidate | None]:
        """None is a chance to pause. It ends only if the sweeps cannot keep the balance."""
        rng = np.random.default_rng(0)
        tol = self.settings.tol
        V, y = self._start(data, rng)
        minimiser = Sweeps(data) if self.by_sweeps else TrustRegion(data, y)
        data.meter.count(work.SET_UP, V.shape[1])
        at = Lagrangian(data, V, y, 0.0)
        tolerance = p.FIRST_GRADIENT
        shortest = 0.0
        while True:
            # 1. The errors, with the least eigenvalue of S: from V alone, and by Lanczos steps if that may matter.
            if not math.isfinite(at.size):
                raise Stalled("the iterates left the range of floating-point numbers")
            V, lengths = principal_axes(at.V)
            length = norm(flat(at.V))
            least = rank.least_ritz_value(at)
            data.meter.count(work.REVIEW, V.shape[1])
            full = minimiser.products > 0 and lengths[-1] > max(p.FULL * lengths[0], p.STEADY * shortest)
            steps = min(p.LANCZOS_STEPS + minimiser.products, p.MOST_LANCZOS_STEPS, 10 * data.order)
            if full or not self.by_sweeps or self._errors(at, least).worst <= p.NEARLY_SOLVED * tol:
                least = min(least, (yield from rank.least_lanczos_value(at, steps)))
            errors = self._errors(at, least)
            yield Candidate(errors, partial(self._point, at, least), advice=lambda: ADVICE)

            # 2. The rank.
            saddle = -least > (p.SADDLE if full else p.DEEP_SADDLE) * at.size / length
            if saddle and minimiser.products and V.shape[1] <= data.order and errors.worst > tol:
                if not full:
                    V = rank.without_spare_columns(V, lengths, at.size / length)
                V = yield from rank.with_more_columns(at, V, lengths[: V.shape[1]], least, steps, rng)
                shortest = math.inf
            else:
                V = rank.without_spare_columns(V, lengths, at.size / length)
                if not self.by_sweeps:
                    V = rank.without_vanished_columns(V, lengths[: V.shape[1]])
                shortest = lengths[-1]
                unmet = max(abs(at.primal - at.dual) / self._size(at), norm(at.residual) / length)
                tolerance = max(tol / p.FINEST, min(tolerance, max(unmet / p.AHEAD, tolerance / p.FASTEST_FALL)))

            # 3. The next V, and its multipliers.
            V = data.retract(V)
            at = yield from minimiser.advance(V, tolerance * (1 / data.unit + abs(at.primal)) / length)
            if at.pull and at.pull.weight < 0 and minimiser.products > p.BALANCE_PATIENCE:
                return
            yield None

    def _climb(self, staircase: Staircase) -> Iterator[Candidate | None]:
        """A saddle point has every error of a solution but the slack's, so a factorisation comes before any claim."""
        data = staircase.data
        tol = self.settings.tol
        V = staircase.spectral_start() if self.start is None else self._start(data, staircase.rng)[0]
        data.meter.count(work.SET_UP, V.shape[1])
        at = staircase.at(V)
        while True:
            if not math.isfinite(at.size):
                raise Stalled("the iterates left the range of floating-point numbers")
            size = self._size(at)
            fall = staircase.fall / size
            least = staircase.least_ritz_value(at)
            errors = self._errors(at, least)
            allowed = self._shift(at, least)[0]
            is_proved = max(errors.worst, fall) <= tol and staircase.is_definite(at, allowed)
            if not is_proved:
                errors = errors._replace(scaled=min(max(math.sqrt(abs(fall)), p.NEARLY_SOLVED * tol), 1.0))
            is_stationary = fall <= p.STATIONARY * tol
            phase = "at a higher rank" if staircase.has_climbed and not is_stationary else ""
            yield Candidate(errors, partial(self._point, at, least), phase=phase, advice=lambda: ADVICE)
            higher = staircase.escape(at, allowed) if is_stationary and not is_proved else None
            at = higher or (yield from staircase.descend(at, size))

    def _start(self, data: Factored, rng: np.random.Generator) -> tuple[Floats, Floats]:
        width = estimate.first_width(self.problem, self.spheres)
        if self.start is None:
            return data.retract(rng.normal(size=(data.order, width)) / math.sqrt(width)), np.zeros(len(data.b))
        V, y = data.factor_of(self.balance.restriction.carry(self.start) if self.balance else self.start)
        V = np.pad(V, ((0, 0), (0, columns(V.shape[1] + p.SPARE) - V.shape[1])))
        return data.retract(V + p.START_NOISE * rng.normal(size=V.shape)), y

    def _point(self, at: Lagrangian, least: float) -> Point:
        """A balance with no room has no multiplier, so it takes one that the shift's margin can pay for."""
        data, shifts = at.data, self._shift(at, least)
        point = data.point(at.V, (1 - self._shrinkage(at, least)) * at.y, at.multipliers - shifts)
        if not (self.balance and data.ball):
            return point
        normal, weight = data.ball.normal, at.pull.weight if at.pull else 0.0
        if weight == math.inf:
            image = data.sparse(at.slack) @ normal
            weight = 3 * dot(image, image) / max(shifts[0], 1e-12) + abs(dot(normal, image))
        return self.balance.restored(point, weight * data.ball.unit)

    @property
    def _can_shift(self) -> bool:
        """Whether lower multipliers of the spheres would make any slack definite."""
        return self.spheres.covers or self.eliminates

    def _size(self, at: Lagrangian) -> float:
        """The denominator of the gap, in the method's units. It is the componentwise error's if that is smaller."""
        offset = self.problem.offset / at.data.unit
        value = abs(offset - at.primal) + abs(offset - at.dual)
        return min(1 / at.data.unit + value, 1 + abs(at.primal) + abs(at.dual))

    def _shift(self, at: Lagrangian, least: float) -> Floats:
        """Of each sphere's multiplier, and then zero for the other rows."""
        spheres, shifts = self.spheres, np.zeros(len(at.multipliers))
        if self._can_shift:
            allowed = (self.settings.tol * self._size(at) - abs(at.primal - at.dual)) / spheres.radius.sum()
            shifts[: len(spheres.radius)] = max(p.LEAST_SHIFT * allowed, -p.CAUTION * least)
        return shifts

    def _shrinkage(self, at: Lagrangian, least: float) -> float:
        """Without spheres, smaller multipliers move the slack towards the cost. That helps if the cost is definite."""
        floor = at.data.least_cost
        if not floor:
            return 0.0
        allowed = (self.settings.tol * self._size(at) - abs(at.primal - at.dual)) / (abs(at.dual) + 1e-300)
        return min(max(p.LEAST_SHIFT * allowed, -p.CAUTION * least / floor, 0.0), 1.0)

    def _errors(self, at: Lagrangian, least: float) -> Estimate:
        """Where the spheres cover every row, a negative eigenvalue is paid for in the gap."""
        data, problem, violation = at.data, self.problem, p.CAUTION * max(0.0, -least)
        price = violation * self.spheres.radius.sum() * self._can_shift
        if data.least_cost:
            price = min(violation / data.least_cost, 1.0) * abs(at.dual)
        bound_size = 1 + max(abs(problem.h).max(initial=0), abs(problem.b).max(initial=0))
        free = data.unit * norm((at.slack / data.weight)[len(problem.h) :])
        outside = 0.0 if self._can_shift or data.least_cost else violation * data.unit / data.d[: data.inner].min() ** 2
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
