"""A model whose variables are just the entries of its semidefinite blocks is a standard form, and is solved as one.

Passing to its dual only renames its numbers, and gives the problem of its SDPA file. Presolve would do the same, but
then the units would be chosen, and each candidate checked, on n(n + 1)/2 variables.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from smcp.algebra.filling import triangle_sizes
from smcp.checking.dimacs import dimacs
from smcp.checking.verdict import Check
from smcp.cones.registry import MatrixDistances
from smcp.driver.log import Log
from smcp.driver.solve import numerics
from smcp.driver.solver import Solver
from smcp.driver.starts import starting_point
from smcp.interfaces.sequels import what_is_left
from smcp.presolve import Reduction
from smcp.presolve.rules.dualise import dualise
from smcp.presolve.rules.transposes import join_symmetric_entries
from smcp.problem import Problem
from smcp.result import Result
from smcp.scaling.constraints import Constraints
from smcp.scaling.unfolded import Unfolded
from smcp.settings import Settings
from smcp.status import INFEASIBLE, Status, exchanged

NEGLIGIBLE = 1e-4  # of the tolerance: a completion is nearly singular, and its rounding is not worth measuring
SIDED = ("barrier", "splitting")  # methods that do not treat the two sides alike


def solve(problem: Problem, solver: Solver, /, **keywords: Any) -> Result:
    """As `Solver.solve`. If the answer does not hold for the problem as it is stated, that one is solved too."""
    started = time.perf_counter()
    settings = Settings.from_keywords(keywords)
    reduction = _as_standard_form(problem) if settings.presolve and settings.method not in SIDED else None
    if reduction is None:
        return solver.solve(problem, **keywords)
    for note in reduction.notes:
        Log(settings, started, problem.maximise).say(f"presolve: {note}")
    start = starting_point(problem, settings)
    of_dual = solver.solve(reduction.problem, **keywords | {"start": start and reduction.carry(start)})
    with numerics(Settings(threads=settings.threads)):
        result = _checked(_restored(of_dual, problem, reduction), of_dual, settings.tol)
    if result is None:
        result = solver.solve(problem, **keywords | what_is_left(settings, of_dual))
        result = replace(result, iterations=result.iterations + of_dual.iterations)
    return replace(result, solve_seconds=time.perf_counter() - started)


class _Distances(MatrixDistances):
    """No dense matrix is factored where the standard form's check has proved the same one semidefinite."""

    def __init__(self, result: Result, of_dual: Result, negligible: float) -> None:
        super().__init__(result._problem.cones, result._point, negligible)
        self.of_dual = of_dual

    def slack(self) -> float:
        """With a factor it is V V'. Any other completion is new."""
        return 0.0 if self.of_dual._point.factor is not None else super().slack()

    def multiplier(self) -> float:
        return 0.0 if self.of_dual.dimacs[3] == 0 else super().multiplier()


def _checked(result: Result, of_dual: Result, tol: float) -> Result | None:
    """With the DIMACS errors of its own problem; or None if those, or the check of a ray, do not bear out its status.

    The norms of the two statements differ a little. Their rows are the same, and so is the componentwise error.
    """
    problem = result._problem
    if result.status in INFEASIBLE:
        check = Check(problem, Unfolded(Constraints(problem)), tol)
        status = exchanged(result.status) if problem.standard else result.status
        return result if result.chain or check.proves(status, result._point) else None
    errors = dimacs(problem, result._point, _Distances(result, of_dual, NEGLIGIBLE * tol))
    holds = all(abs(error) <= tol for error in errors)
    return replace(result, dimacs=errors) if holds or result.status != Status.OPTIMAL else None


def _as_standard_form(problem: Problem) -> Reduction | None:
    orders = problem.cones.semidefinite
    if problem.P is not None or not 0 < len(problem.c) <= orders.dot(orders):
        return None
    reduction = Reduction(problem).then(join_symmetric_entries)
    if not _are_entries(reduction.problem):
        return None
    reduction = reduction.then(dualise)
    return reduction if reduction.dualised else None


def _are_entries(problem: Problem) -> bool:
    """Whether each entry of the blocks is a variable of its own, up to its sign, and there is no other."""
    cones, G = problem.cones, problem.G
    if not len(problem.c) == len(cones.row) == triangle_sizes(cones).sum() or problem.h[cones.vector_rows :].any():
        return False
    in_blocks = G.indices >= cones.vector_rows
    if np.count_nonzero(in_blocks) != len(problem.c) or (G.indptr[1:] == G.indptr[:-1]).any():
        return False
    last = G.indptr[1:] - 1
    is_held = np.zeros(len(problem.h), bool)
    is_held[G.indices[last]] = True
    return bool(is_held[cones.vector_rows :].all() and (abs(G.data[last]) == 1).all())


def _restored(result: Result, problem: Problem, reduction: Reduction) -> Result:
    """The dual is marked as a standard form, so its status and its objectives are the problem's already."""
    errors = result.dimacs
    return replace(
        result,
        dimacs=(*errors[2:4], *errors[:2], *errors[4:]),
        _problem=problem,
        _point=reduction.undo(result._point, ray=result.status in INFEASIBLE),
        chain=tuple(_restored(ray, problem, reduction) for ray in result.chain),
    )
