"""One solve, stage by stage: presolve, plan, method, and back to the user's problem."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from smcp import accuracy, parallel, verdict
from smcp.embedding import Embedding
from smcp.errors import InputError
from smcp.formats import read_solution
from smcp.kkt.refinement import Refined
from smcp.methods import barrier, self_dual
from smcp.methods.stopping import Monitor
from smcp.plan import Plan
from smcp.point import Point
from smcp.presolve import Reduction, presolve
from smcp.problem import Problem
from smcp.progress import Reporter
from smcp.result import Result
from smcp.settings import Settings
from smcp.status import INFEASIBLE, STALLED, Status


def solve(problem: Problem, **settings: Any) -> Result:
    """Solve a problem from `smcp.read`, a builder or a generator. Failing to converge is a status, not an error.

    method          "auto": the self-dual method, each block dense or chordal by cost; "chordal" or "symmetric":
                    the same with every sparse block chordal, or dense; "barrier": the feasible-start method
    scaling         "primal" (the side of X) or "dual", for the barrier method
    kkt             "auto", "cholesky" (Method 1), "qr" (Method 2) or "sparse"
    ordering        "auto", "amd", "cholmod" or "metis"
    merge           whether to merge cliques
    presolve        whether to remove empty, dependent and opposite constraints, and faces
    tol             the bound on all six DIMACS errors, 1e-7
    max_iterations  200
    time_limit      in seconds
    threads         the most threads that the solve may use
    start           a `Result` or a solution file to start near
    verbose         whether to log each iteration to standard error
    callback        called with a `Progress` each iteration; a true value stops the solve
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, such as smcp.read returns, not {type(problem).__name__}")
    chosen = Settings.from_keywords(settings)
    with numerics(chosen):
        return _solve(problem, chosen)


@contextmanager
def numerics(settings: Settings) -> Iterator[None]:
    """Set up the threads, and silence NumPy: overflow ends in a status."""
    with np.errstate(all="ignore"), parallel.team(settings.threads):
        yield


def _solve(problem: Problem, settings: Settings) -> Result:
    """A solve that stalls gets one more attempt, and the better of the two is returned."""
    started, plan = time.perf_counter(), Plan(problem, settings)
    run = Run(problem, settings, started)
    first = run.carry_out(plan)
    if first.status not in STALLED:
        return first
    if not settings.presolve and (certificate := presolve(problem, faces=False).certificate):
        return run.prove(*certificate) or first  # inconsistent dependent constraints defeat any KKT solver
    if (sturdier := plan.sturdier()) is None:
        return first
    run.report.say(
        f"stalled, since {first.message.partition(';')[0]}: one more attempt, by the {sturdier.method} method"
    )
    remaining = replace(sturdier.settings, max_iterations=settings.max_iterations - first.iterations)
    second = Run(problem, remaining, started).carry_out(sturdier)
    better = second if second.status in INFEASIBLE else min(first, second, key=lambda r: max(map(abs, r.dimacs)))
    if second.status in (Status.INTERRUPTED, Status.TIME_LIMIT):
        better = replace(better, status=second.status)
    return replace(better, iterations=first.iterations + second.iterations, solve_seconds=second.solve_seconds)


class Run:
    """The clock, the log and the starting point of one solve, and the two ways to its result."""

    def __init__(self, problem: Problem, settings: Settings, started: float) -> None:
        self.problem, self.settings, self.started = problem, settings, started
        self.start, self.report = _starting_point(problem, settings), Reporter(settings, problem.standard, started)

    def carry_out(self, plan: Plan) -> Result:
        for note in plan.reduction.notes:
            self.report.say(f"presolve: {note}")
        if plan.reduction.certificate is not None:
            unreduced = Plan(self.problem, replace(plan.settings, presolve=False))
            return self.prove(*plan.reduction.certificate) or self.carry_out(unreduced)
        plan.check_memory()
        return self.iterate(plan.reduction, plan.embedding, plan.kkt.solver(plan.embedding.program), plan.method)

    def prove(self, side: str, point: Point) -> Result | None:
        """The result from a certificate that presolve found, unless that fails on the original data."""
        problem, status = self.problem, Status(f"{side}_infeasible")
        if verdict.CERTIFICATE_ERRORS[status](problem, point) > self.settings.tol:
            return None
        errors, seconds = accuracy.dimacs(problem, point), time.perf_counter() - self.started
        return verdict.result(
            problem, status, point, errors, iterations=0, method="presolve", kkt="none", seconds=seconds, message=""
        )

    def iterate(self, reduction: Reduction, embedding: Embedding, kkt: Refined, method: str) -> Result:
        """Follow the method on the embedded program until the monitor stops it."""
        settings, program = self.settings, embedding.program
        guess = None if self.start is None else embedding.variables(self.start)
        if method == "barrier":
            iterates = barrier.iterates(program, kkt, settings, guess)
        else:
            iterates = self_dual.iterates(program, kkt, embedding.gauge, settings.tol, guess)
        judge = verdict.OriginalData(self.problem, reduction, embedding)
        deadline = math.inf if settings.time_limit is None else self.started + settings.time_limit
        with parallel.wide(embedding.partition.call_seconds):
            outcome = Monitor(program, embedding.gauge, judge, settings, deadline).run(iterates, self.report)
            point, errors = judge.conclude(outcome)
        return verdict.result(
            self.problem,
            outcome.status,
            point,
            errors,
            iterations=outcome.iterations,
            method=method,
            kkt=kkt.solver.name,
            seconds=time.perf_counter() - self.started,
            message=verdict.advice(outcome, kkt.solver.name, method),
        )


def _starting_point(problem: Problem, settings: Settings) -> Point | None:
    start = settings.start
    if start is None:
        return None
    if isinstance(start, str | PathLike):
        return read_solution(problem, start)
    if not isinstance(start, Result):
        raise InputError(f"start must be a Result or the path of a solution file, not {type(start).__name__}")
    point, cones = start._point, problem.cones
    if (len(point.x), len(point.y), len(point.s), point.S.shape[0]) != (
        len(problem.c),
        len(problem.b),
        cones.vector_rows,
        cones.order,
    ):
        raise InputError(f"start is the result of a problem of other sizes: {start._problem!r}")
    return point
