"""The solver as a plug-in for CVXPY."""

import time
import warnings
from dataclasses import replace
from typing import Any

from chompack.arrays import Floats
from smcp.algebra.filling import completed_multiplier, thinned
from smcp.errors import InputError
from smcp.interfaces import restatement
from smcp.interfaces.cvxpy_data import Model, cvxpy_rows, has_same_numbers
from smcp.interfaces.cvxpy_options import translated
from smcp.interfaces.symmetric_duals import shared_evenly, transposition
from smcp.presolve.mirrors import Mirrors
from smcp.problem import Problem, same_sizes
from smcp.result import Result
from smcp.settings import Settings
from smcp.status import STALLED, Status

try:
    from cvxpy import settings as names
    from cvxpy.constraints import SOC, ExpCone, NonNeg, PowCone3D, SvecPSD, Zero
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.defines import INSTALLED_SOLVERS, SOLVER_MAP_CONIC
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as error:
    raise ImportError("smcp.CvxpySolver needs CVXPY 1.9.2 or later: pip install 'smcp-chordal[cvxpy]'") from error

STATUSES = {
    Status.OPTIMAL: names.OPTIMAL,
    Status.INACCURATE: names.OPTIMAL_INACCURATE,
    Status.ITERATION_LIMIT: names.USER_LIMIT,
    Status.TIME_LIMIT: names.USER_LIMIT,
    Status.INTERRUPTED: names.USER_LIMIT,
    Status.PRIMAL_INFEASIBLE: names.INFEASIBLE,
    Status.DUAL_INFEASIBLE: names.UNBOUNDED,
}
MODEL = "SMCP model"  # in CVXPY's cache
FEWEST_WARMED = 400  # rows and variables. A smaller model's iterations cost less than finding a warm start does
CITATION = """@article{andersen2010implementation,
  author = {Andersen, Martin S. and Dahl, Joachim and Vandenberghe, Lieven},
  title = {Implementation of nonsymmetric interior-point methods for linear optimization over sparse matrix cones},
  journal = {Mathematical Programming Computation},
  year = {2010}
}"""


class Refusal(SolverError, InputError):
    """An `InputError` as CVXPY's callers expect a solver's failure."""


class CvxpySolver(ConicSolver):
    """For linear, quadratic and cone programs: `problem.solve(solver=smcp.CvxpySolver())`, or `solver="SMCP"`.

    The settings of `smcp.solve` may be given here or to `problem.solve`, which wins. `method` can only be given
    here, as CVXPY has a keyword of that name. The `Result` is in `problem.solver_stats.extra_stats`.
    """

    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, SOC, SvecPSD, ExpCone, PowCone3D)
    EXP_CONE_ORDER: Any = [0, 1, 2]  # noqa: RUF012
    # Plain entries of the lower triangle, column by column, as in a `Problem`.
    PSD_TRIANGLE_KIND: Any = TriangleKind.LOWER
    PSD_SQRT2_SCALING: Any = False

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._settings = translated(settings)
        Settings.from_keywords(self._settings)

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps a compiled problem for as long as it is given an equal solver."""
        return type(other) is type(self) and other._settings == self._settings

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "SMCP"

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return CITATION

    def supports_quad_obj(self) -> bool:
        return True

    def solve_via_data(
        self, data: dict[str, Any], warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        """`warm_start`, which CVXPY sets by default, starts from the model's last result unless that one stalled."""
        try:
            settings = self._settings | ({"verbose": True} if verbose else {}) | translated(solver_opts or {})
            cache = {} if solver_cache is None else solver_cache
            return self._solve(data, settings, warm_start, cache)
        except InputError as error:
            raise Refusal(str(error)) from error

    def _solve(self, data: dict[str, Any], settings: dict[str, Any], warm_start: bool, cache: Any) -> dict[str, Any]:
        started = time.perf_counter()
        model = cache[MODEL] = cache.get(MODEL) or Model()
        linear, bounds = model.linear_part(data)
        term = model.quadratic_term(data.get(names.P), len(linear.c))
        stated = bounds.applied(replace(linear, P=term.convex, embedded=True))
        problem = thinned(stated)
        ready = time.perf_counter()
        last: Result | None = cache.get(self.name())
        if warm_start and last and _is_worth_starting_from(last, problem):
            settings.setdefault("start", last)
        result, undecided = restatement.solve(problem, model.solver, **settings)
        result = cache[self.name()] = bounds.restored(term.restored(result))
        z = completed_multiplier(stated.cones, result._point)
        if stated.cones.order:  # CVXPY reads a Hermitian dual from one half of its real block, so the halves must agree
            z = Mirrors(stated).averaged(z)
        if stated.cones.others and stated.cones.order:
            z[cvxpy_rows(stated.cones)] = z.copy()
        seconds = {names.SETUP_TIME: ready - started, names.SOLVE_TIME: time.perf_counter() - ready}
        return {"result": result, "undecided": undecided, "z": z, "seconds": seconds}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result: Result = solution["result"]
        statistics = solution["seconds"] | {names.NUM_ITERS: result.iterations, names.EXTRA_STATS: result}
        if solution["undecided"] and result.status in STALLED:
            return failure_solution(names.INFEASIBLE_OR_UNBOUNDED, statistics)
        if result.status not in STATUSES:
            raise SolverError(f"SMCP stopped with the error {result._error:.1e}: {result.message}")
        if result.message:
            warnings.warn(f"SMCP: {result.message}", stacklevel=2)
        status = STATUSES[result.status]
        if status == names.UNBOUNDED:
            return failure_solution(status, statistics)
        equalities, others = inverse_data[self.EQ_CONSTR], inverse_data[self.NEQ_CONSTR]
        y, z = _shared(result, solution["z"], equalities, others)
        duals = get_dual_values(y, extract_dual_value, equalities) | get_dual_values(z, extract_dual_value, others)
        if status == names.INFEASIBLE:
            return failure_solution(status, statistics, duals)
        value = result.primal_objective + inverse_data[names.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result._point.x.copy()}, duals, statistics)


def _is_worth_starting_from(last: Result, problem: Problem) -> bool:
    if last.status in STALLED or not same_sizes(last._problem, problem):
        return False
    return len(problem.c) + len(problem.h) >= FEWEST_WARMED or has_same_numbers(last._problem, problem)


def _shared(result: Result, z: Floats, equalities: list[Any], others: list[Any]) -> tuple[Floats, Floats]:
    """y and z, shared between mirror images. Equal rows that hold have equal sides, but not in a certificate."""
    problem, linear = result._problem, [constraint for constraint in others if isinstance(constraint, NonNeg)]
    b = problem.b if result.status == Status.PRIMAL_INFEASIBLE else None
    y = shared_evenly(
        result._point.y.copy(), transposition(constraint.shape for constraint in equalities), problem.A, b, (1, -1)
    )
    z = shared_evenly(z, transposition(constraint.shape for constraint in linear), problem.G, problem.h, (1,))
    return y, z


# The name alone. CVXPY chooses its default from other lists, which stay as they are.
if "SMCP" not in SOLVER_MAP_CONIC:
    SOLVER_MAP_CONIC["SMCP"] = CvxpySolver()
    INSTALLED_SOLVERS.append("SMCP")
