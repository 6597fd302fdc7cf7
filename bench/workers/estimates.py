"""Print as JSON what each method estimates for one problem, and what it then takes.

    estimates.py PICKLE GIGABYTES CAP SETTINGS

Each method gets CAP seconds. SETTINGS are those of `smcp.solve`, in JSON.
"""

import json
import sys
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

import smcp
from bench.regret import forks
from smcp.driver.plan import Plan
from smcp.methods.protocol import Cost
from smcp.settings import Settings

GRACE = 3.0  # seconds past its time limit, after which a run is killed


def estimate(problem: smcp.Problem, settings: dict[str, Any]) -> Cost | None:
    """None if the method does not apply."""
    try:
        with np.errstate(all="ignore"):
            cost = Plan(problem, Settings(**settings)).cost
    except smcp.InputError:
        return None
    return None if cost.obstacle else cost


def measure(problem: smcp.Problem, name: str, settings: dict[str, Any]) -> tuple[str, float, int]:
    """The status, the seconds and the peak of the resident bytes above those before the solve."""
    forks.warm_up(forks.NAMED[name])
    baseline = forks.forget_peak()
    result = smcp.solve(problem, **settings)
    return str(result.status), result.solve_seconds, forks.peak_bytes() - baseline


def main(file: str, gigabytes: str, time_cap: str, common: str) -> None:
    problem = forks.prepare(file, float(gigabytes))
    cap = float(time_cap)
    figures: dict[str, float] = {}
    statuses: dict[str, str] = {}
    for name in forks.candidates(problem):
        settings = json.loads(common) | forks.NAMED[name] | {"time_limit": cap, "symmetry": False}
        statuses[name] = "failed"
        with suppress(ChildProcessError):
            cost = forks.forked(partial(estimate, problem, settings), cap + GRACE)
            measured = cost and forks.forked(partial(measure, problem, name, settings), cap + GRACE)
            if not (cost and measured):
                del statuses[name]
                continue
            statuses[name], seconds, peak = measured
            figures |= {f"{name} work": cost.work, f"{name} seconds": seconds}
            figures |= {f"{name} memory": cost.memory, f"{name} peak": peak}
    print(json.dumps({"status": "timed", "timings": figures, "statuses": statuses}))


if __name__ == "__main__":
    main(*sys.argv[1:])
