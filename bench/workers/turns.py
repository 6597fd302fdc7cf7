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
from collections.abc import Iterable
from typing import Any

import smcp
from bench.workers.library import generate

METHODS = ("auto", "symmetric", "chordal", "conversion")
FEWEST_ROUNDS, MOST_ROUNDS = 3, 15
SECONDS = 2.0  # no more than the fewest rounds start after this long
PATIENCE = 2.0  # a forced method is stopped at this many times the default's time in the same round

Times = dict[str, float]


def seconds(problem: smcp.Problem, error: float, **settings: Any) -> float:
    """Infinite if the solve gives no answer."""
    try:
        result = smcp.solve(problem, **settings)
    except smcp.InputError:
        return math.inf
    reached = max(map(abs, result.dimacs)) if result.certificate_error is None else result.certificate_error
    return result.solve_seconds if reached <= error and result.status != "time_limit" else math.inf


def one_round(problem: smcp.Problem, methods: Iterable[str], error: float, settings: dict[str, Any]) -> Times:
    times: Times = {}
    for method in methods:
        limit = PATIENCE * times.get("auto", math.inf)
        times[method] = seconds(problem, error, method=method, time_limit=limit, **settings)
    return times


def median_times(problem: smcp.Problem, error: float, settings: dict[str, Any]) -> Times:
    """A first round pays for the imports and does not count. A method that gives no answer in it sits out."""
    methods = list(_answered(one_round(problem, METHODS, error, settings)))
    rounds: list[Times] = []
    started = time.perf_counter()
    while len(rounds) < (MOST_ROUNDS if time.perf_counter() - started < SECONDS else FEWEST_ROUNDS):
        rounds.append(one_round(problem, methods, error, settings))
    return _answered({method: statistics.median_low(times[method] for times in rounds) for method in methods})


def _answered(times: Times) -> Times:
    return {method: taken for method, taken in times.items() if taken < math.inf}


def main(source: str, settings: str, error: str) -> None:
    problem = generate(json.loads(source)) if source.startswith("{") else smcp.read(source)
    print(json.dumps({"status": "timed", "timings": median_times(problem, float(error), json.loads(settings))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
