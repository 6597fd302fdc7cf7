"""1-norm approximation, the lasso and nuclear norm approximation."""

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.models import l1_approximation, lasso, nuclear_norm_approximation


@pytest.mark.parametrize("shape", [(60, 12), (7, 1), (5, 5), (4, 9)])
def test_l1_agrees_with_clarabel(shape, rng, cp, least):
    X, d, u = rng.normal(size=shape), rng.normal(size=shape[0]), cp.Variable(shape[1])
    fit = l1_approximation(X, d)
    assert fit.status == "optimal"
    assert fit.objective == least(cp.norm1(X @ u - d))
    assert fit.objective == pytest.approx(abs(X @ fit.u - d).sum(), abs=1e-12)


def test_l1_by_a_constant_is_the_median():
    assert l1_approximation(sparse.csr_array(np.ones((5, 1))), [1, 2, 7, 40, 900]).u == pytest.approx([7], abs=1e-3)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_l1_depends_only_on_the_span_of_the_columns(scale, rng):
    X, d = rng.normal(size=(50, 6)), rng.normal(size=50)
    dependent = np.column_stack([X[:, 0], np.zeros(50), X * np.logspace(-9, 9, 6), X[:, 1] - X[:, 2]])
    fit = l1_approximation(dependent, scale * (d + 1e4 * X[:, 3]))
    assert fit.status == "optimal"
    assert fit.objective / scale == pytest.approx(l1_approximation(X, d).objective, rel=1e-6)
    assert np.count_nonzero(fit.u) == 6


def test_l1_on_an_ill_conditioned_basis(rng):
    t, d = np.linspace(0, 1, 80), rng.normal(size=80)
    expected = l1_approximation(np.polynomial.chebyshev.chebvander(2 * t - 1, 11), d).objective
    assert l1_approximation(np.vander(t, 12), d).objective == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("weight", [1e-3, 1, 30])
@pytest.mark.parametrize("shape", [(40, 10), (12, 50)])
def test_lasso_agrees_with_clarabel(shape, weight, rng, cp, least):
    X, d, u = rng.normal(size=shape), rng.normal(size=shape[0]), cp.Variable(shape[1])
    X[:, 1], X[:, 2] = X[:, 0], 0
    fit = lasso(X, d, weight)
    assert fit.status == "optimal"
    assert fit.objective == least(cp.sum_squares(X @ u - d) / 2 + weight * cp.norm1(u))


@pytest.mark.parametrize("rows", [30, 1797])
def test_lasso_agrees_with_scikit_learn(rows, digits):
    from sklearn.linear_model import Lasso

    X, d = digits[0][:rows], digits[1][:rows]
    theirs = Lasso(alpha=0.05, fit_intercept=False, tol=1e-12, max_iter=100_000).fit(X, d).coef_
    ours = lasso(X, d, 0.05 * rows, tol=1e-10).u
    assert ours == pytest.approx(theirs, abs=1e-4)
    assert np.array_equal(ours == 0, theirs == 0)


@pytest.mark.parametrize(("x_unit", "d_unit"), [(1e-8, 1), (1, 1e-8), (1e8, 1e8)])
def test_lasso_in_other_units(x_unit, d_unit, rng):
    X, d = rng.normal(size=(15, 30)), rng.normal(size=15)
    fit = lasso(x_unit * X, d_unit * d, x_unit * d_unit)
    assert fit.status == "optimal"
    assert fit.u * x_unit / d_unit == pytest.approx(lasso(X, d).u, abs=1e-6)


@pytest.mark.parametrize("shape", [(6, 4), (4, 6), (5, 5), (7, 1)])
def test_nuclear_norm_agrees_with_clarabel(shape, rng, cp, least):
    F, D, u = rng.normal(size=(4, *shape)), rng.normal(size=shape), cp.Variable(4)
    fit = nuclear_norm_approximation(F, D)
    assert fit.status == "optimal"
    assert fit.objective == least(cp.normNuc(sum(u[i] * F[i] for i in range(4)) - D))
    assert fit.objective == pytest.approx(np.linalg.norm(np.tensordot(fit.u, F, 1) - D, "nuc"))

    redundant = nuclear_norm_approximation([*F, 1e6 * (F[0] - F[1]), sparse.csr_array(shape)], 1e-9 * D)
    assert redundant.objective * 1e9 == pytest.approx(fit.objective, rel=1e-6)


def test_nuclear_norm_completes_a_matrix_of_rank_one(rng):
    M = np.outer(1 + rng.random(8), 1 + rng.random(6))
    hidden = np.eye(8, 6, dtype=bool)
    fit = nuclear_norm_approximation([np.eye(1, 48, k).reshape(8, 6) for k in np.flatnonzero(hidden)], -M * ~hidden)
    assert fit.u == pytest.approx(M[hidden], abs=1e-5)


@pytest.mark.parametrize(
    ("solve", "objective"),
    [
        (lambda: l1_approximation(np.zeros((3, 2)), [1, -2, 3]), 6),
        (lambda: l1_approximation(np.eye(3, 2), np.zeros(3)), 0),
        (lambda: lasso(np.zeros((2, 3)), [3, 4]), 12.5),
        (lambda: lasso(np.eye(2), [0, 0]), 0),
        (lambda: lasso(np.eye(2), [3, 4], 1e30), 12.5),
        (lambda: nuclear_norm_approximation([], np.diag([1, -2])), 3),
        (lambda: nuclear_norm_approximation([np.eye(2)], 5 * np.eye(2)), 0),
    ],
)
def test_trivial_problems(solve, objective):
    fit = solve()
    assert (fit.status, fit.objective) == ("optimal", pytest.approx(objective, abs=1e-6))


def test_the_lasso_is_zero_at_the_start_of_its_path(rng):
    X, d = rng.normal(size=(20, 3)), rng.normal(size=20)
    assert not lasso(X, d, abs(X.T @ d).max()).u.any()


def test_settings_reach_the_solver_and_the_data_is_kept(rng):
    X, d = np.asfortranarray(rng.normal(size=(30, 4))), rng.normal(size=30)
    X.flags.writeable = d.flags.writeable = False
    for model in (l1_approximation, lasso):
        fit = model(X, d, max_iterations=2)
        assert (fit.status, fit.iterations) == ("iteration_limit", 2)
        assert fit.error > 1e-7
        assert repr(fit).startswith("<Fit: iteration_limit, objective")


@pytest.mark.parametrize(
    ("solve", "cause"),
    [
        (lambda: l1_approximation(np.eye(3), [1, 2]), "d has length 2, but X has 3 rows"),
        (lambda: l1_approximation([1, 2], [1, 2]), "X must be a matrix"),
        (lambda: l1_approximation(np.eye(0), []), "X is empty"),
        (lambda: l1_approximation(np.eye(2), [1, 2], tolerance=1), "unknown setting 'tolerance'"),
        (lambda: l1_approximation(np.eye(2), [1, 2], b=1), "unknown setting 'b'"),
        (lambda: lasso([[np.nan]], [1]), "X contains NaN"),
        (lambda: lasso([[1e200]], [1]), "the square of X contains infinity"),
        (lambda: lasso([[1]], [1], 0), "weight must be a positive number"),
        (lambda: nuclear_norm_approximation([np.eye(2, 3)], np.eye(3, 2)), r"F\[0\] has shape \(2, 3\)"),
        (lambda: nuclear_norm_approximation(np.eye(2), np.eye(2)), "F must be a list of matrices"),
    ],
)
def test_bad_input(solve, cause):
    with pytest.raises(smcp.InputError, match=cause):
        solve()
