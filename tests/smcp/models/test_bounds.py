"""Semidefinite and second-order cone variables with bounds."""

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.models import bounded_sdp, bounded_socp, norm_penalised_lp


def sdp_data(rng, m, p):
    M = rng.normal(size=(m + 1, p, p))
    C, *A = M + M.transpose(0, 2, 1)
    return C, np.array(A), np.array([np.trace(each) / 2 for each in A])


def test_bounded_sdp_agrees_with_clarabel(rng, cp, least):
    (C, A, b), X = sdp_data(rng, 5, 7), cp.Variable((7, 7), PSD=True)
    found = bounded_sdp(C, A, b)
    expected = least(cp.trace(C @ X), [X << np.eye(7), *(cp.trace(A[i] @ X) == b[i] for i in range(5))])
    assert (found.status, found.objective, np.vdot(C, found.X)) == ("optimal", expected, expected)
    assert np.tensordot(A, found.X) == pytest.approx(b, abs=1e-6)
    assert abs(np.linalg.eigvalsh(found.X) - 0.5).max() < 0.5 + 1e-6
    assert b @ found.y + np.linalg.eigvalsh(C - np.tensordot(found.y, A, 1)).clip(max=0).sum() == expected


def test_bounded_sdp_adds_up_the_least_eigenvalues(rng):
    C = sdp_data(rng, 0, 8)[0]
    values = np.linalg.eigvalsh(C)
    assert bounded_sdp(C, [sparse.eye_array(8)], [3]).objective == pytest.approx(values[:3].sum())
    assert bounded_sdp(C, [], []).objective == pytest.approx(values.clip(max=0).sum())
    assert bounded_sdp(C, [np.eye(8)], [9]).status == "primal_infeasible"


def test_dependent_and_badly_scaled_equalities(rng):
    C, A, b = sdp_data(rng, 3, 5)
    mix = np.array([[1e-6, 0, 0], [0, 0, 0], [0, 1e6, 0], [1, 1, 0], [0, 0, 1]])
    found = bounded_sdp(C, np.tensordot(mix, A, 1), mix @ b)
    assert (found.status, found.objective) == ("optimal", pytest.approx(bounded_sdp(C, A, b).objective, rel=1e-6))
    for wrong in (1, 3):
        with pytest.raises(smcp.InputError, match="equalities contradict"):
            bounded_sdp(C, np.tensordot(mix, A, 1), mix @ b + np.eye(5)[wrong])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_notes_example_agrees_with_clarabel(form, rng, cp, least):
    A, c, x = rng.normal(size=(6, 30)), rng.random(30) - 0.1, cp.Variable(30, nonneg=True)
    b = A @ rng.random(30)
    found = norm_penalised_lp(c, form(A), b)
    assert (found.status, found.objective) == ("optimal", least(cp.norm(x) + c @ x, [A @ x == b]))
    assert found.x == pytest.approx(x.value, abs=1e-3)
    assert -b @ found.y == pytest.approx(found.objective, rel=1e-6)


@pytest.mark.parametrize("last_lower", [-1, -np.inf])
def test_several_cones_agree_with_clarabel(last_lower, rng, cp, least):
    sizes, heads, n = [5, 1, 3, 6], [0, 5, 6, 9], 18
    inside, A, c = 0.2 * rng.random(n), rng.normal(size=(4, n)), rng.normal(size=n)
    inside[heads], A[3] = 1, A[0] + A[1]
    lower, upper = np.where(np.arange(n) % 2, 0, -np.inf), np.append(np.full(n - 1, 2), np.inf)
    lower[-3:], x = [-1, -1, last_lower], cp.Variable(n)
    held = np.isfinite(lower)
    cones = [x[5] >= 0, *(cp.norm(x[i + 1 : i + k]) <= x[i] for i, k in zip(heads, sizes, strict=True) if k > 1)]
    found = bounded_socp(c, A, A @ inside, sizes, lower, upper)
    expected = least(c @ x, [A @ x == A @ inside, x[held] >= lower[held], x[:-1] <= 2, *cones])
    assert (found.status, found.objective) == ("optimal", expected)


def test_bounded_socp_without_a_solution():
    assert bounded_socp([1, 0], [[0, 1]], [2], [2], upper=[1, np.inf]).status == "primal_infeasible"
    ray = bounded_socp([1, -2], None, None, 2, lower=0)
    assert (ray.status, ray.objective) == ("dual_infeasible", -np.inf)
    assert 2 * ray.x[1] > ray.x[0] >= ray.x[1]


@pytest.mark.parametrize(
    ("solve", "cause"),
    [
        (lambda: bounded_sdp([[0, 1], [0, 0]], [], []), "C is not symmetric"),
        (lambda: bounded_sdp(np.eye(2), [np.eye(3)], [1]), r"A\[0\] has shape \(3, 3\)"),
        (lambda: bounded_sdp(np.eye(2), [np.eye(2)], [1, 2]), "b has length 2, but A has length 1"),
        (lambda: bounded_socp([1, 1], None, None, [3]), "cones take 3 variables, but c has length 2"),
        (lambda: bounded_socp([1, 1], None, None, [1.5]), r"cones\[0\] must be an integer"),
        (lambda: bounded_socp([1, 1], None, None, [2], [0, 2], 1), "lower is above upper at index 1"),
        (lambda: bounded_socp([1, 1], None, None, [2], [0, 0, 0]), "lower has length 3"),
        (lambda: bounded_socp([1, 1], None, None, [2], upper=np.nan), "upper contains NaN"),
        (lambda: norm_penalised_lp([1, 1], np.eye(3), np.ones(3)), r"must have shape \(3, 2\)"),
        (lambda: norm_penalised_lp([1, 1], np.eye(2), None), "A and b must be given together"),
    ],
)
def test_bad_input(solve, cause):
    with pytest.raises(smcp.InputError, match=cause):
        solve()
