"""A model whose rotated cones CVXPY has written with factors so unlike that no arrays of doubles hold a solution.

For x^3 at x = 1e9 it makes the rows t + 1 and t - 1 with t = 1e18, and those of the multiplier lose their digits the
other way round. These rows are CVXPY's choice and not the user's. So such a cone is stated with its factors balanced,
by powers of two that change no digit of the data, and the errors are those of that statement.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from chompack.arrays import Floats
from smcp.driver.solver import Solver
from smcp.interfaces import unboundedness
from smcp.interfaces.sequels import what_is_left, with_totals
from smcp.interfaces.unboundedness import Answer
from smcp.presolve.rules import balance
from smcp.problem import Problem, same_sizes
from smcp.result import Result
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings
from smcp.status import STALLED

UNLIKE = 10  # the exponent at which the smaller factor has lost six digits


def solve(problem: Problem, solver: Solver, /, **settings: Any) -> Answer:
    """Balanced as the data suggests. If that falls short, and the point suggests otherwise, once more."""
    constraints = Unfolded(Constraints(problem)) if len(problem.cones.second_order) else None
    if constraints is None or not len(constraints.heads):
        return unboundedness.solve(problem, solver, **settings)
    exponents = _of_unlike(constraints, balance.by_data(constraints))
    first = _solve(constraints, exponents, solver, settings)
    result = first.result
    if result.status not in STALLED or first.undecided:
        return first
    others = _of_unlike(constraints, balance.at_point(constraints, result._point))
    if not (abs(others - exponents) >= UNLIKE).any():
        return first
    second = _solve(constraints, others, solver, settings | what_is_left(Settings.from_keywords(settings), result))
    better = first if second.result.status in STALLED and second.result._error >= result._error else second
    return better._replace(result=with_totals(better.result, result, second.result))


def _of_unlike(constraints: Unfolded, exponents: Floats) -> Floats:
    is_rotated = np.isin(constraints.split, constraints.first[constraints.heads])
    return np.where(is_rotated & (abs(exponents) >= UNLIKE), exponents, 0.0)


def _solve(constraints: Unfolded, exponents: Floats, solver: Solver, settings: dict[str, Any]) -> Answer:
    step = balance.balance(constraints, exponents)
    if step is None:
        return unboundedness.solve(constraints.problem, solver, **settings)
    if isinstance(start := settings.get("start"), Result) and same_sizes(start._problem, step.problem):
        settings = settings | {"start": replace(start, _point=step.carry(start._point))}
    answer = unboundedness.solve(step.problem, solver, **settings)
    point = step.undo(answer.result._point, False)
    return answer._replace(result=replace(answer.result, _problem=constraints.problem, _point=point))
