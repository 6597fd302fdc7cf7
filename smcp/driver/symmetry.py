"""The search for symmetry as an attempt, and then the attempts on the smaller problem that it has found."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from smcp.driver.record import Record
from smcp.driver.run import Run
from smcp.driver.scheduler import SHARE, Attempt, Row, Scheduler
from smcp.methods import registry
from smcp.presolve.rules.hidden import presumed_seconds
from smcp.presolve.symmetry.prices import LEAST_SOLVE
from smcp.presolve.symmetry.search import Search
from smcp.problem import Problem


class BySymmetry(Attempt):
    """A rival of the attempts on the problem as it is, which are there to fall back on.

    While it searches, its forecast is the price of the next stage. So that stage is made once every other attempt is
    forecast to take more than that, or one has taken it. Afterwards it is a whole run of its own, on the same budget
    and with the same check, and its forecast is that of the run's best attempt.
    """

    def __init__(self, run: Run, table: Sequence[Row]) -> None:
        self.run = run
        self.table = table
        self.search: Search | None = None
        self.scheduler: Scheduler | None = None
        self.gives_way = False  # whether its forecast is raised, to let another attempt go first
        self.favour = 1.0  # by which its forecast is divided
        self.presumed = 0.0  # the work that a search for a face would count on. It is dearer, so it comes second
        self._wait_for(LEAST_SOLVE)

    def advance(self, until: float) -> None:
        if self.search is None:
            self._begin()
        elif self.scheduler is None:
            self._go_on(self.search)
        else:
            budget = self.run.budget
            before = budget.work
            self.scheduler.advance(until - self.spent)
            self.spent += budget.work - before
        if self.scheduler is not None:
            self._look_ahead(self.scheduler)

    def close(self) -> None:
        self.has_ended = True
        self.search = None
        if self.scheduler is None:
            return
        outer, inner = self.run.record, self.scheduler.run.record
        if outer.best is not None and outer.is_decided:  # then the paused attempts need not leave their points
            inner.overrule(outer.best)
        self.scheduler.close()
        self.scheduler = None
        if inner.best is not None and not outer.is_decided:
            outer.keep(inner.best)
            if outer.best is inner.best:
                outer.solved_by = inner.solved_by
                outer.sizes = inner.sizes
        outer.tried |= inner.tried
        if inner.stopped_by is not None:
            outer.stop(inner.stopped_by)
        elif outer.is_open and (limit := self.run.budget.limit_reached()):
            outer.stop(limit)

    def _wait_for(self, price: float) -> None:
        self.forecast = LEAST_SOLVE if price <= self.presumed else price
        self.step = price / SHARE

    def _begin(self) -> None:
        """A glance can overrate the low-rank method many times, so a search that would be noticed lets it go first."""
        plan = self.run.plan
        with self.run.log.doing("presolve"), suppress(MemoryError):
            self.search = plan.search()
        if self.search is None or self.search.has_ended:
            self.has_ended = True
            return
        self.presumed = presumed_seconds(self.search.problem)
        self._wait_for(self.search.price)
        self.gives_way = plan.is_free and self.forecast > LEAST_SOLVE
        if self.gives_way:
            self.forecast = max(self.forecast, 2 * registry.glance("low-rank", plan.problem))

    def _go_on(self, search: Search) -> None:
        run = self.run
        if self.gives_way:
            self.gives_way = False
        else:
            with run.log.doing("looking for symmetry"):
                search.advance()
        if not search.has_ended:
            self._wait_for(search.price)
        elif search.step is None:
            self.has_ended = True
        else:
            run.log.say(f"symmetry: {'; '.join(search.step.finding.changes)}")
            plan = replace(run.plan, symmetry=search)
            self.favour = _favour(search.problem, search.step.problem)
            record = Record(plan)
            record.check = run.record.check
            self.scheduler = Scheduler(self.table, Run(plan, run.budget, run.log, record))

    def _look_ahead(self, scheduler: Scheduler) -> None:
        if (next_up := scheduler.next_up()) is not None:
            self.forecast = min(attempt.forecast for attempt in scheduler.live) / self.favour
            self.step = next_up.step
            self.memory = sum(each.memory for each in scheduler.live if each.has_started or each is next_up)
            self.has_started = any(attempt.has_started for attempt in scheduler.live)
            return
        if scheduler.run.record.is_open:
            self.run.log.say("the smaller problem has given no answer: back to the problem as it is")
        self.close()


def _favour(original: Problem, smaller: Problem) -> float:
    """With less data splitting takes the same steps for less, so on the original it would only repeat them.

    That is not so if the original has bounds on its entries, which the new basis turns into general rows.
    """
    splitting = registry.method("splitting")
    if (kept := splitting.short_cut(smaller) / splitting.short_cut(original)) < 1:
        return kept
    return SHARE if registry.glance("splitting", smaller) < registry.glance("splitting", original) else 1.0
