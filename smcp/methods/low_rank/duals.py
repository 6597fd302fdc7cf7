"""From a factor and its multipliers to a point of the problem, and that point's errors.

A stationary V with S >= 0 solves the problem. The multipliers are moved, within the tolerance on the gap, so that S is
definite and the check can prove it by one Cholesky factorisation. `least` is an estimate of S's least eigenvalue.
"""

import math
from functools import partial

import numpy as np

from chompack.arrays import Floats, dot, norm
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.balance import Balance
from smcp.methods.low_rank.factored import Factored, flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.protocol import Advice, Candidate, Estimate
from smcp.point import Point

ADVICE = Advice("the solution may have a high rank, or the problem none", if_named=("the method 'auto'",))


class Duals:
    def __init__(self, data: Factored, tol: float, can_shift: bool, balance: Balance | None = None) -> None:
        """It `can_shift` if lower multipliers of the spheres would make any slack definite."""
        self.problem = data.problem
        self.spheres = data.spheres
        self.tol = tol
        self.can_shift = can_shift
        self.balance = balance

    def candidate(self, at: Lagrangian, least: float, errors: Estimate, phase: str = "") -> Candidate:
        return Candidate(errors, partial(self.point, at, least), phase=phase, advice=lambda: ADVICE)

    def point(self, at: Lagrangian, least: float) -> Point:
        """A balance with no room has no multiplier, so it takes one that the shift's margin can pay for."""
        data = at.data
        shifts = self.shifts(at, least)
        point = data.point(at.V, (1 - self._shrinkage(at, least)) * at.y, at.multipliers - shifts)
        if not (self.balance and data.ball):
            return point
        normal = data.ball.normal
        weight = at.pull.weight if at.pull else 0.0
        if weight == math.inf:
            image = data.sparse(at.slack) @ normal
            weight = 3 * dot(image, image) / max(shifts[0], 1e-12) + abs(dot(normal, image))
        return self.balance.restored(point, weight * data.ball.unit)

    def size(self, at: Lagrangian) -> float:
        """The denominator of the gap, in the method's units. It is the componentwise error's if that is smaller."""
        offset = self.problem.offset / at.data.unit
        value = abs(offset - at.primal) + abs(offset - at.dual)
        return min(1 / at.data.unit + value, 1 + abs(at.primal) + abs(at.dual))

    def shifts(self, at: Lagrangian, least: float) -> Floats:
        """Of each sphere's multiplier, and then zero for the other rows."""
        spheres = self.spheres
        shifts = np.zeros(len(at.multipliers))
        if self.can_shift:
            allowed = (self.tol * self.size(at) - abs(at.primal - at.dual)) / spheres.radius.sum()
            shifts[: len(spheres.radius)] = max(p.LEAST_SHIFT * allowed, -p.CAUTION * least)
        return shifts

    def _shrinkage(self, at: Lagrangian, least: float) -> float:
        """Without spheres, smaller multipliers move the slack towards the cost. That helps if the cost is definite."""
        floor = at.data.least_cost
        if not floor:
            return 0.0
        allowed = (self.tol * self.size(at) - abs(at.primal - at.dual)) / (abs(at.dual) + 1e-300)
        return min(max(p.LEAST_SHIFT * allowed, -p.CAUTION * least / floor, 0.0), 1.0)

    def errors(self, at: Lagrangian, least: float) -> Estimate:
        """Where the spheres cover every row, a negative eigenvalue is paid for in the gap."""
        data = at.data
        problem = self.problem
        violation = p.CAUTION * max(0.0, -least)
        price = violation * self.spheres.radius.sum() if self.can_shift else 0.0
        if data.least_cost:
            price = min(violation / data.least_cost, 1.0) * abs(at.dual)
        bound_size = 1 + max(abs(problem.h).max(initial=0), abs(problem.b).max(initial=0))
        free = data.unit * norm((at.slack / data.weight)[len(problem.h) :])
        outside = 0.0 if self.can_shift or data.least_cost else violation * data.unit / data.d[: data.inner].min() ** 2
        imbalance = 0.0
        if data.ball is not None:  # before the first sweep nothing is known of it
            imbalance = at.pull.residual / math.sqrt(data.order) if at.pull else 1.0
        return Estimate(
            problem.offset - data.unit * (at.dual - price),
            problem.offset - data.unit * at.primal,
            norm(at.residual * data.lengths) / (1 + abs(problem.c).max(initial=0)),
            max(free, outside) / bound_size,
            (abs(at.primal - at.dual) + price) / self.size(at),
            abs(dot(flat(at.V), flat(at.gradient))) / self.size(at),
            imbalance,
        )
