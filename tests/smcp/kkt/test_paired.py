"""The factorisation for crowded cores, against LAPACK's."""

import numpy as np
import pytest
from scipy import linalg

import smcp
from smcp.kkt import paired
from smcp.runtime import parallel


def definite(n, dtype):
    A = np.random.default_rng(n).normal(size=(n, 2 * n))
    return np.asfortranarray(A @ A.T / n, dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n", [1, 5, 37, 300])
def test_the_factor_replaces_the_lower_triangle_alone(n, dtype, monkeypatch):
    monkeypatch.setattr(parallel, "SPLIT_SECONDS", 0.0)
    M = definite(n, dtype)
    with parallel.team(2):
        assert paired.factor(L := M.copy("F"))
    assert np.tril(L) == pytest.approx(linalg.cholesky(M, lower=True), abs=100 * float(np.finfo(dtype).eps))
    assert np.array_equal(np.triu(L, 1), np.triu(M, 1))


@pytest.mark.parametrize("entry", [-1.0, np.nan])
def test_a_failure_leaves_the_upper_triangle_and_the_diagonal(entry):
    M = definite(40, float)
    M[30, 30] = entry
    assert not paired.factor(L := M.copy("F"))
    assert np.array_equal(np.triu(L), np.triu(M), equal_nan=True)


def test_a_solve_through_it_agrees(monkeypatch):
    problem = smcp.generators.max_cut(n=60)
    usual = smcp.solve(problem, method="symmetric")
    monkeypatch.setattr(paired, "is_worthwhile", lambda order: True)
    result = smcp.solve(problem, method="symmetric")
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(usual.primal_objective, rel=1e-6)
