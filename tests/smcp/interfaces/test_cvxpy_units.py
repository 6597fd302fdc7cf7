"""Models as people write them, in awkward units."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")


@pytest.mark.parametrize("seed", range(8))
def test_the_imaginary_part_of_a_trace_is_no_constraint(solved, seed):
    rng, n = np.random.default_rng(seed), 2 + seed
    bases = [np.linalg.qr(rng.normal(size=(n, n, 2)) @ [1, 1j])[0] for _ in range(n + 1)]
    values = []
    for exact in (True, False):
        H, *observed = [(U * np.linspace(-1, 2, n)) @ U.conj().T for U in bases]
        observed = [(A + A.conj().T) / 2 for A in observed] if exact else observed
        rho = cp.Variable((n, n), hermitian=True)
        fits = [cp.trace(A @ rho) == np.trace(A).real / n for A in [np.eye(n), *observed]]
        values.append(solved(cp.Minimize(cp.real(cp.trace(H @ rho))), [rho >> 0, *fits]).value)
    assert values[1] == pytest.approx(values[0], abs=1e-6)


@pytest.mark.parametrize("far", [1e9, 1e14, 1e20])
@pytest.mark.parametrize("penalty", [cp.norm1, cp.norm, cp.sum_squares, None])
def test_a_matrix_variable_beside_a_huge_bound_or_penalty(solved, penalty, far):
    W = np.random.default_rng(0).normal(size=(18, 18))
    X, x, u = cp.Variable((18, 18), PSD=True), cp.Variable(6), cp.Variable(3)
    value, rules = cp.trace((W + W.T) @ X) - W[0, :6] @ x, [cp.diag(X)[:6] == x + 3, cp.trace(X) == 30]
    plain = solved(cp.Minimize(value), [*rules, cp.sum(x) <= 1]).value
    if penalty is None:
        problem = solved(cp.Minimize(value), [*rules, cp.sum(x) <= 1, x <= far, x >= -far])
    else:
        problem = solved(cp.Minimize(value + far * penalty(u)), [*rules, cp.sum(x) <= 1 + cp.sum(u)])
    assert (problem.status, value.value) == ("optimal", pytest.approx(plain, rel=1e-5))


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_least_squares_in_any_units(solved, unit):
    rng = np.random.default_rng(0)
    A, b, x = rng.normal(size=(30, 5)), unit * rng.normal(size=30), cp.Variable(5)
    problem = solved(cp.Minimize(cp.sum_squares(A @ x - b)), [x >= -100 * unit])
    assert (problem.status, problem.solver_stats.num_iters < 15) == ("optimal", True)
    assert x.value / unit == pytest.approx(np.linalg.lstsq(A, b / unit)[0], abs=1e-5)
