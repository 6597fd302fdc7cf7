"""Solve one problem by the default, and print as JSON how long the search for symmetry took within that solve.

    symmetry.py PICKLE GIGABYTES CAP SETTINGS

The solve gets CAP seconds. SETTINGS are those of `smcp.solve`, in JSON.
"""

import json
import sys
import time

import smcp
from bench.regret import forks
from bench.workers.library import ring_theta
from smcp.presolve.symmetry.search import Search


def main(file: str, gigabytes: str, cap: str, settings: str) -> None:
    problem = forks.prepare(file, float(gigabytes))
    Search(ring_theta(7, 1)).within(1.0)  # loads the code
    advance = Search.advance
    stages: list[float] = []
    findings = []

    def timed(search: Search) -> None:
        started = time.perf_counter()
        advance(search)
        stages.append(time.perf_counter() - started)
        findings.append(search.step is not None)

    Search.advance = timed  # type: ignore[method-assign, assignment]
    result = smcp.solve(problem, time_limit=float(cap), **json.loads(settings))
    report = {
        "status": str(result.status),
        "solve_seconds": result.solve_seconds,
        "timings": {"search": sum(stages)},
        "statuses": {"search": "found" if any(findings) else "none"},
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(*sys.argv[1:])
