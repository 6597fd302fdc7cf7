"""Graph bisection by the sweeps, beside the interior-point method and a closed form."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg

import smcp
from smcp.methods.low_rank.balance import Balance

N = 44


def laplacian(graph):
    return nx.laplacian_matrix(graph).toarray() / 4


def bisection(C, a, bound, slack=0):
    """Minimise C.X subject to a unit diagonal and a'Xa + slack t = bound, with t >= 0."""

    def blocks(M, t=0.0):
        return [M, np.array([t], float)] if slack else M

    A = [*(blocks(np.diag(e)) for e in np.eye(len(C))), blocks(np.outer(a, a), slack)]
    return smcp.standard_form(blocks(C), A, np.append(np.ones(len(C)), bound))


@pytest.fixture
def restorations(monkeypatch):
    """An item for each point that came from sweeps with the constraint taken out."""
    calls, restored = [], Balance.restored
    monkeypatch.setattr(Balance, "restored", lambda *arguments: (calls.append(1), restored(*arguments))[1])
    return calls


@pytest.mark.parametrize(
    ("weighted", "bound", "slack"),
    [(False, 0, 0), (False, 100, 0), (True, 100, 0), (False, 100, 1), (False, 2 * N**2, 1), (True, 100, -2)],
    ids=["even", "uneven", "weighted", "at most", "at most, inactive", "at least, inactive"],
)
def test_the_sweeps_agree_with_the_interior_point_method(restorations, weighted, bound, slack):
    a = np.random.default_rng(0).uniform(0.5, 2, N) if weighted else np.ones(N)
    C = laplacian(nx.gnm_random_graph(N, 3 * N, seed=0))
    problem = bisection(C, a, bound, slack)
    result, reference = (smcp.solve(problem, method=method, tol=1e-6) for method in ("low-rank", "symmetric"))
    assert (result.status, result.method, reference.status) == ("optimal", "low-rank", "optimal")
    assert restorations
    assert result.primal_objective == pytest.approx(reference.primal_objective, rel=1e-5, abs=1e-5)
    X, y = result.completion(0), result.y
    assert X.diagonal() == pytest.approx(1, abs=1e-5)
    excess = a @ X @ a - bound
    assert (excess * np.sign(slack) if slack else abs(excess)) < 1e-5 * (1 + bound)
    assert linalg.eigvalsh(C - np.diag(y[:-1]) - y[-1] * np.outer(a, a))[0] > -1e-5


def test_the_bisection_of_a_cycle_has_its_eigenvalue_bound(restorations):
    result = smcp.solve(bisection(laplacian(nx.cycle_graph(N)), np.ones(N), 0), method="low-rank", tol=1e-6)
    assert (result.status, bool(restorations)) == ("optimal", True)
    assert result.primal_objective == pytest.approx(N * np.sin(np.pi / N) ** 2, abs=1e-5)


def test_a_negative_bound_is_not_taken_for_a_balance():
    C = laplacian(nx.cycle_graph(N))
    assert Balance.of(bisection(C, np.ones(N), 9)).bound == pytest.approx(9)
    assert Balance.of(bisection(C, np.ones(N), -9)) is None


@pytest.mark.parametrize(("bound", "slack"), [(100, 0), (900, -1)], ids=["equal", "at least"])
def test_a_constraint_that_pushes_the_moment_outwards(bound, slack):
    problem = bisection(-laplacian(nx.gnm_random_graph(N, 3 * N, seed=0)), np.ones(N), bound, slack)
    result, reference = (smcp.solve(problem, method=method, tol=1e-6) for method in ("low-rank", "symmetric"))
    assert (result.status, result.method) == ("optimal", "low-rank")
    assert result.primal_objective == pytest.approx(reference.primal_objective, rel=1e-5)
