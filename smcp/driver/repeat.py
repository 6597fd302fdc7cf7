"""Small problems that differ only in their numbers, as a model's do when it is solved in a loop."""

import time
from dataclasses import replace

import numpy as np

from chompack.arrays import Floats
from smcp.checking.verdict import Check, Verdict
from smcp.driver import results
from smcp.methods.small import method as small
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import parallel
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import equilibrated
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings
from smcp.status import Status

MOST_ITERATIONS = 40  # a model that needs more is left to the whole solver, which can tell why
DRIFT = 8  # the scales are kept until the largest entry of a row or a column has changed by this factor
THREADED_SECONDS = 5e-5  # an iteration with more work has calls that the BLAS would spread over threads
FREE_SETTINGS = {"tol", "max_iterations", "time_limit", "threads"}  # any other asks for a particular way to solve


class Repeater:
    """It keeps the scales and the layout, and only ever finds optimal points. The rest is left to `solve`."""

    def __init__(self, problem: Problem) -> None:
        self.seconds = small.seconds(problem)
        self._prepare(Unfolded(Constraints(problem)))

    @staticmethod
    def suits(result: Result) -> bool:
        """Whether it should take over from the solve that has had this result."""
        plain = result.status == Status.OPTIMAL and not result.message
        return plain and small.seconds(result._problem) < small.MOST_SECONDS

    def _prepare(self, constraints: Unfolded) -> None:
        self.constraints, self.method = constraints, small.Small(equilibrated(constraints.stated))
        self.sizes = _sizes(constraints)

    def solve(self, problem: Problem, values: Floats, settings: Settings) -> Result | None:
        """`values` are those of [G; A]."""
        started, constraints = time.perf_counter(), self.constraints.renewed(problem, values)
        sizes = _sizes(constraints)
        with np.errstate(all="ignore"):
            if (sizes > DRIFT * self.sizes).any() or (DRIFT * sizes < self.sizes).any():
                self._prepare(constraints := Unfolded(Constraints(problem)))
            if self.seconds < THREADED_SECONDS:
                verdict = self._verdict(constraints, settings)
            else:
                with parallel.team(1):
                    verdict = self._verdict(constraints, settings)
        if verdict is None or time.perf_counter() >= settings.deadline(started):
            return None
        result = results.result(problem, verdict, "symmetric", "cholesky")
        return replace(result, iterations=self.method.iteration.count, solve_seconds=time.perf_counter() - started)

    def _verdict(self, constraints: Unfolded, settings: Settings) -> Verdict | None:
        check, limit = Check(constraints.problem, constraints, settings.tol), settings.max_iterations
        limit = MOST_ITERATIONS if limit is None else min(limit, MOST_ITERATIONS)
        verdicts = map(check.verdict, self.method.points(constraints.stated, settings.tol, limit))
        verdict = next((verdict for verdict in verdicts if verdict.status == Status.OPTIMAL), None)
        return None if verdict is None or check.may_be_smaller(verdict.accuracy) else verdict


def _sizes(constraints: Unfolded) -> Floats:
    """What the scales rest on. The two of a split cone rest on the right sides as well, though less closely."""
    sides = [abs(constraints.side) ** 0.3] if len(constraints.split) else []
    return np.concatenate([*constraints.compressed.extremes(), *sides])
