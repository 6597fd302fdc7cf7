"""Problems without an interior, on which errors within the tolerance do not make the value right.

Each side is reduced to a face of its cone and solved there, which gives its true value. An ordinary solve stands only
if it agrees. The side of the slack is reduced as the multiplier's side of the dual problem.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot
from smcp.algebra.duals import dual_of, from_dual
from smcp.algebra.filling import triangle_sizes
from smcp.algebra.triangles import with_slack
from smcp.checking import dimacs
from smcp.checking.chains import chain_holds
from smcp.checking.verdict import CERTIFICATE_ERRORS, Accuracy, Verdict
from smcp.driver.plan import Plan
from smcp.driver.run import Outcome, Run
from smcp.errors import InputError
from smcp.point import Point, origin
from smcp.presolve.chains import Chain
from smcp.presolve.reduction import counted
from smcp.problem import Problem
from smcp.status import STALLED, Status

SEARCH_FRACTION, LEAST_SEARCH = 0.3, 0.5  # the work of the linear programs: of the solve's, or this if it is more
DOUBT_FRACTION = 0.02  # in place of the first, if the solve has ended optimal
LARGEST_DUAL = 100_000  # entries of the blocks, which the dual problem has as variables
AGREEMENT = 10  # times the tolerance: two values this near are one

DUALITY_GAP = "there is a duality gap, and each side's point and objective are right"
ONE_SIDE_ONLY = "its point and objective are right, but the other side's optimum may differ or not be attained"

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

    def point(self, reduced: Point, restore: bool = False, ray: bool = False) -> Point:
        """The original's point for one on the face. `Chain.undo` explains the flags."""
        return self._original(self.chain.undo(reduced, restore, ray))

    def points(self, reduced: Point, ray: bool = False) -> list[Point]:
        """With the slack left as it is, and with it restored. Either may be the more accurate."""
        return [self.point(reduced, restore, ray) for restore in (False, True)]

    def ray(self, link: Floats) -> Point:
        """The link as a ray of the original."""
        return self._original(_ray(self.problem, link))

    def _original(self, point: Point) -> Point:
        return from_dual(self.problem, point) if self.of_slack else point


class _Solved(NamedTuple):
    """A side, and the optimal outcome on its face."""

    side: Side
    outcome: Outcome


class Faces:
    """One solve, with its outcome left in `run`. `attempts` makes the ordinary attempts of a plan."""

    def __init__(self, plan: Plan, run: Run, attempts: Attempts) -> None:
        self.plan, self.run, self.attempts = plan, run, attempts
        self.problem, self.tried = run.check.meant.problem, False

    def solve(self) -> None:
        """Only the sieve comes before the ordinary solve. The linear programs wait for a sign that they are needed."""
        plan, run, problem = self.plan, self.run, self.problem
        if not (plan.settings.presolve and plan.kind.rescalable and problem.cones.order and sparse.issparse(problem.G)):
            return self._ordinarily()
        sieved = Side(problem, Chain(problem)).extended()
        if not _is_grave([sieved]):
            self._ordinarily()
            is_doubtful = run.status == Status.OPTIMAL and (sieved.chain.depth or self._is_suspect())
            if not (is_doubtful or self._has_stalled()):
                return None
        sides = self._without_interior(sieved)
        if sides and (_is_grave(sides) or run.status != Status.OPTIMAL):
            self._decide(sides)
        return self._ordinarily() if run.best is None else None

    def _ordinarily(self) -> None:
        """Solve the problem as it stands, once at most."""
        if not self.tried:
            self.tried = True
            self.attempts(self.plan, self.run)

    def _has_stalled(self) -> bool:
        """So has an interior-point method that crawls up to its own limit on the iterations, rather than the user's."""
        run = self.run
        by_interior_point = run.latest is not None and not run.latest.first_order
        crawled = run.status == Status.ITERATION_LIMIT and run.settings.max_iterations is None and by_interior_point
        return crawled or run.status in STALLED

    def _is_suspect(self) -> bool:
        """Of an optimal result: it has a warning, or its last iterate suggests that there is no interior."""
        run = self.run
        if run.best is None or run.latest is None:
            return False
        return bool(run.best.advice) or run.best.verdict.accuracy.is_huge or any(run.latest.may_lack_interior())

    def _without_interior(self, sieved: Side) -> list[Side]:
        """The sides that have a chain once the linear programs have searched."""
        problem, sides = self.problem, [sieved]
        if problem.P is None and not problem.cones.others and triangle_sizes(problem.cones).sum() <= LARGEST_DUAL:
            sides.append(Side(dual := dual_of(problem), Chain(dual), of_slack=True))
        seconds = max(
            LEAST_SEARCH, (DOUBT_FRACTION if self.run.status == Status.OPTIMAL else SEARCH_FRACTION) * self.run.work
        )
        sides = [side.extended(seconds) for side in sides]
        return [side for side in sides if side.chain.depth or side.chain.is_infeasible]

    def _decide(self, sides: list[Side]) -> None:
        """One infeasible side settles the status. A side whose face yields no optimum and no ray is passed over."""
        solved = []
        for side in sorted(sides, key=lambda side: (not side.chain.is_infeasible, side.name != "primal")):
            self.run.log.say(f"facial reduction: {_description(side)}")
            if side.chain.is_infeasible:
                return self._refute(side, side.chain.links, "presolve")
            if (ended := self._on_face(side)) is None:
                continue
            status, outcome = ended
            if status == Status.DUAL_INFEASIBLE:
                return self._refute(side, (*side.chain.links, outcome.verdict.point.x), outcome.method)
            if status == Status.OPTIMAL:
                solved.append(_Solved(side, outcome))
            elif status not in (Status.PRIMAL_INFEASIBLE, *STALLED):
                return self._cut_short(side, outcome, status)
        return self._reconcile(solved) if solved else None

    def _on_face(self, side: Side) -> tuple[Status, Outcome] | None:
        """None if the chosen method cannot take the face's problem, which need not be so of the original."""
        plan = Plan(side.chain.problem, replace(self.plan.settings, start=None))
        run = Run(plan, self.run.started)
        run.iterations = self.run.iterations
        try:
            self.attempts(plan, run)
        except InputError:
            if run.best is None and plan.cost.obstacle:
                return None
            raise
        finally:
            self.run.iterations = run.iterations
        assert run.best is not None
        return run.status, run.best

    def _cut_short(self, side: Side, outcome: Outcome, status: Status) -> None:
        """A limit has ended the solve on the face, so no ordinary answer has been confirmed."""
        verdict = self.run.check.verdict(side.point(outcome.verdict.point))
        self.run.best, self.run.status = self.run.best or outcome._replace(verdict=verdict), status

    def _refute(self, side: Side, links: tuple[Floats, ...], method: str) -> None:
        """The last link is a certificate on the face. The point is its image that comes nearest to one outside."""
        problem, face, last = self.run.problem, side.chain.problem, links[-1]
        status = Status.PRIMAL_INFEASIBLE if side.of_slack else Status.DUAL_INFEASIBLE
        images = side.points(_ray(face, last / -dot(face.c, last)), ray=True)
        nearest = min(images, key=partial(CERTIFICATE_ERRORS[status], problem))
        verdict = Verdict(status, nearest, Accuracy(dimacs.dimacs(problem, nearest), math.inf))
        note = f"the {side.name} is infeasible by a chain of {len(links)} rays, and one alone may not prove it"
        self.run.keep(Outcome(verdict, method, advice=note * (len(links) > 1), chain=tuple(map(side.ray, links))))

    def _reconcile(self, solved: list[_Solved]) -> None:
        """The faces give the true values. Unless their point is optimal, an ordinary one with that value is better."""
        run, check = self.run, self.run.check
        finite = (point for point in _candidates(solved) if np.isfinite(check.accuracy(point).normwise))
        verdict = min(map(check.verdict, finite), key=lambda verdict: check.rank(verdict.accuracy), default=None)
        if verdict is None:
            return
        note = " and ".join(_description(side) for side, _ in solved)
        if verdict.status != Status.OPTIMAL:
            of_slack, of_multiplier = dimacs.objectives(run.problem, verdict.point)
            value = of_slack if any(side.of_slack for side, _ in solved) else of_multiplier
            if len(solved) == 2 and not self._agrees(of_multiplier, value):
                note += f": {DUALITY_GAP}"
            elif self._ordinary_solve_attains(value):
                return
            else:
                note += f": {ONE_SIDE_ONLY}"
            verdict = verdict._replace(status=Status.INACCURATE)
        run.best = solved[0].outcome._replace(verdict=verdict, advice=note)
        if run.status not in (Status.INTERRUPTED, Status.TIME_LIMIT):  # which may have ended the ordinary solve
            run.status = verdict.status

    def _ordinary_solve_attains(self, value: float) -> bool:
        self._ordinarily()
        run = self.run
        assert run.best is not None
        objectives = dimacs.objectives(run.problem, run.best.verdict.point)
        return run.status == Status.OPTIMAL and all(self._agrees(objective, value) for objective in objectives)

    def _agrees(self, other: float, value: float) -> bool:
        """Relative to the denominator that the DIMACS gap has at this value."""
        return abs(other - value) <= AGREEMENT * self.plan.settings.tol * (1 + 2 * abs(value))


def _candidates(solved: list[_Solved]) -> list[Point]:
    """Points of the original, in which each side that was solved on its face comes from there."""
    if len(solved) == 1:
        return solved[0].side.points(solved[0].outcome.verdict.point)
    multiplier_first = sorted(solved, key=lambda each: each.side.of_slack)
    multiplier, slack = (side.point(outcome.verdict.point) for side, outcome in multiplier_first)
    return [replace(multiplier, x=slack.x, s=slack.s, S=slack.S)]


def _ray(problem: Problem, x: Floats) -> Point:
    return with_slack(problem, replace(origin(problem), x=x), -(problem.G @ x))


def _is_grave(sides: list[Side]) -> bool:
    """One link on one side leaves no gap, and seldom misleads an ordinary solve."""
    return sum(side.chain.depth for side in sides) > 1 or any(side.chain.is_infeasible for side in sides)


def _description(side: Side) -> str:
    return f"the {side.name} has no interior, by a chain of {counted(len(side.chain.links), 'reduction')}"
