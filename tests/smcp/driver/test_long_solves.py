"""Stopping a solve at any stage, resuming it, and making many in a row."""

import gc
import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp import formats
from smcp.builders import cone_program
from smcp.checking import dimacs as accuracy
from smcp.checking.verdict import Check
from smcp.kkt.cholesky import Normal
from smcp.methods import protocol
from smcp.methods.blocks import representation
from smcp.methods.interior import method as interior
from smcp.methods.protocol import Stalled
from smcp.runtime import limits, parallel

BAND = smcp.generators.band(n=100, m=8, w=2)
STOPS = pytest.mark.parametrize("status", ["interrupted", "time_limit"])


@pytest.fixture
def at_call(monkeypatch):
    """End the nth call of a function by Ctrl-C, by the clock's passing a time limit of an hour, or by a stall."""
    clock = time.perf_counter

    def arrange(owner, name, n, event):
        function, calls = getattr(owner, name), []

        def wrapped(*arguments, **keywords):
            calls.append(None)
            if len(calls) == n and event == "time_limit":
                monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3600)
                parallel.checkpoint()
            elif len(calls) == n:
                raise KeyboardInterrupt if event == "interrupted" else Stalled("it was told to")
            return function(*arguments, **keywords)

        monkeypatch.setattr(owner, name, wrapped)

    return arrange


@STOPS
def test_a_stop_inside_an_iteration_returns_the_best_iterate(at_call, status):
    expected = smcp.solve(BAND, max_iterations=4)
    at_call(Normal, "assemble", 5, status)
    result = smcp.solve(BAND, time_limit=3600)
    assert (result.status, result.iterations, result.dimacs) == (status, 4, expected.dimacs)


@STOPS
@pytest.mark.parametrize(
    ("owner", "stage"), [(protocol, "presolve"), (representation, "partition"), (interior, "Choice")]
)
def test_a_stop_before_the_first_iterate_can_be_saved_and_resumed(at_call, tmp_path, owner, stage, status):
    at_call(owner, stage, 1, status)
    result = smcp.solve(BAND, time_limit=3600)
    assert (result.status, result.iterations, result.primal_objective) == (status, 0, 0)
    formats.write_solution(BAND, result._point, tmp_path / "saved")
    assert smcp.solve(BAND, start=tmp_path / "saved").dimacs == smcp.solve(BAND).dimacs


@STOPS
def test_an_early_stop_keeps_the_start(at_call, status):
    start = smcp.solve(BAND, max_iterations=5)
    at_call(representation, "partition", 1, status)
    result = smcp.solve(BAND, start=start, time_limit=3600)
    assert (result.status, result.dimacs) == (status, start.dimacs)


def test_ctrl_c_while_the_answer_is_judged_does_not_lose_it(at_call):
    expected = smcp.solve(BAND, max_iterations=4)
    at_call(Check, "verdict", 1, "interrupted")
    result = smcp.solve(BAND, max_iterations=4)
    assert (result.status, result.dimacs) == ("interrupted", expected.dimacs)


def test_a_timeout_of_the_users_own_reaches_the_caller():
    def callback(progress):
        raise TimeoutError("the database is slow")

    with pytest.raises(TimeoutError, match="database"):
        smcp.solve(BAND, callback=callback, time_limit=3600)


def test_a_second_attempt_counts_on(at_call):
    at_call(Normal, "assemble", 4, "stall")
    seen = []
    result = smcp.solve(BAND, callback=lambda progress: seen.append(progress.iteration))
    assert (result.status, result.method) == ("optimal", "symmetric")
    assert seen == list(range(result.iterations + 1))


@STOPS
def test_a_stop_between_attempts_keeps_the_first(at_call, status):
    expected = smcp.solve(BAND, max_iterations=4)
    at_call(Normal, "assemble", 5, "stall")
    at_call(representation, "partition", 2, status)
    result = smcp.solve(BAND, time_limit=3600)
    assert (result.status, result.iterations, result.dimacs) == (status, 4, expected.dimacs)


def test_a_second_attempt_that_cannot_fit_keeps_the_first(at_call, monkeypatch):
    at_call(Normal, "assemble", 3, "stall")
    result = smcp.solve(
        BAND, precision="double", callback=lambda _: monkeypatch.setattr(interior, "available_bytes", lambda: 1)
    )
    assert (result.status, result.iterations) == ("numerical_error", 2)
    assert result.message.startswith("it was told to; ")


def test_cones_too_long_for_the_blas_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BLAS_ROWS", 100)
    with pytest.raises(smcp.InputError, match=r"entries that the cones store .* limit of 100"):
        smcp.solve(BAND, method="chordal")


def equipartition(rng, n=30):
    """A face and a dependent constraint, both of which presolve removes."""
    C, units = rng.normal(size=(n, n)), [np.diag(row) for row in np.eye(n)]
    return smcp.standard_form(C + C.T, [np.eye(n), *units, np.ones((n, n))], [n, *np.ones(n), 0])


def paired_program(rng, n=12):
    """Each variable is split in two, and an equality is written as two inequalities."""
    G, row, split = rng.normal(size=(40, n)), rng.normal(size=(1, n)), np.hstack([np.eye(n), -np.eye(n)])
    rows = sparse.vstack([sparse.csr_array(np.vstack([G, row, -row]) @ split), -sparse.eye_array(2 * n)])
    return cone_program(-rng.random(40) @ G @ split, rows, np.r_[np.ones(40), 0.1, -0.1, np.zeros(2 * n)])


@pytest.mark.parametrize("make", [equipartition, paired_program])
def test_a_start_is_carried_through_presolve(make):
    problem = make(np.random.default_rng(0))
    cold = smcp.solve(problem)
    assert smcp.solve(problem, start=cold).iterations == 0
    resumed = smcp.solve(problem, start=smcp.solve(problem, max_iterations=cold.iterations - 2))
    nearby = smcp.solve(replace(problem, c=1.001 * problem.c), start=cold)
    for result in (resumed, nearby):
        assert result.status == "optimal"
        assert result.iterations <= 2 * cold.iterations / 3


@pytest.mark.parametrize("name", ["control2", "theta1", "truss5"])
def test_real_problems_resume_from_a_file_and_start_warm(shared_data, name, tmp_path):
    problem = smcp.read(shared_data / "sdplib" / f"{name}.dat-s")
    cold = smcp.solve(problem)
    stopped = smcp.solve(problem, max_iterations=2 * cold.iterations // 3)
    formats.write_solution(problem, stopped._point, tmp_path / "saved")
    noise = 1 + 1e-3 * np.random.default_rng(0).normal(size=len(problem.c))
    nearby = replace(problem, c=noise * problem.c)
    for changed, start in (problem, tmp_path / "saved"), (nearby, cold):
        result = smcp.solve(changed, start=start)
        assert max(map(abs, accuracy.dimacs(changed, result._point))) <= 1e-7
        assert result.iterations < cold.iterations


def test_a_solution_saved_on_its_pattern_is_still_completed(tmp_path):
    formats.write_solution(BAND, smcp.solve(BAND)._point, tmp_path / "saved", "none")
    result = smcp.solve(BAND, start=tmp_path / "saved")
    assert (result.status, result.iterations) == ("optimal", 0)
    assert np.linalg.eigvalsh(result.completion())[0] > -1e-9


def test_a_start_from_another_pattern_is_not_taken_for_the_answer():
    """The path's solution has X13 = 1, unstored. Read as 0, it would seem to meet the new constraint X13 = 0."""
    path, units = np.eye(3, k=1) + np.eye(3, k=-1), [np.diag(row) for row in np.eye(3)]
    first = smcp.solve(smcp.standard_form(path, [*units, 0 * path], [1, 1, 1, 0]))
    corners = smcp.standard_form(path, [*units, np.eye(3, k=2) + np.eye(3, k=-2)], [1, 1, 1, 0])
    assert smcp.solve(corners, start=first).primal_objective == pytest.approx(-np.sqrt(8), rel=1e-6)
    with pytest.raises(smcp.InputError, match="other sizes"):
        smcp.solve(smcp.standard_form([np.eye(2), np.eye(1)], [[np.eye(2), None]] * 4, [1] * 4), start=first)


def test_solves_in_a_row_leave_nothing_behind():
    """`python -m bench leaks` makes a thousand, and sees the kernels' own allocations too."""

    def held_after(count):
        for seed in range(count):
            smcp.solve(smcp.generators.band(n=300, m=3, w=2, seed=seed), max_iterations=1)
        gc.collect()
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()  # it holds attributes' names
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = held_after(3), held_after(10)
    finally:
        tracemalloc.stop()
    assert late - early < 10 * 8 * 300  # less than one vector a solve
