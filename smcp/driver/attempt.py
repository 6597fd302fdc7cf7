"""One method on one plan, as the scheduler sees it: first its estimate, and then its iterations, some at a time."""

import math
from dataclasses import replace

from smcp.checking.verdict import Verdict
from smcp.driver import advice
from smcp.driver.growth import RUNAWAY, are_growing
from smcp.driver.outlook import Outlook
from smcp.driver.plan import Plan
from smcp.driver.pursuit import shows_a_solution
from smcp.driver.record import Outcome, Stall
from smcp.driver.run import Run
from smcp.driver.scheduler import SHARE, Attempt
from smcp.driver.stopping import Monitor
from smcp.errors import InputError, OutOfMemoryError
from smcp.methods.protocol import Advice, Candidate, Cost, RoundedAway, Stalled
from smcp.point import Point
from smcp.runtime import parallel
from smcp.status import INFEASIBLE, STALLED, Status

TURN = 0.25  # of its work so far, after which an attempt pauses for the forecasts to be compared


class Solving(Attempt):
    """`glance` stands for its forecast until it has an estimate, which costs a part of that to make."""

    is_rival = False

    def __init__(self, run: Run, plan: Plan, start: Point | None = None, glance: float = 0.0) -> None:
        self.run = run
        self.plan = plan
        self.start = start
        self.forecast = glance
        self.step = glance / SHARE
        self.is_bounded = False  # whether the forecast is the method's own lower bound
        self.outlook: Outlook | None = None  # once it has an estimate
        self.monitor: Monitor | None = None  # once it has started
        self.count = 0  # of its iterations
        self.pause = math.inf  # the work at which this turn ends

    def advance(self, until: float) -> None:
        try:
            if self.outlook is None:
                self._estimate(in_stages=until < math.inf)
                if until < math.inf or self.is_rival:  # the scheduler has a new forecast to weigh
                    return
            if self.outlook is not None:
                self._iterate(self.outlook, until)
            return
        except MemoryError as error:
            if self.run.log.is_in_callback:
                raise
            request = f" ({error})" if str(error) else ""
        # Outside the handler no traceback keeps the arrays alive.
        need = f"the method {self.plan.method_name!r} ran out of memory{request}"
        self._refuse(OutOfMemoryError(f"{need}: try {advice.for_memory(self.plan.settings)}"))

    def close(self) -> None:
        """A paused attempt leaves its best point, unless that is no longer needed or another looks better."""
        monitor, record = self.monitor, self.run.record
        if monitor is not None and not record.is_decided and monitor.least_error < record.least_error:
            try:
                record.keep(self._stalled(monitor, monitor.give_up("it would take too long")))
            except KeyboardInterrupt as cause:
                record.stop(self.run.budget.status_of(cause))
            except MemoryError:
                pass
        self._end()

    def _end(self) -> None:
        if self.monitor is not None:
            self.monitor.close()
        self.monitor = None
        self.plan.release()
        self.has_ended = True

    def _refuse(self, error: InputError) -> None:
        if not self.is_rival and self.run.record.refusal is None:
            self.run.record.refusal = error
        self._end()

    # Before the first iteration.

    def _estimate(self, in_stages: bool) -> None:
        log = self.run.log
        with log.doing("presolve"):
            if self._is_refuted():
                return self._end()
        with log.doing(f"ordering the pattern, and estimating the work of the method {self.plan.method_name!r}"):
            if in_stages and not self.is_bounded:
                self.is_bounded = True
                if (least := self.plan.least_work) > self.forecast:
                    self.forecast = least
                    self.step = least / SHARE
                    return None
            cost = self.plan.cost
        if cost.obstacle:
            return self._refuse(InputError(cost.obstacle))
        if not self._may_start(cost):
            return self._end()
        self.memory = cost.memory
        self.outlook = Outlook(cost, self.plan.kind.first_order, self.plan.settings.tol)
        self.forecast = self.outlook.forecast
        self.step = self.outlook.step
        return None

    def _may_start(self, cost: Cost) -> bool:
        return True

    def _is_refuted(self) -> bool:
        """By presolve. If the check rejects its certificate, the method gets the problem as it is."""
        plan, record = self.plan, self.run.record
        if plan.reduction.certificate is None:
            return False
        for note in plan.notes:
            self.run.log.say(f"presolve: {note}")
        side, ray = plan.reduction.certificate
        proof = record.check.proof(Status(f"{side}_infeasible"), ray)
        if proof is None:
            self.plan = replace(plan, settings=replace(plan.settings, presolve=False))
        else:
            record.keep(Outcome(proof, "presolve"))
        return proof is not None

    # The iterations.

    def _iterate(self, outlook: Outlook, until: float) -> None:
        plan, log = self.plan, self.run.log
        method = plan.method
        if log.settings.verbose:
            log.turn_to(self, method, plan.notes, is_new=not self.has_started)
        if self.monitor is None:
            parallel.checkpoint()
            method.resume_from(self.start and plan.reduction.carry(self.start))
            self.monitor = Monitor(method, plan.reduction, self.run.record.check, self._report)
            self.has_started = True
        is_alone = until == math.inf and not self.is_rival
        self.pause = math.inf if is_alone else min(until, outlook.next_review(TURN))
        with parallel.wide(method.call_seconds), log.doing("forming the first iterate", not self.count):
            verdict = self.monitor.follow(self.run.budget, self._unreported(outlook), self._is_due)
        if verdict is None:
            self.forecast = outlook.forecast
            self.is_stuck = outlook.is_stuck
            self.step = outlook.step
        else:
            self._conclude(self.monitor, verdict)
            self._end()

    @property
    def _iteration_cap(self) -> float:
        """The method's own, where the user has set none."""
        return self.plan.method.max_iterations if self.run.budget.max_iterations == math.inf else math.inf

    def _unreported(self, outlook: Outlook) -> int:
        """The count up to which nothing need be decided here."""
        budget = self.run.budget
        if self.run.log.is_read:
            return 0
        last = min(self._iteration_cap, self.count + budget.max_iterations - budget.iterations)
        return int(min(last, outlook.count_at(self.pause)))

    def _is_due(self) -> bool:
        assert self.outlook is not None
        return self.spent + self.outlook.step > self.pause

    def _report(self, count: int, candidate: Candidate) -> Status | None:
        """Count an iteration, and return the status of any limit. A later attempt's first point is not logged."""
        assert self.outlook is not None
        budget, log = self.run.budget, self.run.log
        self.outlook.see(count, candidate)
        budget.work += self.outlook.spent - self.spent
        budget.iterations += count - self.count
        self.spent = self.outlook.spent
        self.count = count
        if log.is_read and (count or not (budget.iterations or log.has_begun)):
            exchanged = self.plan.problem.standard != self.plan.reduction.dualised
            if log.report(budget.iterations, count, self.plan.method, candidate, exchanged):
                budget.is_interrupted = True
        if limit := budget.limit_reached():
            return limit
        self._look_for_an_end(candidate)
        return Status.ITERATION_LIMIT if count >= self._iteration_cap else None

    def _look_for_an_end(self, candidate: Candidate) -> None:
        """Raise Stalled if there is a reason of this kind of attempt's own."""

    # What it has shown.

    def _conclude(self, monitor: Monitor, verdict: Verdict) -> None:
        record, method = self.run.record, self.plan.method
        status = verdict.status
        record.tried |= method.remedies_used
        if status in STALLED or (status == Status.ITERATION_LIMIT and self.count >= self._iteration_cap):
            return self._note_stall(monitor, verdict)
        record.sizes = self._sizes(monitor)
        record.solved_by = method
        remark = advice.GROWING if status not in INFEASIBLE and are_growing(record.sizes) else ""
        record.keep(Outcome(verdict, method.name, method.kkt, remark=remark, precision=method.precision))
        if status == Status.ITERATION_LIMIT and record.stall is not None:  # a better point keeps its own status
            record.make_final()
        elif status != Status.OPTIMAL and status not in INFEASIBLE:
            record.stop(status)
        return None

    def _note_stall(self, monitor: Monitor, verdict: Verdict) -> None:
        record = self.run.record
        has_run_away = record.stall is not None and record.stall.has_run_away
        outcome = self._stalled(monitor, verdict)
        if verdict.status in STALLED or not has_run_away:
            record.keep(outcome)
        if self.is_rival:
            return
        self._note_doubt(monitor)
        record.sizes = self._sizes(monitor)
        record.forms.add(self.plan.form)
        record.stall = Stall(
            reason=monitor.reason if verdict.status in STALLED else "it has used up its iterations",
            point=monitor.last_point(),
            suspected=monitor.suspected(),
            advice=outcome.advice,
            has_run_away=has_run_away or monitor.has_run_away(),
            is_at_rounding=isinstance(monitor.failure, RoundedAway),
            is_at_limit=verdict.status not in STALLED,
        )

    def _note_doubt(self, monitor: Monitor) -> None:
        """A certificate that was not pursued far enough is kept, until extended precision shows a solution."""
        record = self.run.record
        method = self.plan.method
        if method.precision == "extended" and shows_a_solution(monitor.last):
            record.doubted = None
        elif monitor.pursuit.proof:
            verdict = record.check.of_certificate(*monitor.pursuit.proof)
            record.doubt(Outcome(verdict, method.name, method.kkt, remark=advice.UNPURSUED))

    def _sizes(self, monitor: Monitor) -> list[float]:
        """An end game in extended precision continues the path before it."""
        goes_on = self.start is not None and self.plan.kind.precision == "extended"
        return [*self.run.record.sizes[:-1], *monitor.sizes] if goes_on else monitor.sizes

    def _stalled(self, monitor: Monitor, verdict: Verdict) -> Outcome:
        method = self.plan.method
        remark = advice.GROWING if are_growing(self._sizes(monitor)) else ""
        outcome = Outcome(verdict, method.name, method.kkt, remark=remark, precision=method.precision)
        if verdict.status not in STALLED:
            return outcome
        if monitor.has_run_away():
            failed = verdict._replace(status=Status.NUMERICAL_ERROR)
            runaway = advice.of_runaway(self.plan.problem, monitor.objective_falls())
            return outcome._replace(verdict=failed, reason=RUNAWAY, advice=runaway, remark="")
        given = monitor.remedy or advice.of_units(self.run.record.check, verdict)
        if given is None:
            given = monitor.best.advice() if monitor.best else Advice()
        return outcome._replace(reason=monitor.reason, advice=given)


class Rival(Solving):
    """A method of first order that `auto` runs beside the interior-point method."""

    is_rival = True
    lacks_iterations = False  # whether it has ended for the sake of those that the user's limit reserves

    def _may_start(self, cost: Cost) -> bool:
        self.lacks_iterations = cost.iterations > self._iterations_left
        return not self.lacks_iterations

    @property
    def _iterations_left(self) -> float:
        return self.run.budget.left_for_rivals if self.run.record.refusal is None else math.inf

    def _report(self, count: int, candidate: Candidate) -> Status | None:
        self.run.budget.rivals_iterations += count - self.count
        return super()._report(count, candidate)

    def _look_for_an_end(self, candidate: Candidate) -> None:
        if self._iterations_left <= 0:
            self.lacks_iterations = True
            raise Stalled("it has used up its iterations")


class Refuting(Solving):
    """On a part of the problem, which has one side's certificates. Its points are not the problem's."""

    def _unreported(self, outlook: Outlook) -> int:
        return 0

    def _look_for_an_end(self, candidate: Candidate) -> None:
        if candidate.estimate.worst <= self.plan.settings.tol:
            raise Stalled("there is no such certificate")

    def _note_stall(self, monitor: Monitor, verdict: Verdict) -> None:
        self._note_doubt(monitor)

    def close(self) -> None:
        self._end()
