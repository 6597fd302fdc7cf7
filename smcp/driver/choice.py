"""Whether `auto` first tries a first-order method, and for how long.

Nothing foretells how many iterations such a method needs. So it gets a bounded part of the work that the interior-point
method is estimated at, and less if its progress says that it will not arrive.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from chompack.caching import cached
from smcp.driver.plan import Plan
from smcp.errors import InputError
from smcp.methods import registry
from smcp.methods.forecast import Forecast
from smcp.methods.protocol import Candidate
from smcp.runtime.costs import FLOP

FIRST_ORDER = "low-rank", "splitting"
PART, MOST = 0.2, 0.45  # of the interior-point method's work: the usual bound, and that for an attempt about to arrive
LEAST_WORK = 0.1  # an interior-point solve with less is not worth replacing
LEAST_BALANCED = 100  # the order from which a dense constraint slows the interior-point method
OVERRUN = 15  # times its own estimate, after which a first-order method makes way for another
RESERVED_ITERATIONS = 60  # of a limit that the user gives, or half of it if that is more, for the interior-point method


class Choice:
    def __init__(self, plan: Plan) -> None:
        self.interior, settings = plan, plan.settings
        self.free = settings.method == settings.kkt == "auto" and settings.client is None and plan.algorithm is None
        self.free &= settings.precision != "extended"
        self.spent = 0.0  # by the first-order attempts together

    @cached
    def plans(self) -> dict[str, Plan]:
        return {name: replace(self.interior, algorithm=registry.method(name)) for name in FIRST_ORDER}

    @cached
    def iterations(self) -> float:
        """That the first-order attempts may take together."""
        limit = self.interior.settings.max_iterations
        if limit is None or self.interior.cost.obstacle:
            return math.inf
        return limit - max(RESERVED_ITERATIONS, limit // 2)

    @cached
    def obvious(self) -> Plan | None:
        """The low-rank method, if it costs a thirtieth of a dense Schur complement, or keeps a dense constraint out of
        its sweeps. Estimating the interior-point method would then take as long as this solve.
        """
        problem = self.interior.problem
        m, order, schur = len(problem.c), problem.cones.order, 5 * FLOP * len(problem.c) ** 3
        if not (self.free and 4 * order >= m >= order / 2):
            return None
        has_dense = order >= LEAST_BALANCED and 4 * np.diff(problem.G.indptr).max() > order**2
        if schur < 100 * LEAST_WORK and not has_dense:
            return None
        cost = (plan := self.plans["low-rank"]).cost
        clear = cost.iterations <= self.iterations and not (cost.obstacle or cost.thin)
        balanced = clear and has_dense and getattr(plan.reduction.certificate or plan.method, "balance", None)
        return plan if clear and (cost.work < schur / 30 or balanced) else None

    def first_order(self) -> Iterator[Plan]:
        """The plans that are worth an attempt, the cheapest first."""
        if self.obvious:
            yield self.obvious
        if not self.free or not ((cost := self.interior.cost).obstacle or self.interior.problem.cones.order):
            return
        bound = math.inf if cost.obstacle else PART * cost.work
        if bound > PART * LEAST_WORK:
            others = [plan for plan in self.plans.values() if plan is not self.obvious and not plan.cost.obstacle]
            worthwhile = [plan for plan in others if plan.cost.work < bound and plan.cost.iterations <= self.iterations]
            yield from sorted(worthwhile, key=lambda plan: plan.cost.work)

    def summary(self) -> dict[str, Any]:
        """The first attempt in plain values, as `smcp info --json` prints it, with what would follow a stall."""
        attempts, interior = list(self.first_order()), self.interior
        first = attempts[0] if attempts else interior
        if first.reduction.certificate is not None:
            return {"presolve": first.notes, "method": "presolve"}
        if first.cost.work == math.inf:  # there is no room even to lay it out
            raise InputError(first.cost.obstacle)
        weighed = [
            plan for plan in (*(self.plans.values() if self.free else ()), interior) if plan.cost.work < math.inf
        ]
        summary: dict[str, Any] = dict.fromkeys(INTERIOR_KEYS)
        for plan in (plan for plan in weighed if plan.reduction.certificate is None):
            summary |= plan.method.summary()
        return summary | {
            "presolve": first.notes,
            "method": first.method.name,
            "then": [
                plan.method.name for plan in (*attempts, interior) if plan is not first and not plan.cost.obstacle
            ],
            "methods": {p.method.name: {"seconds": p.cost.work, "memory_bytes": int(p.cost.memory)} for p in weighed},
            "memory_bytes": int(first.cost.memory),
        }


INTERIOR_KEYS = "kkt", "kkt_fallback", "kkt_options", "conversion", "scalar_blocks", "dense_blocks", "chordal_blocks"


class Budget:
    """Of one first-order attempt. What an earlier one has spent counts against it."""

    def __init__(self, choice: Choice, plan: Plan) -> None:
        self.choice, self.plan, self.forecast = choice, plan, Forecast()
        self.before = choice.spent

    @cached
    def _rival(self) -> float:
        """The work of which this attempt gets a part."""
        interior, later = self.choice.interior.cost, list(self.choice.first_order())
        later = later[later.index(self.plan) + 1 :]
        rival = math.inf if interior.obstacle else interior.work
        return min(rival, max(OVERRUN * self.plan.cost.work, later[0].cost.work) / PART) if later else rival

    def is_spent(self, iterations: int, candidate: Candidate) -> bool:
        work = self.choice.spent = self.before + candidate.work
        self.forecast.add(candidate.work, candidate.estimate.worst)
        if iterations >= self.choice.iterations:
            return True
        if candidate.work < self.plan.cost.work * (OVERRUN if self.plan is self.choice.obvious else 0.5):
            return False
        total = work + self.forecast.remaining(self.plan.settings.tol)
        return total > (MOST if work > PART * self._rival else 3) * self._rival and work > PART * self._rival / 3
