"""The solver as a plug-in for CVXPY."""

import time
from typing import Any

import numpy as np
from scipy import sparse

from smcp.builders.inputs import finite
from smcp.builders.quadratic import quadratic_term
from smcp.pipeline import solve
from smcp.presolve.filling import completed_multiplier, thinned, whole
from smcp.presolve.mirrors import Mirrors
from smcp.problem import Cones, Problem, same_sizes
from smcp.result import Result
from smcp.settings import Settings
from smcp.status import STALLED, Status

try:
    from cvxpy import settings as names
    from cvxpy.constraints import SOC, NonNeg, SvecPSD, Zero
    from cvxpy.error import SolverError
    from cvxpy.reductions.solution import Solution, failure_solution
    from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
    from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values
    from cvxpy.utilities.psd_utils import TriangleKind
except ImportError as error:
    raise ImportError("smcp.CvxpySolver needs CVXPY 1.9 or later: pip install 'smcp-chordal[cvxpy]'") from error

STATUSES = {
    Status.OPTIMAL: names.OPTIMAL,
    Status.INACCURATE: names.OPTIMAL_INACCURATE,
    Status.ITERATION_LIMIT: names.USER_LIMIT,
    Status.TIME_LIMIT: names.USER_LIMIT,
    Status.INTERRUPTED: names.USER_LIMIT,
    Status.PRIMAL_INFEASIBLE: names.INFEASIBLE,
    Status.DUAL_INFEASIBLE: names.UNBOUNDED,
}
CITATION = """@article{andersen2010implementation,
  author = {Andersen, Martin S. and Dahl, Joachim and Vandenberghe, Lieven},
  title = {Implementation of nonsymmetric interior-point methods for linear optimization over sparse matrix cones},
  journal = {Mathematical Programming Computation},
  year = {2010}
}"""


class CvxpySolver(ConicSolver):
    """Pass one as `problem.solve(solver=smcp.CvxpySolver())`, for linear, quadratic and cone programs.

    The settings of `smcp.solve` may be given here or to `problem.solve`, which wins. `method` can only be given
    here, as CVXPY has a keyword of that name. The `Result` is in `problem.solver_stats.extra_stats`.
    """

    SUPPORTED_CONSTRAINTS: Any = (Zero, NonNeg, SOC, SvecPSD)
    # Plain entries of the lower triangle, column by column, as in a `Problem`.
    PSD_TRIANGLE_KIND: Any = TriangleKind.LOWER
    PSD_SQRT2_SCALING: Any = False

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        Settings.from_keywords(settings)
        self._settings = settings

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
        started = time.perf_counter()
        settings = self._settings | ({"verbose": True} if verbose else {}) | dict(solver_opts or {})
        settings.pop("use_quad_obj", None)  # CVXPY's own
        stated = _problem(data)
        problem, ready = thinned(stated), time.perf_counter()
        cache = {} if solver_cache is None else solver_cache
        last: Result | None = cache.get(self.name())
        if warm_start and last and last.status not in STALLED and same_sizes(last._problem, problem):
            settings.setdefault("start", last)
        result = cache[self.name()] = solve(problem, **settings)
        # CVXPY reads a Hermitian dual from one half of its real block, so the halves must agree.
        z = Mirrors(stated).averaged(completed_multiplier(stated.cones, result._point))
        return {"result": result, "z": z, "setup": ready - started, "solve": time.perf_counter() - ready}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result: Result = solution["result"]
        if result.status not in STATUSES:
            raise SolverError(f"SMCP stopped with the error {result._error:.1e}: {result.message}")
        status = STATUSES[result.status]
        statistics = {
            names.SETUP_TIME: solution["setup"],
            names.SOLVE_TIME: solution["solve"],
            names.NUM_ITERS: result.iterations,
            names.EXTRA_STATS: result,
        }
        if status == names.UNBOUNDED:
            return failure_solution(status, statistics)
        duals = get_dual_values(result.y, extract_dual_value, inverse_data[self.EQ_CONSTR])
        duals |= get_dual_values(solution["z"], extract_dual_value, inverse_data[self.NEQ_CONSTR])
        if status == names.INFEASIBLE:
            return failure_solution(status, statistics, duals)
        value = result.primal_objective + inverse_data[names.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, statistics)


def _problem(data: dict[str, Any]) -> Problem:
    """The problem on whole triangles. CVXPY's first rows are the equalities."""
    dims, c = data[ConicSolver.DIMS], finite(np.array(data[names.C], float), "the objective")
    cones = whole(Cones(dims.nonneg, np.array(dims.soc, np.intp), np.array(dims.psd, np.intp)))
    matrix, (b, h) = sparse.csc_array(data[names.A], dtype=float), np.split(np.array(data[names.B], float), [dims.zero])
    finite(matrix.data, "a constraint")
    A, G = matrix[: dims.zero], matrix[dims.zero :]
    if len(infinite := np.flatnonzero(np.isinf(h[: dims.nonneg]))):  # these rows become 0 <= 1 or 0 <= -1
        h[infinite] = np.sign(h[infinite])
        G.data[np.isin(G.indices, infinite)] = 0.0
    for part, side in ((A, b), (G, h)):
        finite(side, "a constraint")
        part.sum_duplicates()
        part.eliminate_zeros()
    P = quadratic_term(data[names.P], len(c)) if names.P in data else None
    return Problem(c, G, h, cones, A, b, P)
