"""What the message suspects after a stall, and what it says to try: nothing that has been tried."""

import math
from contextlib import suppress
from dataclasses import replace

from scipy import sparse

from smcp.checking.verdict import Check, Verdict
from smcp.driver.record import Outcome
from smcp.driver.run import Run
from smcp.methods import registry
from smcp.methods.protocol import Advice, Remedy
from smcp.problem import Problem
from smcp.settings import Settings
from smcp.status import Status

EXTREME = 1e15  # data of this size, or of its reciprocal, is the first suspect
SENSITIVE = "so the value is sensitive: it may be further off than the errors suggest"
UNPURSUED = "the certificate meets the tolerance but could not be sharpened, so a huge solution is not ruled out"
GROWING = f"the iterates were still growing, {SENSITIVE}"


def in_words(outcome: Outcome, run: Run) -> str:
    """Where `auto` has chosen a method that did not suit, the advice is that of the latest stall."""
    suspicion, remedies, if_named = outcome.advice
    if if_named and run.plan.is_free and run.record.stall is not None:
        suspicion, remedies, if_named = run.record.stall.advice
    if Remedy.EXTENDED in remedies and not _extended_applies(run):
        remedies = tuple(remedy for remedy in remedies if remedy != Remedy.EXTENDED)
    if run.plan.settings.method != "auto":
        remedies = (*if_named, *remedies)
    if run.budget.iterations >= run.budget.max_iterations:
        remedies = ("a higher max_iterations", *remedies)
    untried = [_specific(remedy, outcome.verdict) for remedy in remedies if remedy not in run.record.tried]
    parts = [suspicion] if suspicion else []
    if untried:
        parts.append(f"try {', or '.join(untried)}")
    words = ": ".join(parts)
    refusal = run.record.refusal
    if refusal is not None and run.record.stall is None:
        return f"{words}; the interior-point method did not run, as {refusal}"
    return words


def _specific(remedy: str, verdict: Verdict) -> str:
    """A looser tolerance is named, where the point meets one that is of use."""
    if remedy != Remedy.LOOSER or verdict.status != Status.INACCURATE or not 0 < verdict.accuracy.worst < 1:
        return remedy
    return f"{remedy}, such as {10.0 ** math.ceil(math.log10(verdict.accuracy.worst)):.0e}"


def _extended_applies(run: Run) -> bool:
    plan = run.plan
    if Remedy.EXTENDED in run.record.tried or plan.algorithm is not None or not plan.settings.admits_extended:
        return False
    with suppress(KeyboardInterrupt, TimeoutError, MemoryError):
        return not replace(plan, algorithm=registry.EXTENDED).cost.obstacle
    return False


def for_memory(settings: Settings) -> str:
    if settings.method != "auto":
        return "the method 'auto', or more memory"
    return "more memory" if settings.kkt == "auto" else "the KKT solver 'auto', or more memory"


def of_runaway(problem: Problem, objective_falls: bool) -> Advice:
    """The objective is that of the side of x."""
    if objective_falls != problem.standard:
        return Advice("the problem appears to be unbounded, though along no ray", ("bounding the variables",))
    suspicion = "the problem appears to be infeasible, though points come arbitrarily near"
    return Advice(suspicion, ("loosening a constraint",))


def of_units(check: Check, verdict: Verdict) -> Advice | None:
    """If the units of the data are to blame."""
    if verdict.accuracy.worst <= check.tol:
        outside = "x is just outside the domain of a logarithm, a root or a power"
        return Advice(f"the errors are within the tolerance, but {outside}")
    if verdict.accuracy.componentwise <= min(check.tol, verdict.accuracy.normwise / 100):
        cause = "each residual is within the tolerance of its own terms, but those dwarf the data"
        return Advice(cause, ("units in which the solution is nearer 1",))
    extreme = _most_extreme_size(check.problem)
    if 1 / EXTREME <= extreme <= EXTREME:
        return None
    return Advice(f"the data has entries of size {extreme:.0e}", ("units that bring them nearer 1",))


def _most_extreme_size(problem: Problem) -> float:
    """Of the largest entries of the problem's vectors and matrices, the furthest from 1. An operator has none."""
    matrices = [matrix.data for matrix in (problem.G, problem.A, problem.P) if isinstance(matrix, sparse.csc_array)]
    sizes = [abs(part).max(initial=0) for part in (problem.c, problem.h, problem.b, *matrices)]
    return max(filter(None, sizes), key=lambda size: abs(math.log(size)), default=1)
