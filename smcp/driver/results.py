"""A verdict in the user's terms."""

import math

from smcp.algebra.lanczos import FAILURE
from smcp.checking import dimacs
from smcp.checking.verdict import CERTIFICATE_ERRORS, Verdict
from smcp.driver import advice
from smcp.driver.run import Run
from smcp.hermitian_result import HermitianResult
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import INFEASIBLE, STALLED, Status, exchanged

HUGE = f"the solution is huge beside the data, {advice.SENSITIVE}"
BY_LANCZOS = (
    "the slack's Cholesky factor does not fit in memory, so its least eigenvalue is bounded by Lanczos steps, "
    f"which fail with probability under {FAILURE:g}"
)


def of_run(run: Run) -> Result:
    record = run.record
    outcome = record.conclusion()
    verdict = outcome.verdict
    is_stall = outcome.reason and verdict.status in STALLED
    rays = [result(record.problem, verdict._replace(point=ray), outcome.method, outcome.kkt) for ray in outcome.chain]
    return result(
        record.problem,
        verdict,
        outcome.method,
        outcome.kkt,
        outcome.reason if is_stall else "",
        outcome.remark,
        advice.in_words(outcome, run) if is_stall else "",
        record.note,
        iterations=run.budget.iterations,
        seconds=run.budget.seconds,
        precision=outcome.precision,
        chain=tuple(rays),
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
    if verdict.accuracy.is_huge and has_value and not any(advice.GROWING in part for part in parts):
        parts.append(HUGE)
    if verdict.accuracy.probabilistic:
        parts.append(BY_LANCZOS)
    return "; ".join(parts)
