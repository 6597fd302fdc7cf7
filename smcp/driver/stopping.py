"""The stopping rule: follow a method's candidates, keep the best, and ask the check what they prove."""

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from smcp.checking.verdict import NEAR, Check, Verdict
from smcp.driver.budget import Budget
from smcp.errors import Breakdown
from smcp.methods.protocol import Advice, Attention, Candidate, Mark, Method, Ray, Stalled
from smcp.point import Point, origin
from smcp.presolve import Reduction
from smcp.status import STALLED, Status

PROGRESS, PROGRESS_AFTER_PROOF = 0.8, 0.1  # a measure has made progress when it falls by this factor
# A ray is checked once it is plausible, and then pursued as far as the arithmetic allows, in case a solution appears.
PLAUSIBLE_RAY, CONVINCING_RAY = 1e-7, 1e-12
# The ray of a huge solution stops improving at that solution's size, and double precision then breaks down before the
# solution appears. So a ray that is never convincing must have improved still at this reach (a subset of lpi_qual).
LEAST_REACH = 1e11
GROWTH, GROWTH_STRIDE, GROWN = 1.15, 3, 10  # by this factor in so many iterations, and by this one in all (hinf, qap)
RUN, OPEN = 1e3, 0.1  # from one third of a runaway's path to the next, its size grows and its gap keeps this much
BEYOND_REACH = 1e18  # after such growth the data is lost beside the iterates, and only other units get further
RUNAWAY = "the iterates grow without end while the gap stays open"


def are_growing(sizes: list[float]) -> bool:
    """Whether the iterates grew over the last few iterations, and over the few before, and have become large."""
    last = sizes[::-GROWTH_STRIDE][:3]
    steadily = len(last) == 3 and all(later > GROWTH * earlier for later, earlier in pairwise(last))
    return steadily and last[0] > GROWN * min(sizes)


def _thirds(values: list[float]) -> list[float]:
    return [float(np.median(third)) for third in np.array_split(values, 3)]


class _CallbackError(Exception):
    """Carries an error of the user's callback past the handlers of a method's breakdown."""


class Monitor:
    """One attempt. `report` sees each iteration by its number, and returns the status of any limit that ends it."""

    def __init__(
        self, method: Method, reduction: Reduction, check: Check, report: Callable[[int, Candidate], Status | None]
    ) -> None:
        self.method, self.reduction, self.check, self.report = method, reduction, check, report
        self.best: Candidate | None = None
        self.last: Candidate | None = None
        self.checked: Verdict | None = None  # of the best, if it has been
        self.solution: Verdict | None = None  # the latest that is optimal, while the method goes on for a better one
        self.proof: tuple[Status, Point] | None = None  # a certificate that stands unless a solution comes into view
        self.proof_error = math.inf  # the method's own, of that certificate
        self.milestone: Ray | None = None  # the last proof that made progress on the one before
        self.best_rank, self.records = (True, math.inf), dict[str, float]()
        self.optimism = 1.0  # the true errors over their estimates
        self.marks: list[Mark] = []
        self.count = self.last_progress = 0
        self.doubt_ends = math.inf  # the iteration by which a solution would have come into view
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
        if self.proof and verdict.status in STALLED and self._has_outrun_solutions:
            return self.check.of_certificate(*self.proof)
        return verdict

    @property
    def _has_outrun_solutions(self) -> bool:
        """In extended precision a huge solution would have come into view."""
        return self.method.precision == "extended" or (
            self.milestone is not None and self.milestone.reach > LEAST_REACH
        )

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
            verdict = self._proves(candidate)
        if not (verdict or candidate.is_provisional) and (polished := self.method.polished()):
            verdict = self._solves(polished)
            candidate = polished if verdict else candidate
        if verdict:
            with suppress(Stalled):
                self._report(candidate)
            return verdict
        if limit := self._report(candidate):
            return self._of_best(limit)
        if self.count > min(self.last_progress + self.method.patience, self.doubt_ends):
            raise Stalled("the errors stopped falling")
        if candidate.size > BEYOND_REACH * self.marks[0].size > 0:
            raise Stalled("the iterates grow without end")
        return None

    def _attention(self, unreported: int) -> Attention:
        """No decision can fall before this, so what the method passes over changes nothing."""
        if self.proof or self.solution:
            return Attention()
        iteration = min(unreported, int(self.last_progress + self.method.patience) + 1)
        return Attention(iteration, min(self.check.tol, PLAUSIBLE_RAY), BEYOND_REACH)

    def _catch_up(self, candidate: Candidate, rank_before: tuple[bool, float]) -> None:
        """Measure the progress of the candidate, and of the iterations that were passed over on the way to it."""
        least = rank_before[1]
        for count, mark in enumerate(candidate.passed, self.count - len(candidate.passed)):
            least = min(least, mark.error)
            self._measure_progress(mark, count, least)
        if candidate.passed and candidate.earlier:
            rank = True, candidate.passed[-1].error
            if rank < rank_before and rank <= self.best_rank:
                self.best, self.best_rank, self.checked = candidate.earlier(), rank, None
        self._measure_progress(self.marks[-1], self.count, self.best_rank[1])

    def _measure_progress(self, mark: Mark, count: int, least_error: float) -> None:
        measures = {
            "estimate": mark.error,
            "approach": mark.approach if least_error > NEAR else math.inf,
            "step": 1 / mark.step if mark.step else math.inf,
            "primal ray": mark.rays[0],
            "dual ray": mark.rays[1],
        }
        self._measure(measures, count)

    @property
    def sizes(self) -> list[float]:
        return [mark.size for mark in self.marks]

    def has_run_away(self) -> bool:
        """Then the relative errors fall only because the objective grows, and the best point is no solution."""
        if self.best is None or self.best.estimate.worst <= math.sqrt(self.check.tol * NEAR):
            return False
        if len(self.sizes) < 3:
            return False
        sizes = _thirds(self.sizes)
        gaps = _thirds([mark.gap for mark in self.marks])
        return bool(sizes[2] > RUN * sizes[1] > RUN**2 * sizes[0] > 0 and gaps[2] > OPEN * gaps[1])

    def objective_falls(self) -> bool:
        """On the original's side of x."""
        _, earlier, later = _thirds([mark.objectives for mark in self.marks])
        return (later < earlier) != self.reduction.dualised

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

    def _proves(self, candidate: Candidate) -> Verdict | None:
        """Whether the candidate has a ray that is beyond doubt a certificate."""
        if self.solution:
            return None
        if candidate.solution_in_view:
            self.proof, self.proof_error, self.doubt_ends = None, math.inf, math.inf
            self.milestone = None
        for ray in candidate.rays:
            if ray.error > (NEAR if ray.final else min(self.check.tol, PLAUSIBLE_RAY)):
                continue
            certificate = self.reduction.undo(ray.certificate(), ray=True)
            status = self.reduction.status(ray.status)
            if self.check.proves(status, certificate):
                self.doubt_ends = min(self.doubt_ends, self.count + 2 * self.method.patience)
                if self.milestone is None or ray.error < PROGRESS_AFTER_PROOF * self.milestone.error:
                    self.milestone = ray
                if ray.error <= self.proof_error:
                    self.proof = status, certificate
                    self.proof_error = ray.error
                if self.proof and (ray.error <= CONVINCING_RAY or (ray.final and self._has_outrun_solutions)):
                    return self.check.of_certificate(*self.proof)
        return None

    def _solves(self, candidate: Candidate) -> Verdict | None:
        """Keep the candidate if it is the best so far. Its errors are recomputed if it might be optimal."""
        rank, verdict = (True, candidate.estimate.worst * self.optimism), None
        may_be_optimal = candidate.estimate.worst * self.optimism <= self.check.tol or candidate.at_rounding_error
        if may_be_optimal and not candidate.is_provisional:
            verdict = self.check.verdict(self.reduction.undo(candidate.point()))
            rank = self.check.rank(verdict.accuracy)
            self._measure({"error": verdict.accuracy.worst}, self.count)
            if self.method.first_order:  # wait until the estimate has fallen by what was missing, or tenfold
                missing = min(max(verdict.accuracy.worst / self.check.tol, 1.1), 10)
                self.optimism = missing * self.check.tol / max(candidate.estimate.worst, 1e-300)
                if self.best is not None and self.checked is None:
                    self.best_rank = True, self.best.estimate.worst * self.optimism
        if rank < self.best_rank:
            self.best, self.best_rank, self.checked = candidate, rank, verdict
        if verdict is None or verdict.status != Status.OPTIMAL:
            return None
        self.solution = verdict
        return None if not self.method.first_order and self.check.may_be_smaller(verdict.accuracy) else verdict

    def _measure(self, measures: dict[str, float], count: int) -> None:
        if self.last is not None and self.last.phase:
            self.last_progress = count
            return
        factor = PROGRESS_AFTER_PROOF if self.proof else PROGRESS
        for name, value in measures.items():
            if value < factor * self.records.get(name, math.inf):
                self.records[name] = value
                self.last_progress = max(self.last_progress, count)

    def _of_best(self, limit: Status | None = None) -> Verdict:
        point = origin(self.check.problem) if self.best is None else self.reduction.undo(self.best.point())
        verdict = self.solution or self.checked or self.check.verdict(point)
        return verdict._replace(status=limit) if limit and verdict.status != Status.OPTIMAL else verdict
