"""Problems without an interior, on which errors within the tolerance do not make the value right.

Each side is reduced to a face of its cone and solved there, which gives its true value. An ordinary solve stands only
if it agrees.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, dot
from smcp.checking import dimacs
from smcp.checking.verdict import CERTIFICATE_ERRORS, Accuracy, Verdict
from smcp.driver.plan import Plan
from smcp.driver.record import FaceValue, Outcome
from smcp.driver.run import Run
from smcp.driver.scheduler import Attempt
from smcp.driver.sides import Side, are_grave, ray_of, without_interior
from smcp.methods.protocol import Advice
from smcp.point import Point
from smcp.problem import Problem
from smcp.settings import Settings
from smcp.status import INFEASIBLE, STALLED, Status

SEARCH_FRACTION, LEAST_SEARCH = 0.3, 0.5  # the work of the linear programs: of the solve's, or this if it is more
DOUBT_FRACTION = 0.02  # in place of the first, if the solve has ended optimal
SCREENING = Settings(method="symmetric", precision="double", max_iterations=20)

DUALITY_GAP = "there is a duality gap, and each side's point and objective are right"
ONE_SIDE_ONLY = "its point and objective are right, but the other side's optimum may differ or not be attained"


class _Solved(NamedTuple):
    """A side, and the optimal outcome on its face."""

    side: Side
    outcome: Outcome


class OnFaces(Attempt):
    """One step, in which `solve` makes a whole run on each face."""

    def __init__(self, run: Run, sieved: Side, solve: Callable[[Run], None]) -> None:
        self.run = run
        self.record = run.record
        self.sieved = sieved
        self.solve = solve

    def advance(self, until: float) -> None:
        run = self.run
        is_optimal = self.record.status == Status.OPTIMAL
        before = run.budget.work
        search = max(LEAST_SEARCH, (DOUBT_FRACTION if is_optimal else SEARCH_FRACTION) * before)
        self.has_ended = True
        self.record.solved_by = None  # its arrays are no longer needed
        with suppress(MemoryError):  # the outcome so far then stands
            with run.log.doing("looking for a face of the cone"):
                sides = without_interior(self.sieved, search, self._is_feasible)
            if are_grave(sides) or not is_optimal:
                self._decide(sides)
        self.spent = run.budget.work - before

    def _is_feasible(self, program: Problem, work: float) -> bool:
        """Of a linear program of the search. It is solved in silence, and its iterations are not the user's."""
        plan = Plan(program, SCREENING)
        if plan.cost.work > work:
            return False
        run = Run.of(plan, self.run.budget.started)
        run.budget.deadline = self.run.budget.deadline
        self.solve(run)
        if run.record.stopped_by in (Status.INTERRUPTED, Status.TIME_LIMIT):
            raise KeyboardInterrupt if run.record.stopped_by == Status.INTERRUPTED else TimeoutError
        best = run.record.best
        if best is None or best.verdict.status in INFEASIBLE:
            return False
        return max(best.verdict.accuracy.dimacs[2:4]) <= SCREENING.tol  # those of the side of x

    def _decide(self, sides: list[Side]) -> None:
        """One infeasible side settles the status. A side whose face yields no optimum and no ray is passed over."""
        solved = []
        for side in sorted(sides, key=lambda side: (not side.chain.is_infeasible, side.name != "primal")):
            self.run.log.say(f"facial reduction: {side.description}")
            if side.chain.is_infeasible:
                return self._refute(side, side.chain.links, "presolve")
            outcome = self._on_face(side)
            if outcome is None:
                continue
            status = outcome.verdict.status
            if status == Status.DUAL_INFEASIBLE:
                return self._refute(side, (*side.chain.links, outcome.verdict.point.x), outcome.method)
            if status == Status.OPTIMAL:
                solved.append(_Solved(side, outcome))
            elif status != Status.PRIMAL_INFEASIBLE and status not in STALLED and self.run.budget.limit_reached():
                return self._cut_short(side, outcome)
        return self._reconcile(solved) if solved else None

    def _on_face(self, side: Side) -> Outcome | None:
        """None if the chosen method cannot take the face's problem, which need not be so of the original."""
        run = self.run.within(Plan(side.chain.problem, replace(self.run.plan.settings, start=None)), is_on_face=True)
        self.solve(run)
        is_refused = run.record.best is None and not run.record.is_final
        return None if is_refused else run.record.conclusion()

    def _cut_short(self, side: Side, outcome: Outcome) -> None:
        """A limit has ended the solve on the face, so no ordinary answer has been confirmed."""
        record = self.record
        best = record.best or outcome._replace(verdict=record.check.verdict(side.point(outcome.verdict.point)))
        record.overrule(best._replace(verdict=best.verdict._replace(status=outcome.verdict.status)))

    def _refute(self, side: Side, links: tuple[Floats, ...], method: str) -> None:
        """The last link is a certificate on the face. The point is its image that comes nearest to one outside."""
        problem = self.record.problem
        face = side.chain.problem
        status = Status.PRIMAL_INFEASIBLE if side.of_slack else Status.DUAL_INFEASIBLE
        images = side.points(ray_of(face, links[-1] / -dot(face.c, links[-1])), ray=True)
        nearest = min(images, key=partial(CERTIFICATE_ERRORS[status], problem))
        verdict = Verdict(status, nearest, Accuracy(dimacs.dimacs(problem, nearest), math.inf))
        remark = ""
        if len(links) > 1:
            remark = f"the {side.name} is infeasible by a chain of {len(links)} rays, and one alone may not prove it"
        self.record.overrule(Outcome(verdict, method, remark=remark, chain=tuple(map(side.ray, links))))

    def _reconcile(self, solved: list[_Solved]) -> None:
        """The faces give the true values. Unless their point is optimal, an ordinary one with that value is better."""
        record = self.record
        check = record.check
        finite = (point for point in _candidates(solved) if np.isfinite(check.accuracy(point).normwise))
        verdict = min(map(check.verdict, finite), key=lambda verdict: check.rank(verdict.accuracy), default=None)
        if verdict is None:
            return None
        remark = " and ".join(side.description for side, _ in solved)
        outcome = solved[0].outcome._replace(verdict=verdict, advice=Advice(), remark=remark)
        if verdict.status == Status.OPTIMAL:
            return record.overrule(outcome)

        outcome = outcome._replace(verdict=verdict._replace(status=Status.INACCURATE))
        of_slack, of_multiplier = dimacs.objectives(record.problem, verdict.point)
        value = of_slack if any(side.of_slack for side, _ in solved) else of_multiplier
        if len(solved) == 2 and not record.agrees(of_multiplier, value):
            return record.overrule(outcome._replace(remark=f"{remark}: {DUALITY_GAP}"))
        record.face = FaceValue(value, outcome._replace(remark=f"{remark}: {ONE_SIDE_ONLY}"))
        return None


def _candidates(solved: list[_Solved]) -> list[Point]:
    """Points of the original, in which each side that was solved on its face comes from there."""
    if len(solved) == 1:
        return solved[0].side.points(solved[0].outcome.verdict.point)
    multiplier_first = sorted(solved, key=lambda each: each.side.of_slack)
    multiplier, slack = (side.point(outcome.verdict.point) for side, outcome in multiplier_first)
    return [replace(multiplier, x=slack.x, s=slack.s, S=slack.S)]
