"""A verdict in the user's terms."""

import math

from scipy import sparse

from smcp.algebra.lanczos import FAILURE
from smcp.checking import dimacs
from smcp.checking.verdict import CERTIFICATE_ERRORS, Check, Verdict
from smcp.hermitian_result import HermitianResult
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import INFEASIBLE, Status, exchanged

EXTREME = 1e15  # data of this size, or of its reciprocal, is the first suspect
SENSITIVE = "so the value is sensitive: it may be further off than the errors suggest"
GROWING = f"the iterates were still growing, {SENSITIVE}"
HUGE = f"the solution is huge beside the data, {SENSITIVE}"
BY_LANCZOS = (
    "the slack's Cholesky factor does not fit in memory, so its least eigenvalue is bounded by Lanczos steps, "
    f"which fail with probability under {FAILURE:g}"
)


def result(
    problem: Problem,
    verdict: Verdict,
    method: str,
    kkt: str,
    *remarks: str,
    iterations: int = 0,
    seconds: float = 0.0,
    precision: str = "double",
    chain: tuple[Result, ...] = (),
) -> Result:
    status, point, accuracy = verdict
    if status in INFEASIBLE:
        certificate_error = CERTIFICATE_ERRORS[status](problem, point)
        componentwise = math.nan
        primal = dual = math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
    else:
        certificate_error = None
        componentwise = accuracy.componentwise
        primal, dual = dimacs.objectives(problem, point)
    primal, dual = problem.objectives_as_stated(primal, dual)
    kind = Result if problem.hermitian is None else HermitianResult
    return kind(
        status=exchanged(status) if problem.standard else status,
        primal_objective=primal,
        dual_objective=dual,
        iterations=iterations,
        dimacs=accuracy.dimacs,
        method=method,
        kkt=kkt,
        solve_seconds=seconds,
        message=_message(verdict, remarks),
        certificate_error=certificate_error,
        _problem=problem,
        _point=point,
        componentwise=componentwise,
        precision=precision,
        chain=chain,
    )


def _message(verdict: Verdict, remarks: tuple[str, ...]) -> str:
    parts = [remark for remark in remarks if remark]
    has_value = verdict.status in (Status.OPTIMAL, Status.INACCURATE)
    if verdict.accuracy.is_huge and has_value and not any(GROWING in part for part in parts):
        parts.append(HUGE)
    if verdict.accuracy.probabilistic:
        parts.append(BY_LANCZOS)
    return "; ".join(parts)


def of_runaway(problem: Problem, objective_falls: bool) -> str:
    """The objective is that of the side of x."""
    if objective_falls != problem.standard:
        return "the problem appears to be unbounded, though along no ray: try bounding the variables"
    return "the problem appears to be infeasible, though points come arbitrarily near: try loosening a constraint"


def advice(check: Check, verdict: Verdict) -> str:
    """What to try after a stall, if the units of the data are to blame."""
    if verdict.accuracy.worst <= check.tol:
        return "the errors are within the tolerance, but x is just outside the domain of a logarithm, a root or a power"
    if verdict.accuracy.componentwise <= min(check.tol, verdict.accuracy.normwise / 100):
        cause = "each residual is within the tolerance of its own terms, but those dwarf the data"
        return f"{cause}: try units in which the solution is nearer 1"
    extreme = _most_extreme_size(check.problem)
    if 1 / EXTREME <= extreme <= EXTREME:
        return ""
    return f"the data has entries of size {extreme:.0e}: try units that bring them nearer 1"


def _most_extreme_size(problem: Problem) -> float:
    """Of the largest entries of the problem's vectors and matrices, the furthest from 1. An operator has none."""
    matrices = [matrix.data for matrix in (problem.G, problem.A, problem.P) if isinstance(matrix, sparse.csc_array)]
    sizes = [abs(part).max(initial=0) for part in (problem.c, problem.h, problem.b, *matrices)]
    return max(filter(None, sizes), key=lambda size: abs(math.log(size)), default=1)
