"""Solve one problem by the default and verify the result, and print the bounds and both times as JSON.

    verified.py PICKLE GIGABYTES SETTINGS

SETTINGS are those of `smcp.solve`, in JSON. A pair that takes under a second is made three times, for the least times.
"""

import json
import sys
import time

import smcp
from bench.regret import forks

REPEATS = 3
SHORT = 1.0  # seconds


def main(file: str, gigabytes: str, settings: str) -> None:
    problem = forks.prepare(file, float(gigabytes))
    keywords = json.loads(settings)
    small = smcp.generators.max_cut(12)
    smcp.verify(small, smcp.solve(small))  # loads the code
    solving: list[float] = []
    verifying: list[float] = []
    while len(solving) < REPEATS and min(solving, default=0) + min(verifying, default=0) < SHORT:
        result = smcp.solve(problem, **keywords)
        started = time.perf_counter()
        bounds = smcp.verify(problem, result, threads=keywords["threads"])
        verifying.append(time.perf_counter() - started)
        solving.append(result.solve_seconds)
    statuses = {
        "lower": repr(bounds.lower),
        "upper": repr(bounds.upper),
        "infeasible": str(bounds.infeasible or ""),
        "reason": bounds.lower_reason or bounds.upper_reason,
        "solves": str(bounds.solves),
    }
    report = {"status": str(result.status), "solve_seconds": min(solving), "timings": {"verify": min(verifying)}}
    print(json.dumps(report | {"statuses": statuses}))


if __name__ == "__main__":
    main(*sys.argv[1:])
