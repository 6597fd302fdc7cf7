"""What the attempts of one solve share."""

from dataclasses import dataclass

from chompack.caching import cached
from smcp.driver.budget import Budget
from smcp.driver.log import Log
from smcp.driver.plan import Plan
from smcp.driver.record import Record
from smcp.driver.sides import Side, sieved


@dataclass(eq=False)
class Run:
    plan: Plan  # of the first attempt
    budget: Budget
    log: Log
    record: Record
    is_on_face: bool = False  # whether it solves a face of another run's problem

    @classmethod
    def of(cls, plan: Plan, started: float) -> "Run":
        return cls(
            plan, Budget(plan.settings, started), Log(plan.settings, started, plan.problem.maximise), Record(plan)
        )

    def within(self, plan: Plan, is_on_face: bool = False) -> "Run":
        """A solve that is part of this one. Its outcomes are checked on its own plan's problem."""
        log = Log(plan.settings, self.budget.started, plan.problem.maximise)
        return Run(plan, self.budget, log, Record(plan), is_on_face)

    @cached
    def sieved(self) -> Side | None:
        """The side of Z, on the face that the sieve finds for it. None if no face is to be sought."""
        plan = self.plan
        if self.is_on_face or plan.symmetry:
            return None
        if not (plan.problem.cones.order and plan.settings.presolve and plan.kind.rescalable):
            return None
        return sieved(self.record.check.meant.problem)

    def announce(self, how: str) -> None:
        if self.record.stall is not None and self.record.is_open:
            self.log.say(f"stalled, since {self.record.stall.reason}: one more attempt, {how}")
        elif self.record.best is not None and not self.record.is_open:
            self.log.say(f"the answer is in doubt: one more attempt, {how}")
