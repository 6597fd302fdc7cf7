"""Problem -> the attempts of `table.py` -> check -> Result."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from smcp.checking.verdict import Check
from smcp.driver import results, table
from smcp.driver.plan import Plan
from smcp.driver.run import Run
from smcp.errors import InputError, OutOfMemoryError
from smcp.kkt.cluster import scope
from smcp.point import origin
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import parallel
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings
from smcp.status import Status


def solve(problem: Problem, **settings: Any) -> Result:
    """Solve a problem from `smcp.read`, a builder or a generator. Failing to converge is a status, not an error.

    method          "auto": by estimated work, and another after a stall; "chordal" or "symmetric": the self-dual
                    method with every sparse block chordal, or dense; "conversion": the same on the blocks' cliques;
                    "low-rank": X = V V'; "splitting": operator splitting; "barrier": the feasible-start method
    scaling         "primal" (the side of X) or "dual", for the barrier method
    kkt             "auto", "cholesky" (Method 1), "qr" (Method 2) or "sparse"
    precision       "auto": go on in double-double arithmetic if double stalls and that is affordable; "double"; or
                    "extended" throughout
    ordering        "auto", "amd", "dissection", "cholmod" or "metis"
    merge           whether to merge cliques
    presolve        whether to reduce the problem first, or pass to its dual where that is cheaper
    symmetry        whether presolve looks for permutations and changes of sign that leave the problem as it is
    tol             the bound on the six DIMACS errors and the componentwise one, 1e-7
    max_iterations  of all attempts together; by default each has its own: 200 of an interior-point method, 500 of
                    "low-rank" and 20,000 of "splitting"
    time_limit      in seconds
    threads         the most threads that the solve may use
    client          a `distributed.Client`, whose workers then form and factor the Schur complement
    start           a `Result` or a solution file to start near
    verbose         whether to log each iteration to standard error
    callback        called with a `Progress` each iteration; a true value stops the solve
    """
    return solve_with(problem, Settings.from_keywords(settings))


def check_is_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, such as smcp.read returns, not {type(problem).__name__}")


def solve_with(problem: Problem, settings: Settings) -> Result:
    check_is_problem(problem)
    try:
        with numerics(settings) as started:
            return carry_out(Plan(problem, settings), started)
    except OutOfMemoryError:
        raise
    except MemoryError as error:
        request = f" ({error})" if str(error) else ""
    raise OutOfMemoryError(f"the solve ran out of memory{request}: allow more, or state a smaller problem")


@np.errstate(all="ignore")
def unsolved(problem: Problem, status: Status, message: str = "") -> Result:
    """The result of a solve that has ended before its first iterate."""
    verdict = Check(problem, Unfolded(Constraints(problem)), Settings.tol).verdict(origin(problem))
    return results.result(problem, verdict._replace(status=status), "none", "none", message)


def carry_out(plan: Plan, started: float) -> Result:
    run = Run.of(plan, started)
    table.solve(run)
    return results.of_run(run)


@contextmanager
def numerics(settings: Settings) -> Iterator[float]:
    """Start the clock, set up the threads and any cluster, and silence NumPy: overflow ends in a status."""
    started = time.perf_counter()
    team = parallel.team(settings.threads, settings.deadline(started))
    with np.errstate(all="ignore"), team, scope.using(settings.client):
        yield started
