import math
from types import SimpleNamespace

import pytest

import smcp
from bench.suites import choice
from bench.workers import turns


def test_a_method_without_an_answer_sits_out_and_the_others_get_their_medians(monkeypatch):
    calls = []

    def solve(problem, method, time_limit):
        calls.append((method, time_limit))
        if method == "conversion":
            raise smcp.InputError("too large")
        seconds = {"auto": 2.0, "symmetric": 0.1, "chordal": 1.0 if len(calls) > 4 else 0.01}[method]
        errors = [1e-3 if method == "symmetric" else -1e-8]
        return SimpleNamespace(status="inaccurate", dimacs=errors, certificate_error=None, solve_seconds=seconds)

    monkeypatch.setattr(smcp, "solve", solve)
    assert turns.median_times(None, 1e-6, {}) == {"auto": 2.0, "chordal": 1.0}
    assert calls.count(("symmetric", 4.0)) == calls.count(("conversion", 4.0)) == 1
    assert calls.count(("auto", math.inf)) == calls.count(("chordal", 4.0)) > turns.FEWEST_ROUNDS


@pytest.mark.parametrize(
    ("times", "ratio"),
    [({"auto": 3.0, "chordal": 2.0, "conversion": 6.0}, 1.5), ({"auto": 3.0}, 0.0), ({"symmetric": 1.0}, math.nan)],
)
def test_the_default_is_set_against_the_best_forced_method(times, ratio):
    assert choice._ratio(times) == pytest.approx(ratio, nan_ok=True)
