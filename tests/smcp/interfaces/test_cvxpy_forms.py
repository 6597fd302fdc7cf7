"""CVXPY's forms reach the method that suits them."""

import numpy as np
import pytest

import smcp

cp = pytest.importorskip("cvxpy")
from bench import cvxpy_models as models  # noqa: E402


def solved(problem, **settings):
    problem.solve(solver=smcp.CvxpySolver(**settings))
    return problem.solver_stats.extra_stats


@pytest.mark.parametrize("name", ["nearest_correlation", "k_means", "sparse_pca", "matrix_completion", "robust_pca"])
def test_a_model_on_every_entry(name):
    small, large = (getattr(models, name)(n) for n in (14, 60 if name == "robust_pca" else 100))
    values = [(solved(small, method=method).status, small.value) for method in ("splitting", "symmetric")]
    assert values[0] == ("optimal", pytest.approx(values[1][1], rel=1e-6))
    result = solved(large)
    assert result.status == "optimal"
    assert result.method in ("splitting", "low-rank")


@pytest.mark.parametrize("style", [{"PSD": True}, {"symmetric": True}])
def test_a_sparse_lmi_that_is_stated_by_an_equality(style):
    n = 150
    C, y, Q = np.eye(n, k=1) + np.eye(n, k=-1), cp.Variable(n), cp.Variable((n, n), **style)
    tie = Q - cp.diag(y) + C == 0
    problem = cp.Problem(cp.Minimize(cp.sum(y)), [tie] if "PSD" in style else [tie, Q >> 0])
    result = solved(problem)
    assert (result.status, result.method in ("chordal", "low-rank", "conversion")) == ("optimal", True)
    assert problem.value == pytest.approx(2 * (n - 1))
    assert Q.value == pytest.approx(np.diag(y.value) - C, abs=1e-6)
    assert tie.dual_value.diagonal() == pytest.approx(np.ones(n), abs=1e-6)


def test_max_cut_with_a_matrix_variable_is_of_low_rank():
    W = np.triu(np.random.default_rng(0).random((400, 400)) < 0.05, 1)
    X = cp.Variable((400, 400), PSD=True)
    result = solved(cp.Problem(cp.Minimize(cp.sum(cp.multiply(W + W.T, X))), [cp.diag(X) == 1]))
    assert (result.status, result.method) == ("optimal", "low-rank")
    assert X.value.diagonal() == pytest.approx(np.ones(400))
