"""A ray proves only that the dual is infeasible. To call a model unbounded takes a feasible point too."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from smcp.checking.verdict import Check
from smcp.driver import results
from smcp.driver.solver import Solver
from smcp.interfaces import standard_forms
from smcp.interfaces.sequels import what_is_left, with_totals
from smcp.problem import Problem
from smcp.result import Result
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings
from smcp.status import INFEASIBLE, Status


class Answer(NamedTuple):
    result: Result
    undecided: bool = False  # there is a ray, but the search for a feasible point fell short: `result` is its end


def solve(problem: Problem, solver: Solver | None = None, /, **keywords: Any) -> Answer:
    """As `smcp.solve`, but a ray in x stands only once the constraints alone are solved, within the same limits."""
    first = standard_forms.solve(problem, solver or Solver(), **keywords)
    if first.status != (Status.PRIMAL_INFEASIBLE if problem.standard else Status.DUAL_INFEASIBLE):
        return Answer(first)
    settings = Settings.from_keywords(keywords)
    rest = what_is_left(settings, first)
    if settings.method in ("barrier", "low-rank"):  # they prove no infeasibility
        rest["method"] = "auto"
    second = standard_forms.solve(replace(problem, c=np.zeros(len(problem.c)), P=None), Solver(), **keywords | rest)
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
