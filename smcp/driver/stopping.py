"""The stopping rule: follow a method's candidates, keep the best, and ask the check what they prove.

`headway.py` measures their progress, `pursuit.py` follows their rays, and `growth.py` reads their sizes.
"""

import math
from collections.abc import Callable, Generator
from contextlib import suppress

import numpy as np

from smcp.checking.verdict import NEAR, Check, Verdict
from smcp.driver import growth
from smcp.driver.budget import Budget
from smcp.driver.headway import Headway, measures_of
from smcp.driver.pursuit import Pursuit
from smcp.errors import Breakdown
from smcp.methods.protocol import Advice, Attention, Candidate, Mark, Method, Stalled
from smcp.point import Point, origin
from smcp.presolve import Reduction
from smcp.status import STALLED, Status

BEYOND_REACH = 1e18  # after such growth the data is lost beside the iterates, and only other units get further


class _CallbackError(Exception):
    """Carries an error of the user's callback past the handlers of a method's breakdown."""


class Monitor:
    """One attempt. `report` sees each iteration by its number, and returns the status of any limit that ends it."""

    def __init__(
        self, method: Method, reduction: Reduction, check: Check, report: Callable[[int, Candidate], Status | None]
    ) -> None:
        self.method = method
        self.reduction = reduction
        self.check = check
        self.report = report
        self.headway = Headway()
        self.pursuit = Pursuit(method, reduction, check)
        self.best: Candidate | None = None
        self.last: Candidate | None = None
        self.checked: Verdict | None = None  # of the best, if it has been
        self.solution: Verdict | None = None  # the latest that is optimal, while the method goes on for a better one
        self.best_rank = True, math.inf  # as `Check.rank` gives it
        self.optimism = 1.0  # the true errors over their estimates
        self.marks: list[Mark] = []
        self.count = 0
        self.failure: Exception = Stalled("no step stays near the central path")  # if it has stalled
        self.candidates = method.iterates()

    def follow(self, budget: Budget, unreported: int, is_due: Callable[[], bool]) -> Verdict | None:
        """To the end; or until a pause is due, and then it returns None. `report` need not see the first counts."""
        try:
            try:
                self.method.attention = self._attention(unreported)
                for candidate in self.candidates:
                    if verdict := self._judge(candidate):
                        return verdict
                    if is_due():
                        return None
                    self.method.attention = self._attention(unreported)
            except _CallbackError as wrapped:
                raise wrapped.args[0] from None
            except (np.linalg.LinAlgError, Stalled, Breakdown) as failure:
                self.failure = failure.with_traceback(None)
            except (ZeroDivisionError, OverflowError):
                self.failure = Stalled("the iterates left the range of floating-point numbers")
            except MemoryError:
                if self.best is None or self.best.estimate.worst > NEAR:
                    raise
                self.failure = Breakdown("the method ran out of memory", "allow more memory, and resume with `start`")
            return self._at_the_end()
        except (KeyboardInterrupt, TimeoutError) as stop:
            if self.best is None:
                raise
            return self._of_best(budget.status_of(stop))

    def give_up(self, reason: str) -> Verdict:
        """A ray that is still in doubt does not count."""
        self.failure = Stalled(reason)
        self.close()
        return self._of_best()

    def close(self) -> None:
        if isinstance(self.candidates, Generator):
            self.candidates.close()

    def _at_the_end(self) -> Verdict:
        self.close()
        verdict = self._of_best()
        if verdict.status in STALLED:
            return self.pursuit.after_a_stall() or verdict
        return verdict

    @property
    def least_error(self) -> float:
        """By the method's own estimate."""
        return math.inf if self.best is None else self.best.estimate.worst

    @property
    def reason(self) -> str:
        return str(self.failure)

    @property
    def remedy(self) -> Advice | None:
        return Advice(self.failure.remedy) if isinstance(self.failure, Breakdown) else None

    def _judge(self, candidate: Candidate) -> Verdict | None:
        """The verdict that ends the attempt, if there is one. Raises Stalled."""
        self.last = candidate
        self.marks += candidate.passed
        self.marks.append(candidate.mark)
        self.count = len(self.marks) - 1
        rank_before = self.best_rank
        verdict = self._solves(candidate)
        if verdict is None:
            self._catch_up(candidate, rank_before)
            if not self.solution:
                verdict = self.pursuit.follow(candidate, self.count)
        if not (verdict or candidate.is_provisional) and (polished := self.method.polished()):
            verdict = self._solves(polished)
            candidate = polished if verdict else candidate
        if verdict:
            with suppress(Stalled):
                self._report(candidate)
            return verdict
        if limit := self._report(candidate):
            return self._of_best(limit)
        if self.count > min(self._patience_ends, self.pursuit.doubt_ends):
            raise Stalled("the errors stopped falling")
        if candidate.size > BEYOND_REACH * self.marks[0].size > 0:
            raise Stalled("the iterates grow without end")
        return None

    @property
    def _patience_ends(self) -> float:
        return self.headway.latest + self.method.patience

    def _attention(self, unreported: int) -> Attention:
        """No decision can fall before this, so what the method passes over changes nothing."""
        if self.pursuit.proof or self.solution:
            return Attention()
        iteration = min(unreported, int(self._patience_ends) + 1)
        return Attention(iteration, self.pursuit.plausible, BEYOND_REACH)

    def _catch_up(self, candidate: Candidate, rank_before: tuple[bool, float]) -> None:
        """Measure the progress of the candidate, and of the iterations that were passed over on the way to it."""
        least = rank_before[1]
        for count, mark in enumerate(candidate.passed, self.count - len(candidate.passed)):
            least = min(least, mark.error)
            self._measure(measures_of(mark, least), count)
        if candidate.passed and candidate.earlier:
            rank = True, candidate.passed[-1].error
            if rank < rank_before and rank <= self.best_rank:
                self._keep(candidate.earlier(), rank, None)
        self._measure(measures_of(self.marks[-1], self.best_rank[1]), self.count)

    @property
    def sizes(self) -> list[float]:
        return [mark.size for mark in self.marks]

    def has_run_away(self) -> bool:
        """Then the relative errors fall only because the objective grows, and the best point is no solution."""
        if self.best is None or self.best.estimate.worst <= math.sqrt(self.check.tol * NEAR):
            return False
        return growth.run_away(self.marks)

    def objective_falls(self) -> bool:
        """On the original's side of x."""
        return growth.objectives_fall(self.marks) != self.reduction.dualised

    def suspected(self) -> list[Status]:
        """The statuses that the last candidate's rays suggest."""
        rays = () if self.last is None else self.last.rays
        return [self.reduction.status(ray.status) for ray in rays if ray.error < NEAR]

    def last_point(self) -> Point | None:
        point = self.last and self.reduction.undo(self.last.point())
        return point if point and np.isfinite(point.s).all() and np.isfinite(point.z).all() else None

    def _report(self, candidate: Candidate) -> Status | None:
        try:
            return self.report(self.count, candidate)
        except (np.linalg.LinAlgError, ArithmeticError, MemoryError) as error:
            raise _CallbackError(error) from None

    def _solves(self, candidate: Candidate) -> Verdict | None:
        """Keep the candidate if it is the best so far. Its errors are recomputed if it might be optimal."""
        expected_error = candidate.estimate.worst * self.optimism
        rank = True, expected_error
        verdict = None
        may_be_optimal = expected_error <= self.check.tol or candidate.at_rounding_error
        if may_be_optimal and not candidate.is_provisional:
            verdict = self.check.verdict(self.reduction.undo(candidate.point()))
            rank = self.check.rank(verdict.accuracy)
            self._measure({"error": verdict.accuracy.worst}, self.count)
            if self.method.first_order:
                self._correct_optimism(candidate.estimate.worst, verdict.accuracy.worst)
        if rank < self.best_rank:
            self._keep(candidate, rank, verdict)
        if verdict is None or verdict.status != Status.OPTIMAL:
            return None
        self.solution = verdict
        goes_on = not self.method.first_order and self.check.may_be_smaller(verdict.accuracy)
        return None if goes_on else verdict

    def _correct_optimism(self, estimate: float, error: float) -> None:
        """The next check waits until the estimate has fallen by what was missing, or tenfold."""
        missing = min(max(error / self.check.tol, 1.1), 10)
        self.optimism = missing * self.check.tol / max(estimate, 1e-300)
        if self.best is not None and self.checked is None:
            self.best_rank = True, self.best.estimate.worst * self.optimism

    def _keep(self, best: Candidate, rank: tuple[bool, float], verdict: Verdict | None) -> None:
        self.best = best
        self.best_rank = rank
        self.checked = verdict

    def _measure(self, measures: dict[str, float], count: int) -> None:
        if self.last is not None and self.last.phase:
            self.headway.excuse(count)
        else:
            self.headway.measure(measures, count, has_proof=self.pursuit.proof is not None)

    def _of_best(self, limit: Status | None = None) -> Verdict:
        point = origin(self.check.problem) if self.best is None else self.reduction.undo(self.best.point())
        verdict = self.solution or self.checked or self.check.verdict(point)
        return verdict._replace(status=limit) if limit and verdict.status != Status.OPTIMAL else verdict
