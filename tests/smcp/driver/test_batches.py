"""`Solver` and `solve_many` give the answers of `solve`."""

import _thread
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import smcp
from chompack.numeric.quasidefinite import QuasiDefinite
from smcp.builders import cone_program
from smcp.driver.budget import stop_signal
from smcp.methods.blocks import partition


def chain(seed, n=300):
    """A sparse QP, whose pattern depends on n alone."""
    rng = np.random.default_rng(seed)
    differences = sparse.diags_array(
        [rng.uniform(1, 2, n - 1), -rng.uniform(1, 2, n - 1)], offsets=[0, 1], shape=(n - 1, n)
    )
    return cone_program(rng.normal(size=n), differences, rng.uniform(0, 1, n - 1), P=sparse.eye_array(n))


def mixed():
    infeasible = cone_program([1.0], [[1.0], [-1.0]], [-1.0, -1.0])
    bands = [smcp.generators.band(n=60, m=4, w=2, seed=seed) for seed in range(2)]
    return [chain(0), chain(1), infeasible, *bands, chain(2, 200), chain(3)]


def outcome(result):
    return result.status, result.iterations, result.primal_objective, result.x.tobytes()


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(None) or function(*arguments))
    return calls


def test_a_solver_answers_as_solve_does_whatever_came_before():
    solver = smcp.Solver(tol=1e-8)
    for problem in mixed() * 2:
        assert outcome(solver.solve(problem)) == outcome(smcp.solve(problem, tol=1e-8))


def test_a_solver_analyses_a_pattern_once(monkeypatch):
    analyses, solver = counted(monkeypatch, QuasiDefinite, "from_entries"), smcp.Solver()
    for seed, n, expected in ((0, 300, 1), (1, 300, 1), (2, 200, 2), (3, 200, 2)):
        assert solver.solve(chain(seed, n)).status == "optimal"
        assert len(analyses) == expected


def test_a_solver_keeps_a_clique_tree(monkeypatch):
    embeddings, solver = counted(monkeypatch, partition, "_embed"), smcp.Solver(method="chordal")
    for seed in range(3):
        assert solver.solve(smcp.generators.band(n=60, m=4, w=2, seed=seed)).status == "optimal"
    assert len(embeddings) == 1


def test_a_solver_takes_settings_for_one_solve_and_survives_a_pickle():
    solver = pickle.loads(pickle.dumps(smcp.Solver(max_iterations=2)))
    assert solver.solve(chain(0), max_iterations=50).status == "optimal"
    assert solver.solve(chain(0)).status == "iteration_limit"
    with pytest.raises(smcp.InputError, match="unknown setting 'tolerance'"):
        smcp.Solver(tolerance=1)


def test_threads_may_share_a_solver():
    problems = [chain(seed) for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(smcp.Solver().solve, problems))
    assert list(map(outcome, found)) == [outcome(smcp.solve(problem)) for problem in problems]


@pytest.mark.parametrize("threads", [None, 1, 8])
def test_a_batch_comes_back_in_order(threads):
    problems = mixed()
    found = smcp.solve_many(iter(problems), threads=threads)
    assert list(map(outcome, found)) == [outcome(smcp.solve(problem)) for problem in problems]
    assert smcp.solve_many([]) == []


@pytest.mark.parametrize(
    ("bad", "settings", "cause"),
    [
        ("a file", {}, "takes a Problem"),
        (replace(chain(0), c=np.full(300, np.nan)), {}, "c contains NaN"),
        (replace(chain(0), h=np.ones(3)), {}, "sizes of its arrays"),
        (chain(0), {"method": "barrier"}, "cone constraints only"),
    ],
)
def test_a_bad_problem_is_named_before_anything_is_solved(bad, settings, cause):
    good, seen = smcp.generators.band(n=10, m=2, w=1), []
    with pytest.raises(smcp.InputError, match=f"^problem 2: .*{cause}"):
        smcp.solve_many([good, good, bad], callback=seen.append, **settings)
    assert not seen


def test_one_problem_is_no_batch():
    with pytest.raises(smcp.InputError, match="takes a list of problems, not Problem"):
        smcp.solve_many(chain(0))


def test_ctrl_c_returns_what_is_done():
    begun, problems = [], [chain(seed) for seed in range(6)]

    def interrupt_the_third(progress):
        if progress.iteration == 0:
            begun.append(None)
        if len(begun) == 3 and progress.iteration == 2:
            _thread.interrupt_main()
            assert stop_signal.get().wait(20)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores the signal
    try:
        found = smcp.solve_many(problems, threads=1, callback=interrupt_the_third)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert [result.status for result in found] == ["optimal"] * 2 + ["interrupted"] * 4
    assert [result.iterations for result in found[2:]] == [2, 0, 0, 0]


def test_a_callback_stops_its_own_solve_alone_and_its_error_is_raised():
    found = smcp.solve_many([chain(0), chain(1), chain(2)], callback=lambda progress: progress.iteration == 1)
    assert [(result.status, result.iterations) for result in found] == [("interrupted", 1)] * 3
    with pytest.raises(KeyError):
        smcp.solve_many([chain(0), chain(1)], callback=lambda progress: {}[0])


def test_a_batch_needs_no_spare_thread(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert [result.status for result in smcp.solve_many([chain(0), chain(1)])] == ["optimal"] * 2


@pytest.mark.parametrize("seed", range(2))
def test_watching_a_solve_changes_nothing(seed):
    """The loop passes over iterates only when nobody asks to see them."""
    rng = np.random.default_rng(seed)
    G = rng.normal(size=(12, 6))
    problems = [*mixed(), cone_program(rng.normal(size=6), G, rng.normal(size=12), {"l": 3, "q": [3], "ep": 2})]
    for problem in problems:
        for settings in ({}, {"max_iterations": 3 + seed}, {"tol": 1e-18}):
            watched = smcp.solve(problem, callback=lambda _: None, precision="double", **settings)
            assert outcome(smcp.solve(problem, precision="double", **settings)) == outcome(watched)
