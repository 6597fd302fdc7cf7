"""Solve one problem by the default and then by each named method, and print every run's outcome as JSON.

    regret.py PICKLE GIGABYTES CAP LEAST SETTINGS

The default gets CAP seconds, and each named run the least time in which an earlier run was optimal. There are no named
runs if the default finds a certificate, or is optimal in under LEAST seconds.
SETTINGS are those of `smcp.solve`, in JSON.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import smcp
from bench.regret import forks
from bench.runs import FAILED, INFEASIBLE, REFUSED
from smcp.status import STALLED, Status

GRACE = 1.0  # seconds past its time limit, after which a run is killed


class Outcome(NamedTuple):
    status: str
    seconds: float
    method: str = ""
    precision: str = ""


def solve(problem: smcp.Problem, **settings: Any) -> Outcome:
    forks.warm_up({name: value for name, value in settings.items() if name in ("method", "precision")})
    try:
        result = smcp.solve(problem, **settings)
    except smcp.InputError:
        return Outcome(REFUSED, 0.0)
    return Outcome(str(result.status), result.solve_seconds, result.method, result.precision)


def capped(problem: smcp.Problem, cap: float, **settings: Any) -> Outcome:
    try:
        outcome = forks.forked(partial(solve, problem, time_limit=cap, **settings), cap + GRACE)
    except ChildProcessError:
        return Outcome(FAILED, 0.0)
    return outcome or Outcome(str(Status.TIME_LIMIT), cap)


def contest(run: Callable[..., Outcome], names: list[str], cap: float, least: float) -> dict[str, Outcome]:
    """The default's own method goes first, as it is the likeliest to lower the cap of the others."""
    default = run(cap)
    outcomes = {"default": default}
    if default.status in INFEASIBLE:
        return outcomes
    if default.status == Status.OPTIMAL:
        if default.seconds < least:
            return outcomes
        cap = default.seconds
    for name in sorted(names, key=lambda name: name != default.method):
        outcome = run(cap, **forks.NAMED[name])
        if outcome.status in STALLED and name != "extended":
            outcome = run(cap, method=name)  # which may go on in extended precision
        if outcome.status == Status.OPTIMAL:
            cap = min(cap, outcome.seconds)
        outcomes[name] = outcome
    return outcomes


def main(file: str, gigabytes: str, cap: str, least: str, settings: str) -> None:
    problem = forks.prepare(file, float(gigabytes))
    run = partial(capped, problem, **json.loads(settings))
    outcomes = contest(run, forks.candidates(problem), float(cap), float(least))
    default = outcomes["default"]
    report = {
        "status": default.status,
        "method": default.method + (", extended" if default.precision == "extended" else ""),
        "timings": {name: outcome.seconds for name, outcome in outcomes.items()},
        "statuses": {name: outcome.status for name, outcome in outcomes.items()},
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(*sys.argv[1:])
