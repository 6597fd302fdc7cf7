"""One solve, from the classic options to the classic dictionary."""

import math
import time
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any

from chompack.arrays import dot, norm
from chompack.classic.kinds import Kind
from smcp.driver import solve as driver
from smcp.errors import InputError
from smcp.point import Point
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import INFEASIBLE, Status

Report = dict[str, Any]

DEFAULTS: Mapping[str, Any] = MappingProxyType(
    {"maxiters": 100, "abstol": 1e-6, "reltol": 1e-6, "feastol": 1e-8, "show_progress": True}
)
TOLERANCES = "abstol", "reltol", "feastol"
KKT_SOLVERS = {"chol": "auto", "qr": "qr"}
FIGURES = ("primal objective", "dual objective", "gap", "relative gap", "primal infeasibility", "dual infeasibility")


def solve(
    problem: Problem,
    options: Mapping[str, Any],
    kktsolver: str,
    scaling: str = "primal",
    start: Point | None = None,
    feasible: bool = False,
    solver: Callable[..., Result] = driver.solve,
) -> tuple[Result, Report]:
    """The result of a problem in standard form, and its report but for the variables.

    `feasible` asks for the barrier method. If that stalls, the self-dual method gets the iterations that are left.
    """
    options = {**DEFAULTS, **options}
    if not (isinstance(kktsolver, str) and kktsolver in KKT_SOLVERS):
        raise InputError(f"kktsolver must be 'chol' or 'qr', not {kktsolver!r}")
    for name in TOLERANCES:
        if not (isinstance(options[name], Real) and math.isfinite(options[name])):
            raise InputError(f"options[{name!r}] must be a number, not {options[name]!r}")
    cputime, started, iterations = time.process_time(), time.perf_counter(), 0
    for method in ("barrier", "auto") if feasible else ("auto",):
        result = solver(
            problem,
            method=method,
            scaling=scaling,
            kkt=KKT_SOLVERS[kktsolver],
            tol=_tolerance(options, method),
            max_iterations=options["maxiters"] - iterations,
            start=start,
            verbose=bool(options["show_progress"]),
        )
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        report = _certificate(result) if result.status in INFEASIBLE else _solution(problem, result, options)
        iterations += result.iterations
        if report["status"] != "unknown" or iterations >= options["maxiters"]:
            break
    if not feasible:
        for side, status in zip(("primal", "dual"), INFEASIBLE, strict=True):
            error = result.certificate_error if result.status == status else None
            report[f"residual as {side} infeasibility certificate"] = error
    seconds = {"cputime": time.process_time() - cputime, "time": time.perf_counter() - started}
    if result.status == Status.OPTIMAL and result.message:  # a report has no place for it
        warnings.warn(f"smcp: {result.message}", stacklevel=2)
    return result, {**report, "iterations": iterations, **seconds}


def solve_standard(
    problem: Problem,
    kind: Kind,
    options: Mapping[str, Any],
    kktsolver: str,
    scaling: str,
    start: Point | None,
    feasible: bool,
) -> Report:
    """The report with X, y and S. A certificate leaves the other side's variables None."""
    result, report = solve(problem, options, kktsolver, scaling, start, feasible)
    if feasible and result.status in INFEASIBLE:
        raise InputError(f"there is no feasible starting point: the problem is {report['status']}")
    has_X, has_S = (result.status != status for status in INFEASIBLE)
    return {
        **report,
        "x": kind.like(result.X) if has_X else None,
        "y": kind.dense(result.y) if has_S else None,
        "s": kind.like(result.S) if has_S else None,
    }


def _tolerance(options: Mapping[str, Any], method: str) -> float:
    """DIMACS errors have denominators up to three times the classic ones. The barrier method is feasible anyway."""
    names = TOLERANCES[:2] if method == "barrier" else TOLERANCES
    return min((options[name] for name in names if options[name] > 0), default=1e-15) / 3


def _solution(problem: Problem, result: Result, options: Mapping[str, Any]) -> Report:
    """The DIMACS errors in the classic units, and the classic test of them, to which the componentwise one is added."""
    primal, dual, errors, c, h = result.primal_objective, result.dual_objective, result.dimacs, problem.c, problem.h
    Px = 0 * c if problem.P is None else problem.P @ result._point.x
    primal_unit = (1 + max(abs(c).max(initial=0), abs(Px).max(initial=0))) / max(1, norm(c), norm(Px))
    length = math.hypot(math.sqrt(dot(h, h * problem.cones.multiplicity)), norm(problem.b))
    dual_unit = (1 + max(abs(h).max(initial=0), abs(problem.b).max(initial=0))) / max(1, length)
    residuals = float(max(errors[:2]) * primal_unit), float(max(errors[2:4]) * dual_unit)
    gap, size = errors[5] * (1 + abs(primal) + abs(dual)), -min(primal, -dual)
    closed = max(gap, abs(primal - dual)) <= max(options["abstol"], options["reltol"] * size)
    in_any_units = result.componentwise <= max(options[name] for name in TOLERANCES)
    status = "optimal" if closed and in_any_units and max(residuals) <= options["feastol"] else "unknown"
    figures = primal, dual, gap, gap / size if size > 0 else None, *residuals
    return {"status": status, **dict(zip(FIGURES, figures, strict=True))}


def _certificate(result: Result) -> Report:
    if result.status == Status.PRIMAL_INFEASIBLE:
        return {"status": "primal infeasible", **dict.fromkeys(FIGURES), "dual objective": 1.0}
    return {"status": "dual infeasible", **dict.fromkeys(FIGURES), "primal objective": -1.0}
