"""A ray proves only that the dual is infeasible. To call a model unbounded takes a feasible point too."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smcp.checking.verdict import Check
from smcp.driver import results
from smcp.interfaces import standard_forms
from smcp.problem import Problem
from smcp.result import Result
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings
from smcp.status import INFEASIBLE, Status


class Answer(NamedTuple):
    result: Result
    undecided: bool = False  # there is a ray, but the search for a feasible point fell short: `result` is its end


def solve(problem: Problem, **keywords: Any) -> Answer:
    """As `smcp.solve`, but a ray in x stands only once the constraints alone are solved, within the same limits."""
    first = standard_forms.solve(problem, **keywords)
    if first.status != (Status.PRIMAL_INFEASIBLE if problem.standard else Status.DUAL_INFEASIBLE):
        return Answer(first)
    settings = Settings.from_keywords(keywords)
    rest = what_is_left(keywords, first)
    if settings.method in ("barrier", "low-rank"):  # they prove no infeasibility
        rest["method"] = "auto"
    second = standard_forms.solve(replace(problem, c=np.zeros(len(problem.c)), P=None), **keywords | rest)
    undecided = second.status not in (Status.OPTIMAL, *INFEASIBLE)
    if second.status == Status.OPTIMAL:
        result = first
    elif undecided:
        verdict = (
            Check(problem, Unfolded(Constraints(problem)), settings.tol)
            .verdict(second._point)
            ._replace(status=second.status)
        )
        note = "the objective falls along a ray, but no feasible point was found"
        result = results.result(problem, verdict, second.method, second.kkt, note, second.message)
    else:
        result = replace(second, _problem=problem)
    return Answer(with_totals(result, first, second), undecided)


def what_is_left(keywords: dict[str, Any], first: Result) -> dict[str, Any]:
    """The settings that change for a second solve within the same limits."""
    settings = Settings.from_keywords(keywords)
    rest: dict[str, Any] = {"start": None}
    if settings.max_iterations is not None:
        rest["max_iterations"] = max(settings.max_iterations - first.iterations, 0)
    if settings.time_limit is not None:
        rest["time_limit"] = max(settings.time_limit - first.solve_seconds, 0.0)
    return rest


def with_totals(result: Result, first: Result, second: Result) -> Result:
    seconds = first.solve_seconds + second.solve_seconds
    return replace(result, iterations=first.iterations + second.iterations, solve_seconds=seconds)
