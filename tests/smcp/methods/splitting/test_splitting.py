import networkx as nx
import numpy as np
import pytest
from scipy import linalg

import smcp
from chompack import CliqueTree
from chompack.numeric.quasidefinite import QuasiDefinite
from smcp import generators
from smcp.cones import registry
from smcp.driver.plan import Plan
from smcp.methods.splitting import parameters
from smcp.models.theta import theta_problem
from smcp.problem import Family
from smcp.settings import Settings

CONES = {
    "linear": lambda: registry.cone(Family("l", np.ones(9, np.intp))),
    "second-order": lambda: registry.cone(Family("q", np.array([1, 2, 3, 3, 3, 3, 7], np.intp))),
    "dense": lambda: registry.DENSE(CliqueTree.from_blocks([1, 2, 5, 40, 9])),
}


@pytest.mark.parametrize("shift", [-9, -5, -0.5, 0, 0.5, 5, 9, 99])
@pytest.mark.parametrize("name", CONES)
def test_a_projection_is_optimal_and_has_its_derivative(name, shift):
    cone, rng = CONES[name](), np.random.default_rng(0)
    e, (w, u) = cone.identity(), rng.normal(size=(2, cone.size))
    s, derivative = cone.linearised(w := w + shift * e)
    assert s == pytest.approx(cone.project(w), abs=1e-11)
    assert cone.contains_dual(s + 1e-11 * e)
    assert cone.contains_dual(s - w + 1e-11 * e)
    assert s @ (s - w) == pytest.approx(0, abs=1e-9)
    assert derivative(u) == pytest.approx((cone.project(w + 1e-6 * u) - cone.project(w - 1e-6 * u)) / 2e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("status", ["optimal", "primal_infeasible", "dual_infeasible"])
@pytest.mark.parametrize(("kinds", "equalities", "rank"), [("l", 2, 0), ("q", 0, 3), ("s", 0, 0), ("lqsc", 2, 2)])
def test_every_cone_and_status(random_program, kinds, equalities, rank, status, seed):
    program = random_program(kinds, status, seed, equalities=equalities, rank=rank)
    result = smcp.coneqp(*program.arguments, method="splitting")
    assert (result.status, result.method) == (status, "splitting")
    assert program.error(result) < 1e-6


def test_a_sparse_block_is_projected_by_its_cliques():
    problem = generators.torus(3, 100)
    assert Plan(problem, Settings(method="splitting")).method.summary()["splitting"]["largest"] < 40
    result = smcp.solve(problem, method="splitting", tol=1e-5)
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(smcp.solve(problem).primal_objective, rel=1e-4)
    assert linalg.eigvalsh(result.completion())[0] > -1e-9


def test_a_warm_start_saves_iterations():
    problem = theta_problem(nx.gnp_random_graph(30, 0.4, seed=1))
    cold, rough = (smcp.solve(problem, method="splitting", tol=tol) for tol in (1e-7, 1e-5))
    warm = smcp.solve(problem, method="splitting", start=rough)
    assert (warm.status, warm.iterations < 0.7 * cold.iterations) == ("optimal", True)


@pytest.mark.parametrize("kinds", ["s", "lqs"])
def test_newton_steps_finish_what_splitting_has_barely_begun(random_program, monkeypatch, kinds):
    program = random_program(kinds, equalities=2, rank=2)
    for name, value in {"MEMORY": 1, "LONGEST_LEAP": 0, "TRIAL": 5, "CRAWL": 0, "HOPE": 1e-9}.items():
        monkeypatch.setattr(parameters, name, value)
    result = smcp.coneqp(*program.arguments, method="splitting")
    assert (result.status, program.error(result) < 1e-6) == ("optimal", True)
    monkeypatch.setattr(parameters, "TRIAL", 10**6)
    assert result.iterations < smcp.coneqp(*program.arguments, method="splitting").iterations


def test_conjugate_gradients_stand_in_for_a_factor_that_fills(random_program, monkeypatch):
    monkeypatch.setattr(parameters, "FILL", -1e6)
    program = random_program("lqs", equalities=2, rank=2)
    result = smcp.coneqp(*program.arguments, method="splitting")
    assert (result.status, result.kkt, program.error(result) < 1e-6) == ("optimal", "conjugate gradients", True)


def test_a_problem_without_cones_may_be_unbounded():
    result = smcp.coneqp([[1, 1], [1, 1]], [1, -1], method="splitting", presolve=False, max_iterations=100)
    assert result.status == "dual_infeasible"


def test_a_quadratic_objective_is_factored_only_when_sigma_changes(random_program, monkeypatch):
    calls, factor = [], QuasiDefinite.factor
    monkeypatch.setattr(QuasiDefinite, "factor", lambda *arguments: calls.append(factor(*arguments)))
    result = smcp.coneqp(*random_program("lqs", rank=2).arguments, method="splitting", presolve=False)
    assert result.status == "optimal"
    assert 0 < len(calls) <= 2 + result.iterations / parameters.FIRST_WINDOW
