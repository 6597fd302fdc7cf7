"""One solve: Newton steps, the rule that ends them, the log, and the answer in the user's units."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.driver.budget import Budget
from smcp.driver.log import HEADER, Log
from smcp.models.covariance import newton
from smcp.models.covariance.dual_ascent import Ascent
from smcp.models.covariance.estimate import InverseCovariance
from smcp.models.covariance.restricted import Point
from smcp.progress import Progress
from smcp.runtime import parallel
from smcp.settings import Settings
from smcp.status import STALLED, Status

MAX_ITERATIONS = 1000  # unless the user gives a limit
SINGULAR = 1e-10  # below this eigenvalue of the correlations, rounding K alone makes errors of 1e-6 in its inverse
WIDEST_GAP = 0.5  # as K runs off along a singular direction its errors vanish, but the gap tends to -1 or less
PATIENCE = 5  # steps in a row that neither lower the objective beyond its rounding nor halve the least error
NEARLY_SINGULAR = 1e-8  # the Hessian's condition is the square of K's, so that steps may stall from here on
CENTRAL = 0.1  # an exact step that gains less converges quadratically; if one does not, it was too inexact,
TIGHTENING = 0.03  # and later ones are solved so much further,
TIGHTEST = 1e-10  # down to this
NEAR = 1e-3  # a stall with a smaller error is `inaccurate`
DENSE = "dense sweep"  # the phase of those iterations


class Descent:
    def __init__(self, point: Point, deviations: Floats, settings: Settings, started: float) -> None:
        self.point = point
        self.deviations = deviations
        self.tol = settings.tol
        self.threads = settings.threads
        self.callback = settings.callback
        self.budget = Budget(settings, started)
        self.has_default_limit = settings.max_iterations is None
        if self.has_default_limit:
            self.budget.max_iterations = MAX_ITERATIONS
        self.log = Log(settings, started)
        self.offset = 2 * float(np.log(deviations).sum())  # the user's objective less ours
        self.outside_error = 0.0  # off the pattern, when that was last searched
        self.has_begun = False
        self.ascent: Ascent | None = None  # while it is at work

    @property
    def error(self) -> float:
        return max(self.point.error, self.outside_error)

    def meets(self, goal: float) -> bool:
        """On the pattern."""
        point = self.point
        is_bounded = abs(point.gap) <= WIDEST_GAP and point.eigenvalue_bound > SINGULAR
        return point.error <= goal and (goal > self.tol or is_bounded)

    def begin(self) -> None:
        """Report the iteration 0, once."""
        if not self.has_begun:
            self._report(0.0)

    def run(self, method: Callable[[], Status]) -> InverseCovariance:
        """The answer where this method, the time limit or Ctrl-C leaves the point."""
        try:
            with parallel.team(self.threads, self.budget.deadline):
                status = method()
        except (KeyboardInterrupt, TimeoutError) as cause:
            status = self.budget.status_of(cause)
        with parallel.team(self.threads):
            self._leave_ascent()
            return self._answer(status)

    def reduce_error(self, goal: float) -> Status | None:
        """Step until the error on the pattern is within the goal. Returns a status if the solve must end first."""
        self.begin()
        least_error = math.inf
        idle_steps = 0
        loosest = newton.LOOSEST
        while self.point.eigenvalue_bound > SINGULAR:
            before = self.point
            if self.meets(goal):
                return None
            if limit := self.budget.limit_reached():
                return limit
            taken = newton.step(before, goal, loosest) if idle_steps < PATIENCE else None
            if taken is None:
                return self._stall()
            self.point, length = taken
            if (
                length == 1
                and before.objective - self.point.objective < CENTRAL
                and self.point.error > before.error / 2
            ):
                loosest = max(TIGHTENING * loosest, TIGHTEST)
            least_error = min(least_error, before.error)
            is_idle = self.point.objective > before.objective - before.rounding and self.point.error > least_error / 2
            idle_steps = idle_steps + 1 if is_idle else 0
            self.budget.iterations += 1
            del before  # and its factor
            self._report(length)
        return Status.DUAL_INFEASIBLE

    def ascend(self, start: Callable[[Point], Ascent]) -> None:
        """Dense sweeps, of which each is an iteration, until they end or a limit ends them."""
        self.begin()
        if self.budget.limit_reached():
            return
        with self.log.doing("forming the dense matrices"):
            self.ascent = ascent = start(self.point)
        while True:
            goes_on = ascent.sweep()
            self.budget.iterations += 1
            if self.has_default_limit:  # which is on Newton steps
                self.budget.max_iterations += 1
            if not goes_on or self.budget.limit_reached():
                self._report(float(self._leave_ascent()), DENSE)
                return
            self._report_sweep(ascent)
            if self.budget.limit_reached():
                self._leave_ascent()
                return

    def unbounded(self, certificate: sparse.csc_array, error: float) -> InverseCovariance:
        message = (
            "the objective has no lower bound: no positive definite matrix agrees with the covariance on the pattern, "
            "or on the entries without a weight"
        )
        status = Status.DUAL_INFEASIBLE
        self.log.say(f"{status}: {message}")
        K = self._in_user_units(self.point.k)
        return InverseCovariance(status, -math.inf, self.budget.iterations, max(error, 0.0), message, K, certificate)

    def _stall(self) -> Status:
        if self.point.eigenvalue_bound <= min(self.tol, NEARLY_SINGULAR) and self.point.gap < -WIDEST_GAP:
            return Status.DUAL_INFEASIBLE
        return Status.INACCURATE if self.error <= NEAR else Status.NUMERICAL_ERROR

    def _leave_ascent(self) -> bool:
        """Take the K of the sweeps, if there are any and it is better. Returns whether it was."""
        found = None if self.ascent is None else self.ascent.point()
        self.ascent = None
        if found is None or found.objective >= self.point.objective:
            return False
        self.point = found
        return True

    def _report_sweep(self, ascent: Ascent) -> None:
        """Of the K that a stop would return. The change in W stands for its error, which would take an inverse."""
        if self.log.is_read:
            objective, gap = ascent.objective_and_gap()
            if objective < self.point.objective:
                self._tell(objective, gap, ascent.change, 1.0, DENSE)
            else:
                self._tell(self.point.objective, self.point.gap, ascent.change, 0.0, DENSE)

    def _report(self, length: float, phase: str = "") -> None:
        if self.log.is_read:
            self._tell(self.point.objective, self.point.gap, self.point.error, length, phase)
        self.has_begun = True

    def _tell(self, objective: float, gap: float, error: float, length: float, phase: str) -> None:
        progress = Progress(
            iteration=self.budget.iterations,
            primal_objective=objective + self.offset,
            dual_objective=objective + self.offset - gap,
            primal_residual=0.0,
            dual_residual=error,
            gap=abs(gap),
            step=length,
            seconds=self.budget.seconds,
            phase=phase,
        )
        self.log.say(str(progress) if self.has_begun else f"{HEADER}\n{progress}")
        if self.callback is not None and self.callback(progress):
            self.budget.is_interrupted = True

    def _answer(self, status: Status) -> InverseCovariance:
        point = self.point
        if status == Status.DUAL_INFEASIBLE:
            trace = point.k[point.problem.pattern.is_diagonal].sum()
            return self.unbounded(self._in_user_units(point.k / trace), point.eigenvalue_bound)
        message = ""
        if status in STALLED:
            message = (
                "rounding ended the progress: the tolerance is too small, or the problem is nearly singular (the "
                f"correlations that K stands for have an eigenvalue below {point.eigenvalue_bound:.1e})"
            )
        K = self._in_user_units(point.k)
        answer = InverseCovariance(
            status, point.objective + self.offset, self.budget.iterations, self.error, message, K
        )
        self.log.say(f"{status}: objective {answer.objective:.8e}, error {answer.error:.1e}, {K.nnz:,} entries")
        return answer

    def _in_user_units(self, vector: Floats) -> sparse.csc_array:
        return self.point.problem.pattern.to_scipy(vector, self.deviations)
