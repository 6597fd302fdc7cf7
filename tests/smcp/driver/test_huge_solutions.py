"""Feasible programs that a change of their matrix by a tiny fraction would make infeasible."""

import numpy as np
import pytest

import smcp

N, M = 30, 20


def barely_feasible(seed, margin):
    """Ax = b with x >= 0. Without the margin y is a certificate; with it x + d / margin is a solution."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((M, N)) * (rng.random((M, N)) < 0.3)
    y = rng.standard_normal(M)
    d = rng.uniform(0.5, 1, N) * (np.arange(N) >= N // 2)
    z = rng.uniform(0.5, 1, N) * (d == 0)
    A -= np.outer(A @ d, d) / (d @ d)
    A += np.outer(y, z - A.T @ y) / (y @ y)
    b = rng.standard_normal(M)
    b -= y * (b @ y + 1) / (y @ y)
    x = rng.uniform(0.5, 1, N)
    A += margin * np.outer(b - A @ x, d) / (d @ d)
    return np.zeros(N), -np.eye(N), np.zeros(N), None, A, b


@pytest.mark.parametrize("settings", [{}, {"precision": "double"}], ids=str)
@pytest.mark.parametrize("margin", [1e-7, 1e-8, 1e-9, 1e-10])
def test_a_huge_solution_is_not_taken_for_a_certificate(margin, settings):
    statuses = {smcp.conelp(*barely_feasible(seed, margin), **settings).status for seed in range(10)}
    assert "primal_infeasible" not in statuses


def test_the_solution_is_found_where_doubles_can_hold_it():
    for seed in range(10):
        result = smcp.conelp(*barely_feasible(seed, 3e-8))
        assert result.status == "optimal"
        assert result.x.max() > 1e6


def test_without_a_margin_the_certificate_stands():
    assert {smcp.conelp(*barely_feasible(seed, 0)).status for seed in range(10)} == {"primal_infeasible"}


@pytest.mark.parametrize("cone", ["exponential", "power", "second-order"])
@pytest.mark.parametrize("seed", range(4))
def test_a_ray_that_rounding_keeps_from_improving_is_a_certificate(cone, seed):
    """The conflict is slight beside the loose bounds, so the ray is long, and its rounding large for its gain."""
    cp = pytest.importorskip("cvxpy")
    rng = np.random.default_rng(seed)
    x = cp.Variable(12, bounds=[-50, 50])
    size = rng.uniform(1, 3)
    conflict = {
        "exponential": [cp.exp(x[2]) <= x[0], x[2] >= np.log(size) + 0.1],
        "power": [cp.PowCone3D(x[0], x[1], x[2], 0.3), x[2] >= size + 0.1],
        "second-order": [cp.norm(x[2:4]) <= x[0], x[2] >= size + 0.1],
    }[cone]
    loose = [rng.normal(size=(15, 12)) @ x <= 1000, cp.norm(x) <= 200]
    problem = cp.Problem(cp.Minimize(0), [x[:2] <= size, *loose, *conflict])
    problem.solve(solver=smcp.CvxpySolver(), precision="double")
    assert problem.status == "infeasible"


def test_a_named_kkt_solver_is_left_to_settle_a_doubt():
    statuses = {smcp.conelp(*barely_feasible(seed, 1e-9), kkt="sparse").status for seed in range(10)}
    assert "primal_infeasible" not in statuses


def test_a_certificate_that_nothing_can_settle_has_a_warning(monkeypatch):
    monkeypatch.setattr("smcp.driver.attempts.AFFORDABLE", 0)
    monkeypatch.setattr("smcp.driver.attempts.SMALL_WORK", 0)
    results = [smcp.conelp(*barely_feasible(seed, 1e-10)) for seed in range(10)]
    messages = [result.message for result in results if result.status == "primal_infeasible"]
    assert messages
    assert all("a huge solution is not ruled out" in message for message in messages)
