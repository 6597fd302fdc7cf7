"""Problems without an interior, on which errors within the tolerance do not make the value right.

Each side is reduced to a face of its cone and solved there, which gives its true value. An ordinary solve stands only
if it agrees. The side of the slack is reduced as the multiplier's side of the dual problem.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from smcp.algebra.duals import dual_of, from_dual
from smcp.algebra.filling import triangle_sizes
from smcp.algebra.triangles import with_slack
from smcp.checking import dimacs
from smcp.checking.chains import chain_holds
from smcp.checking.verdict import Accuracy, Verdict
from smcp.driver.plan import Plan
from smcp.driver.run import Outcome, Run
from smcp.point import Point, origin
from smcp.presolve.chains import Chain
from smcp.presolve.reduction import counted
from smcp.problem import Problem
from smcp.status import STALLED, Status

SEARCH_FRACTION, LEAST_SEARCH = 0.3, 0.5  # the work of the linear programs: of the solve's, or this if it is more
LARGEST_DUAL = 100_000  # entries of the blocks, which the dual problem has as variables
AGREEMENT = 10  # times the tolerance: two values this near are one

Attempts = Callable[[Plan, Run], None]


@dataclass(frozen=True)
class Side:
    """`problem` is the original if the side is that of Z, and otherwise its dual."""

    problem: Problem
    chain: Chain
    of_slack: bool = False

    def extended(self, seconds: float = 0.0) -> "Side":
        """The longer chain is kept only if the check confirms it."""
        chain = self.chain.extended(seconds)
        holds = chain is not self.chain and chain_holds(self.problem, chain.links, chain.is_infeasible)
        return replace(self, chain=chain) if holds else self

    @property
    def name(self) -> str:
        """In the user's words. The side of Z is the primal of a standard form, and so is the dual's."""
        return "primal" if self.problem.standard else "dual"

    def point(self, reduced: Point, restore: bool, ray: bool = False) -> Point:
        return self._original(self.chain.undo(reduced, restore, ray))

    def rays(self, links: tuple[np.ndarray, ...]) -> tuple[Point, ...]:
        problem = self.problem
        points = (with_slack(problem, replace(origin(problem), x=link), -(problem.G @ link)) for link in links)
        return tuple(map(self._original, points))

    def _original(self, point: Point) -> Point:
        return from_dual(self.problem, point) if self.of_slack else point


class Faces:
    """`attempts` makes the ordinary attempts of a plan."""

    def __init__(self, plan: Plan, run: Run, attempts: Attempts) -> None:
        self.plan, self.run, self.attempts = plan, run, attempts
        self.problem, self.tried = run.check.meant.problem, False

    def solve(self) -> None:
        """Only the sieve comes before the ordinary solve. The linear programs wait for a sign that they are needed."""
        plan, run, problem = self.plan, self.run, self.problem
        if not (plan.settings.presolve and plan.kind.rescalable and problem.cones.order and sparse.issparse(problem.G)):
            return self._ordinarily()
        sides = [Side(problem, Chain(problem)).extended()]
        if not _is_grave(sides):
            self._ordinarily()
            if run.status not in (Status.OPTIMAL, *STALLED) or not (sides[0].chain.depth or self._is_suspect()):
                return None
        if problem.P is None and not problem.cones.others and triangle_sizes(problem.cones).sum() <= LARGEST_DUAL:
            sides.append(Side(dual := dual_of(problem), Chain(dual), of_slack=True))
        seconds = max(LEAST_SEARCH, SEARCH_FRACTION * run.work)
        sides = [side.extended(seconds) for side in sides]
        sides = [side for side in sides if side.chain.depth or side.chain.is_infeasible]
        if sides and (_is_grave(sides) or run.status != Status.OPTIMAL):
            self._decide(sides)
        return self._ordinarily() if run.best is None else None

    def _ordinarily(self) -> None:
        if not self.tried:
            self.tried = True
            self.attempts(self.plan, self.run)

    def _is_suspect(self) -> bool:
        """A result that carries a warning already is not worth a search that would take longer than its solve."""
        run = self.run
        if run.status == Status.OPTIMAL and run.best and run.best.advice and SEARCH_FRACTION * run.work < LEAST_SEARCH:
            return False
        return run.status in STALLED or (run.latest is not None and any(run.latest.may_lack_interior()))

    def _decide(self, sides: list[Side]) -> None:
        run, solved = self.run, dict[bool, tuple[Side, Outcome]]()
        for side in sorted(sides, key=lambda side: (not side.chain.is_infeasible, side.name != "primal")):
            run.log.say(f"facial reduction: {_description(side)}")
            if side.chain.is_infeasible:
                ray = replace(origin(side.chain.problem), x=side.chain.links[-1])
                return self._refute(side, ray, side.chain.links, "presolve")
            status, outcome = self._on_face(side)
            if status == Status.DUAL_INFEASIBLE:
                ray = outcome.verdict.point
                return self._refute(side, ray, (*side.chain.links, ray.x), outcome.method)
            if status == Status.OPTIMAL:
                solved[side.of_slack] = side, outcome
            elif status not in (Status.PRIMAL_INFEASIBLE, *STALLED):
                return self._cut_short(side, outcome, status)
        return self._reconcile(solved) if solved else None

    def _on_face(self, side: Side) -> tuple[Status, Outcome]:
        plan = Plan(side.chain.problem, replace(self.plan.settings, start=None))
        run = Run(plan, self.run.started)
        run.iterations = self.run.iterations
        try:
            self.attempts(plan, run)
        finally:
            self.run.iterations = run.iterations
        assert run.best is not None
        return run.status, run.best

    def _cut_short(self, side: Side, outcome: Outcome, status: Status) -> None:
        """A limit has ended the solve on the face, so no ordinary answer has been confirmed."""
        verdict = self.run.check.verdict(side.point(outcome.verdict.point, restore=False))
        self.run.best, self.run.status = self.run.best or outcome._replace(verdict=verdict), status

    def _refute(self, side: Side, ray: Point, links: tuple[np.ndarray, ...], method: str) -> None:
        """The point is the single ray that comes nearest to a certificate."""
        run, status = self.run, Status.PRIMAL_INFEASIBLE if side.of_slack else Status.DUAL_INFEASIBLE
        error = dimacs.primal_infeasibility if side.of_slack else dimacs.dual_infeasibility
        ray = with_slack(
            side.chain.problem, replace(ray, x=ray.x / -(side.problem.c @ ray.x)), 0 * side.chain.problem.h
        )
        ray = min(
            (side.point(ray, restore, ray=True) for restore in (False, True)), key=lambda r: error(run.problem, r)
        )
        if not side.chain.stages and side.chain.is_infeasible:
            ray = side.rays((links[0] / -(side.problem.c @ links[0]),))[0]
        verdict = Verdict(status, ray, Accuracy(dimacs.dimacs(run.problem, ray), math.inf))
        note = (
            f"the {side.name} is infeasible by a chain of {counted(len(links), 'ray')}, and one alone may not prove it"
        )
        run.keep(Outcome(verdict, method, advice=note * (len(links) > 1), chain=side.rays(links)))

    def _reconcile(self, solved: dict[bool, tuple[Side, Outcome]]) -> None:
        """Each side of the point comes from the solve on its own face, if there was one."""
        run, check, tol = self.run, self.run.check, AGREEMENT * self.plan.settings.tol
        points = {
            key: [side.point(o.verdict.point, restore) for restore in (False, True)]
            for key, (side, o) in solved.items()
        }
        candidates = [point for pair in points.values() for point in pair]
        if len(solved) == 2:
            slack, multiplier = points[True][0], points[False][0]
            candidates = [replace(multiplier, x=slack.x, s=slack.s, S=slack.S)]
        finite = (point for point in candidates if np.isfinite(check.accuracy(point).normwise))
        verdict = min(map(check.verdict, finite), key=lambda verdict: check.rank(verdict.accuracy), default=None)
        if verdict is None:
            return
        primal, dual = dimacs.objectives(run.problem, verdict.point)
        value, size = primal if True in solved else dual, 1 + 2 * abs(primal if True in solved else dual)
        has_gap = len(solved) == 2 and abs(primal - dual) > tol * size
        if verdict.status != Status.OPTIMAL and not has_gap:
            self._ordinarily()
            assert run.best is not None
            values = dimacs.objectives(run.problem, run.best.verdict.point)
            if run.status == Status.OPTIMAL and max(abs(other - value) for other in values) <= tol * size:
                return
        note = " and ".join(_description(side) for side, _ in solved.values())
        if has_gap:
            note += ": there is a duality gap, and each side's point and objective are right"
        elif verdict.status != Status.OPTIMAL:
            note += ": its point and objective are right, but the other side's optimum may differ or not be attained"
        verdict = verdict if verdict.status == Status.OPTIMAL else verdict._replace(status=Status.INACCURATE)
        outcome = next(iter(solved.values()))[1]
        run.best, run.status = outcome._replace(verdict=verdict, advice=note), verdict.status


def _is_grave(sides: list[Side]) -> bool:
    """One link on one side leaves no gap, and seldom misleads an ordinary solve."""
    return sum(side.chain.depth for side in sides) > 1 or any(side.chain.is_infeasible for side in sides)


def _description(side: Side) -> str:
    return f"the {side.name} has no interior, by a chain of {counted(len(side.chain.links), 'reduction')}"
