"""The clock, the log, the count of iterations and the best outcome of one solve, over all its attempts."""

import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from smcp.checking.dimacs import dual_infeasibility
from smcp.checking.verdict import CERTIFICATE_ERRORS, Check, Verdict
from smcp.driver import results
from smcp.driver.log import Log
from smcp.driver.plan import Plan
from smcp.driver.starts import has_both_sides, starting_point
from smcp.driver.stopping import RUNAWAY, Monitor, are_growing, cut_short
from smcp.errors import InputError
from smcp.methods.protocol import Candidate, Method, Stalled
from smcp.point import Point, origin
from smcp.result import Result
from smcp.runtime import parallel
from smcp.status import INFEASIBLE, STALLED, Status

HELPFUL = 1e-2  # another method's point with errors below this saves iterations

# Only the main thread sees Ctrl-C. This passes it on to the solves of a batch.
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Attempt(NamedTuple):
    plan: Plan
    start: Point | None = None
    gives_up: Callable[[int, Candidate], bool] | None = None  # asked at each iteration, with its number
    why: str = "it would take too long"  # it does


class Outcome(NamedTuple):
    verdict: Verdict
    method: str
    kkt: str = "none"
    reason: str = ""  # of a stall,
    advice: str = ""  # and what to try
    precision: str = "double"
    chain: tuple[Point, ...] = ()  # the rays of a facial reduction that proves infeasibility


class Run:
    def __init__(self, plan: Plan, started: float) -> None:
        self.problem, self.settings, self.started, self.note = (
            plan.problem,
            plan.settings,
            started,
            plan.units.denoised.note,
        )
        self.deadline, self.log = self.settings.deadline(started), Log(self.settings, started, self.problem.maximise)
        self.start = starting_point(self.problem, self.settings)
        self.check = Check(self.problem, plan.units.denoised.constraints, self.settings.tol)
        self.best: Outcome | None = None
        self.status = Status.NUMERICAL_ERROR
        self.iterations, self.reason = 0, ""
        self.work = 0.0  # of the attempts so far, as `Cost` counts it
        self.sizes: list[float] = []  # of the iterates on the latest path, which an end game continues
        self.latest: Method | None = None
        self.last_point: Point | None = None  # of the latest attempt, if it has stalled,
        self.suspected: list[Status] = []  # and the statuses that its rays suggested
        self.first_iteration: dict[type, int] = {}  # of each kind of method, whose default limit counts from there

    @property
    def best_point(self) -> Point | None:
        return None if self.best is None else self.best.verdict.point

    @property
    def ray_is_rough(self) -> bool:
        """Whether the outcome is a ray of x that is a certificate only componentwise."""
        ray = self.best_point if self.status == Status.DUAL_INFEASIBLE else None
        return ray is not None and dual_infeasibility(self.problem, ray) > self.settings.tol

    @property
    def rests_on_noise(self) -> bool:
        """Whether the outcome is a certificate only because something was set aside."""
        if not self.note or self.best is None or self.status not in INFEASIBLE or self.best.chain:
            return False
        return CERTIFICATE_ERRORS[self.status](self.problem, self.best.verdict.point) > self.settings.tol

    def start_is_optimal(self) -> bool:
        if self.start is not None and self.start.partial:
            verdict = self.check.verdict(self.start)
            if verdict.status == Status.OPTIMAL and not self.check.may_be_smaller(verdict.accuracy):
                self.keep(Outcome(verdict, "none"))
        return self.best is not None

    @property
    def guide(self) -> Point | None:
        """The point to start from: the best so far if it is near a solution, or else the user's."""
        near = self.best is not None and self.best.verdict.accuracy.normwise < HELPFUL
        point = self.best_point if near else self.start
        return point if point is not None and has_both_sides(point) else None

    def can_try(self, plan: Plan) -> bool:
        """A plan that cannot be carried out is refused with its reason, unless there is an outcome already."""
        if plan.cost.obstacle and self.best is None:
            raise InputError(plan.cost.obstacle)
        return not plan.cost.obstacle

    def attempt(self, attempt: Attempt) -> None:
        plan = attempt.plan
        for note in plan.notes if self.settings.verbose else ():
            self.log.say(f"presolve: {note}")
        if plan.reduction.certificate is not None:
            side, ray = plan.reduction.certificate
            if proof := self.check.proof(Status(f"{side}_infeasible"), ray):
                return self.keep(Outcome(proof, "presolve"))
            plan = replace(plan, settings=replace(plan.settings, presolve=False))
        parallel.checkpoint()
        if not self.can_try(plan):
            return None
        (method := plan.method).resume_from(attempt.start and plan.reduction.carry(attempt.start))
        if method.first_order or self.best or plan.kind.precision == "extended":
            self.log.say(f"method: {method.name}{', in extended precision' * (plan.kind.precision == 'extended')}")
        first = self.first_iteration.setdefault(plan.kind, self.iterations)
        limit = first + method.max_iterations if self.settings.max_iterations is None else self.settings.max_iterations
        report = partial(self._report, attempt, plan, self.iterations, limit)
        is_watched = self.settings.verbose or self.settings.callback is not None or attempt.gives_up is not None
        monitor = Monitor(method, plan.reduction, self.check, report)
        verdict = monitor.follow(method.iterates(), self.deadline, 0 if is_watched else limit - self.iterations)
        self.latest, self.work = method, self.work + plan.cost.work
        goes_on = attempt.start is not None and plan.kind.precision == "extended"
        self.sizes = [*self.sizes[:-1], *monitor.sizes] if goes_on else monitor.sizes
        if outcome := self._outcome(plan, monitor, verdict):
            self.keep(outcome)
        return None

    def _outcome(self, plan: Plan, monitor: Monitor, verdict: Verdict) -> Outcome | None:
        """Of an attempt, with what is to be said about it. None if it has nothing to add."""
        method = plan.method
        outcome = Outcome(verdict, method.name, method.kkt, precision=method.precision)
        warning = results.GROWING if are_growing(self.sizes) and verdict.status not in INFEASIBLE else ""
        if verdict.status not in STALLED:
            at_own_limit = verdict.status == Status.ITERATION_LIMIT and self.settings.max_iterations is None
            has_run_away = self.best is not None and self.best.reason == RUNAWAY
            return None if at_own_limit and has_run_away else outcome._replace(advice=warning)
        self.reason = monitor.reason
        if plan.units.parts:  # its points are not the problem's
            return None
        self.last_point = monitor.last_point()
        self.suspected = monitor.suspected()
        if monitor.has_run_away():
            advice = results.of_runaway(self.problem, monitor.objective_falls())
            return outcome._replace(
                verdict=verdict._replace(status=Status.NUMERICAL_ERROR), reason=RUNAWAY, advice=advice
            )
        advice = monitor.remedy or results.advice(self.check, verdict)
        if not advice and monitor.best is not None:
            advice = monitor.best.advice()
        return outcome._replace(reason=monitor.reason, advice="; ".join(filter(None, (warning, advice))))

    def stop(self, cause: KeyboardInterrupt | TimeoutError) -> None:
        """Ctrl-C or the time limit outside a method leaves the best outcome so far, or else the starting point."""
        limit = cut_short(cause, self.deadline)
        self.status = self.status if self.status in INFEASIBLE else limit
        self.best = self.best or Outcome(self.check.verdict(self.start or origin(self.problem)), "none")

    def result(self) -> Result:
        assert self.best is not None
        verdict, method, kkt, reason, advice, precision, chain = self.best
        verdict = Verdict(self.status, verdict.point, verdict.accuracy)
        rays = [results.result(self.problem, verdict._replace(point=ray), method, kkt) for ray in chain]
        return results.result(
            self.problem,
            verdict,
            method,
            kkt,
            *(reason, advice, self.note),
            iterations=self.iterations,
            seconds=time.perf_counter() - self.started,
            precision=precision,
            chain=tuple(rays),
        )

    def _report(
        self, attempt: Attempt, plan: Plan, done: int, limit: int, count: int, candidate: Candidate
    ) -> Status | None:
        """An attempt's first point has the number of the last one before it, so it is not logged."""
        self.iterations = done + count
        exchanged, printed = self.problem.standard != plan.reduction.dualised, count % plan.method.logged_every == 0
        if (count or not done) and self.log.report(self.iterations, candidate, exchanged, printed):
            return Status.INTERRUPTED
        if (stop := stop_signal.get()) and stop.is_set():
            return Status.INTERRUPTED
        if time.perf_counter() >= self.deadline:
            return Status.TIME_LIMIT
        if attempt.gives_up is not None and attempt.gives_up(self.iterations, candidate):
            raise Stalled(attempt.why)
        if self.iterations < limit:
            return None
        if attempt.gives_up is not None and self.settings.max_iterations is None:
            raise Stalled("it has used up its iterations")
        return Status.ITERATION_LIMIT

    def keep(self, outcome: Outcome) -> None:
        """The better point stays. Running out of iterations in a later attempt changes no status."""
        status, rank = outcome.verdict.status, self.check.rank
        decided = status in (Status.OPTIMAL, *INFEASIBLE)
        if self.status in INFEASIBLE and not decided:
            return
        if decided or self.best is None or rank(outcome.verdict.accuracy) < rank(self.best.verdict.accuracy):
            self.best, self.status = outcome, status
        elif status in (Status.INTERRUPTED, Status.TIME_LIMIT):
            self.status = status
