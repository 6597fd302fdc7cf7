"""Time every method on one problem, by turns, so that the machine's drift falls on all alike.

    turns.py SOURCE SETTINGS ERROR

SOURCE is a file, or a generator's keywords in JSON. SETTINGS are those of `smcp.solve`, in JSON. The output has the
median time of each method that reaches ERROR or a certificate.
"""

import json
import math
import statistics
import sys
import time
from typing import Any

import smcp

METHODS = ("auto", "symmetric", "chordal", "conversion")
FEWEST_ROUNDS, MOST_ROUNDS = 3, 15
SECONDS = 3.0  # no more than the fewest rounds start after this long
PATIENCE = 2.0  # a forced method is stopped at this many times the default's time in the same round,
CHANCES = 2  # and sits out after so many rounds without an answer


def seconds(problem: smcp.Problem, error: float, **settings: Any) -> float:
    """Infinite if the solve gives no answer."""
    try:
        result = smcp.solve(problem, **settings)
    except smcp.InputError:
        return math.inf
    reached = max(map(abs, result.dimacs)) if result.certificate_error is None else result.certificate_error
    return result.solve_seconds if reached <= error and result.status != "time_limit" else math.inf


def median_times(problem: smcp.Problem, error: float, settings: dict[str, Any]) -> dict[str, float]:
    times: dict[str, list[float]] = {method: [] for method in METHODS}
    started = time.perf_counter()
    for turn in range(MOST_ROUNDS):
        if turn >= FEWEST_ROUNDS and time.perf_counter() - started > SECONDS:
            break
        limit = None
        for method, own in times.items():
            if turn < CHANCES or min(own) < math.inf:
                own.append(seconds(problem, error, method=method, time_limit=limit, **settings))
                if method == "auto" and own[-1] < math.inf:
                    limit = PATIENCE * own[-1]
    medians = {method: statistics.median_low(own) for method, own in times.items()}
    return {method: median for method, median in medians.items() if median < math.inf}


def main(source: str, settings: str, error: str) -> None:
    if source.startswith("{"):
        keywords = json.loads(source)
        problem = getattr(smcp.generators, keywords.pop("family"))(**keywords)
    else:
        problem = smcp.read(source)
    print(json.dumps({"status": "timed", "timings": median_times(problem, float(error), json.loads(settings))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
