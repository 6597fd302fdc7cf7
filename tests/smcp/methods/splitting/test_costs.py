import itertools
import tracemalloc

import networkx as nx
import numpy as np
import pytest

import smcp
from smcp import generators
from smcp.driver.plan import Plan
from smcp.models.theta import theta_problem
from smcp.runtime import parallel
from smcp.settings import Settings


def hermitian(n=40):
    parts = np.random.default_rng(0).normal(size=(2, n, n))
    C = parts[0] + 1j * parts[1]
    return smcp.standard_form(C + C.conj().T, [np.diag(row) for row in np.eye(n)], np.ones(n))


PROBLEMS = {
    "dense": lambda: theta_problem(nx.gnp_random_graph(120, 0.4, seed=1)),
    "cliques": lambda: generators.torus(3, 100),
    "hermitian": hermitian,
}


def method_for(problem):
    return Plan(problem, Settings(method="splitting")).method


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_work_that_is_counted_is_that_which_was_foreseen(name):
    method = method_for(PROBLEMS[name]())
    work = [candidate.work for candidate in itertools.islice(method.iterates(), 6)]
    assert work[0] == pytest.approx(method.shape.set_up + method.shape.iteration, rel=0.3)
    assert np.diff(work) == pytest.approx(method.shape.iteration, rel=0.3)


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_estimate_foresees_the_rows_without_making_them(name):
    method = method_for(PROBLEMS[name]())
    method.estimate()
    assert "reduction" not in vars(method.blocks)
    assert method.shape.rows == method.vectorisation.cone.size


def test_the_peak_of_memory_is_near_its_estimate():
    problem = PROBLEMS["dense"]()
    tracemalloc.start()
    try:
        smcp.solve(problem, method="splitting", max_iterations=25)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0.7 < peak / method_for(problem).estimate().memory < 1.3


def test_a_paused_attempt_holds_no_threads(monkeypatch):
    monkeypatch.setattr(parallel, "WIDE_SECONDS", 0)
    monkeypatch.setattr(parallel, "available_cores", lambda: 2)
    with parallel.team(2):
        candidates = method_for(PROBLEMS["dense"]()).iterates()
        next(candidates)
        assert not parallel._team.get().wide


def test_the_set_up_heeds_the_time_limit():
    method = method_for(PROBLEMS["dense"]())
    with parallel.team(1, deadline=0), pytest.raises(TimeoutError):
        next(method.iterates())
    assert "vectorisation" not in vars(method)
