"""A verdict in the user's terms."""

import math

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


def result(problem: Problem, verdict: Verdict, method: str, kkt: str, *remarks: str) -> Result:
    """The run adds its counts."""
    status, point, accuracy = verdict
    errors, componentwise, certificate_error = accuracy.dimacs, accuracy.componentwise, None
    if status in INFEASIBLE:
        certificate_error, componentwise = CERTIFICATE_ERRORS[status](problem, point), math.nan
        primal = dual = math.inf if status == Status.PRIMAL_INFEASIBLE else -math.inf
    else:
        primal, dual = dimacs.objectives(problem, point)
    status, (primal, dual) = (
        exchanged(status) if problem.standard else status,
        problem.objectives_as_stated(primal, dual),
    )
    if accuracy.is_huge and status in (Status.OPTIMAL, Status.INACCURATE) and GROWING not in "".join(remarks):
        remarks = (*remarks, HUGE)
    if accuracy.probabilistic:
        remarks = (*remarks, BY_LANCZOS)
    message = "; ".join(filter(None, remarks))
    return (Result if problem.hermitian is None else HermitianResult)(
        status, primal, dual, 0, errors, method, kkt, 0.0, message, certificate_error, problem, point, componentwise
    )


def of_runaway(problem: Problem, objective_falls: bool) -> str:
    """The objective is that of the side of x."""
    if objective_falls != problem.standard:
        return "the problem appears to be unbounded, though along no ray: try bounding the variables"
    return "the problem appears to be infeasible, though points come arbitrarily near: try loosening a constraint"


def advice(check: Check, verdict: Verdict) -> str:
    """What to try after a stall, if the units of the data are to blame."""
    problem = check.problem
    if verdict.accuracy.worst <= check.tol:
        return "the errors are within the tolerance, but x is just outside the domain of a logarithm, a root or a power"
    if verdict.accuracy.componentwise <= min(check.tol, verdict.accuracy.normwise / 100):
        cause = "each residual is within the tolerance of its own terms, but those dwarf the data"
        return f"{cause}: try units in which the solution is nearer 1"
    matrices = (matrix.data for matrix in (problem.G, problem.A, problem.P) if hasattr(matrix, "data"))  # type: ignore[union-attr]
    sizes = [size for part in (problem.c, problem.h, problem.b, *matrices) if (size := abs(part).max(initial=0))]
    extreme = max(sizes, key=lambda size: abs(math.log(size)), default=1)
    return (
        ""
        if 1 / EXTREME <= extreme <= EXTREME
        else f"the data has entries of size {extreme:.0e}: try units that bring them nearer 1"
    )
