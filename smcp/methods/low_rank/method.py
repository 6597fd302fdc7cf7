"""Minimise over a factor V of X = V V', in the way that suits the constraints and the cost.

a dense cost and a fixed diagonal                        `dense/staircase.py`
a diagonal that is fixed or bounded                      `descent.py`, with `sweeps.py`
spheres and frames, and a cost with a cheap factor       `staircase.py`
anything else                                            `descent.py`, with `trust_region.py`
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from chompack import CliqueTree
from chompack.arrays import Floats
from chompack.caching import cached
from smcp.methods.low_rank import estimate, rank
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.balance import Balance
from smcp.methods.low_rank.dense.cost import DenseCost, dense_cost
from smcp.methods.low_rank.dense.staircase import DenseStaircase
from smcp.methods.low_rank.descent import descend
from smcp.methods.low_rank.duals import Duals
from smcp.methods.low_rank.factored import Factored, columns, rough_factor
from smcp.methods.low_rank.factors import CostFactors, embedding
from smcp.methods.low_rank.spheres import Spheres
from smcp.methods.low_rank.staircase import Staircase
from smcp.methods.low_rank.sweeps import Sweeps, can_sweep
from smcp.methods.low_rank.trust_region import TrustRegion
from smcp.methods.low_rank.work import Meter
from smcp.methods.protocol import Candidate, Cost, Method, Task
from smcp.presolve import Reduction, presolve
from smcp.runtime.memory import available_bytes, in_units
from smcp.scaling.constraints import Constraints


class LowRank(Method):
    name, max_iterations, patience, first_order = "low-rank", 500, 30.0, True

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
    def dense(self) -> DenseCost | None:
        return None if self.balance else dense_cost(self.problem, self.spheres)

    @property
    def call_seconds(self) -> float:  # type: ignore[override]
        return 0.0 if self.dense is None else self.dense.prices.product(rank.first_rank(self.dense.order))

    @cached
    def by_sweeps(self) -> bool:
        return self.dense is None and can_sweep(self.problem, self.spheres)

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
        if self.dense is not None:
            cost = estimate.of_dense_cost(self.dense)
        elif self.by_sweeps:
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
        if self.dense is not None:
            start = None if self.start is None else rough_factor(self.start)
            yield from _in_parts(DenseStaircase(self.dense, self.settings.tol).iterations(start), self.dense.meter)
            return
        data = Factored(self.task.scales(self.problem), self.spheres, self.balance)
        meter = data.meter
        yield from _in_parts(self._iterations(data), meter)
        # The sweeps can hold a balance's moment in, but oscillate when they push it out. The trust regions do both.
        del data
        for candidate in LowRank(self.task, with_balance=False).iterates():
            yield candidate._replace(work=meter.work + candidate.work)

    def _iterations(self, data: Factored) -> Iterator[Candidate | None]:
        tol = self.settings.tol
        rng = np.random.default_rng(0)
        factors = None if self.tree is None else CostFactors(data, self.tree)
        if factors is not None and factors.cost is not None:
            staircase = Staircase(factors, factors.cost)
            V = staircase.spectral_start() if self.start is None else self._start(data, rng)[0]
            return staircase.iterations(V, Duals(data, tol, can_shift=True))
        V, y = self._start(data, rng)
        minimiser = Sweeps(data) if self.by_sweeps else TrustRegion(data, y)
        return descend(minimiser, Duals(data, tol, self.spheres.covers, self.balance), V, y, rng)

    def _start(self, data: Factored, rng: np.random.Generator) -> tuple[Floats, Floats]:
        width = estimate.first_width(self.problem, self.spheres)
        if self.start is None:
            return data.retract(rng.normal(size=(data.order, width)) / math.sqrt(width)), np.zeros(len(data.b))
        V, y = data.factor_of(self.balance.restriction.carry(self.start) if self.balance else self.start)
        V = np.pad(V, ((0, 0), (0, columns(V.shape[1] + p.SPARE) - V.shape[1])))
        return data.retract(V + p.START_NOISE * rng.normal(size=V.shape)), y


def _in_parts(iterations: Iterator[Candidate | None], meter: Meter) -> Iterator[Candidate]:
    """A long iteration is shown in parts, each as the last candidate again, with more work and no step."""
    shown = None
    for candidate in iterations:
        if candidate is not None:
            shown = candidate._replace(work=meter.work)
            yield shown
        elif shown is not None and meter.work - shown.work > 2 * meter.stride:
            shown = shown._replace(step=0.0, work=meter.work)
            yield shown
