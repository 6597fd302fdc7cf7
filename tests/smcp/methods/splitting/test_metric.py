import numpy as np
import pytest

import smcp

cp = pytest.importorskip("cvxpy")
N = 20


def iterations(problem):
    problem.solve(solver=smcp.CvxpySolver(method="splitting", max_iterations=1000))
    assert problem.status == "optimal"
    return problem.solver_stats.num_iters


def robust_pca(least=None, bound=None):
    rng = np.random.default_rng(0)
    M = rng.normal(size=(N, 2)) @ rng.normal(size=(2, N)) + 10 * (rng.random((N, N)) < 0.05)
    if least:
        M[3, 4] = least
    L = cp.Variable((N, N))
    return cp.Problem(cp.Minimize(cp.normNuc(L) + cp.sum(cp.abs(M - L)) / N**0.5), [bound >= L] if bound else [])


def cut(diagonal):
    C = np.random.default_rng(0).normal(size=(N, N))
    np.fill_diagonal(C, diagonal)
    X = cp.Variable((N, N), PSD=True)
    return cp.Problem(cp.Maximize(cp.trace(C @ X)), [cp.diag(X) == 1])


@pytest.mark.filterwarnings("ignore:SMCP. the solution is huge")
def test_a_datum_that_is_small_by_chance_does_not_weigh_its_row():
    assert iterations(robust_pca(least=1e-6)) < 1.5 * iterations(robust_pca(least=1e-1))


def test_diagonal_costs_alone_do_not_scale_a_block():
    assert iterations(cut(np.geomspace(1e-3, 10, N))) < 2 * iterations(cut(1.0))


def test_a_far_bound_stays_scaled_down():
    assert iterations(robust_pca(bound=1e9)) < 3 * iterations(robust_pca())
