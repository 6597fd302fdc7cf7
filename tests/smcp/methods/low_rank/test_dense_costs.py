"""Dense costs with a fixed diagonal, real and Hermitian, against the interior-point method and dense formulas."""

import numpy as np
import pytest
from scipy import sparse

import smcp
from smcp.methods.low_rank.dense.cost import dense_cost
from smcp.methods.low_rank.dense.inverse import Inverse
from smcp.methods.low_rank.dense.iterate import Iterate
from smcp.methods.low_rank.dense.staircase import DenseStaircase
from smcp.methods.low_rank.spheres import Spheres
from smcp.scaling.constraints import Constraints

FIELDS = pytest.mark.parametrize("field", [float, complex])


def normal(rng, field, *shape):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if field is complex else 0)


def phase_cut(n, field, noise=0.0, seed=0):
    """The cost, and the phases of the measurements."""
    rng = np.random.default_rng(seed)
    A = normal(rng, field, n, n // 6)
    measured = A @ normal(rng, field, n // 6)
    sizes = abs(measured) + noise * abs(measured).mean() * rng.random(n)
    Q = np.linalg.qr(A).Q
    C = sizes[:, None] * (np.eye(n) - Q @ Q.conj().T) * sizes
    return (C + C.conj().T) / 2, measured / abs(measured)


def spin_glass(n, field, seed=0):
    W = normal(np.random.default_rng(seed), field, n, n)
    return W + W.conj().T


def with_diagonal(C, diagonal=1.0):
    n = len(C)
    units = sparse.csr_array((np.ones(n), (np.arange(n), np.arange(n) * (n + 1))), (n, n * n))
    return smcp.standard_form(C, units, np.broadcast_to(diagonal, n))


@pytest.fixture
def climbs(monkeypatch):
    """The staircases that have run."""
    seen = []
    iterations = DenseStaircase.iterations
    monkeypatch.setattr(DenseStaircase, "iterations", lambda self, start: seen.append(self) or iterations(self, start))
    return seen


def assert_same_value(problem):
    found = smcp.solve(problem, method="low-rank")
    reference = smcp.solve(problem, method="symmetric", tol=1e-8)
    assert found.status == "optimal"
    assert found.primal_objective == pytest.approx(reference.primal_objective, rel=3e-7, abs=3e-7)


@FIELDS
@pytest.mark.parametrize("seed", range(3))
def test_exact_measurements_give_the_planted_phases(field, seed, climbs):
    C, phases = phase_cut(90, field, seed=seed)
    result = smcp.solve(with_diagonal(C), method="low-rank")
    assert result.status == "optimal"
    assert climbs
    assert np.allclose(result.completion(), np.outer(phases, phases.conj()), atol=1e-6)


@FIELDS
@pytest.mark.parametrize("noise", [1e-4, 1e-2, 1])
def test_noise_raises_the_rank(field, noise):
    assert_same_value(with_diagonal(phase_cut(60, field, noise)[0]))


@FIELDS
@pytest.mark.parametrize("n", [1, 2, 3, 7, 50])
def test_any_diagonal_in_any_units(field, n):
    diagonal = 10 ** np.random.default_rng(n).uniform(-1, 1, n)
    assert_same_value(with_diagonal(1e4 * spin_glass(n, field), diagonal))


@FIELDS
def test_the_rank_rises_from_a_start_of_rank_one(field, climbs):
    start = smcp.solve(with_diagonal(phase_cut(60, field)[0]), method="low-rank")
    problem = with_diagonal(spin_glass(60, field))
    result = smcp.solve(problem, method="low-rank", start=start)
    assert result.status == "optimal"
    assert len(climbs) == 2
    assert result.primal_objective == pytest.approx(smcp.solve(problem, method="symmetric").primal_objective, rel=3e-7)


def test_pairs_of_rows_that_are_no_embedding_take_another_way(climbs):
    pairs = [np.diag(np.tile(row, 2)) for row in np.eye(10)]
    assert_same_value(smcp.standard_form(spin_glass(20, float), pairs, np.ones(10)))
    assert not climbs


@FIELDS
def test_through_cvxpy(field, climbs):
    cp = pytest.importorskip("cvxpy")
    C = phase_cut(36, field, noise=0.1)[0]
    X = cp.Variable(C.shape, hermitian=True) if field is complex else cp.Variable(C.shape, symmetric=True)
    value = cp.trace(C @ X)
    problem = cp.Problem(cp.Minimize(cp.real(value) if field is complex else value), [X >> 0, cp.diag(X) == 1])
    problem.solve(solver=smcp.CvxpySolver(method="low-rank"))
    assert problem.status == "optimal"
    assert climbs
    assert problem.value == pytest.approx(smcp.solve(with_diagonal(C)).primal_objective, rel=1e-6, abs=1e-6)


@FIELDS
def test_the_preconditioner_inverts_the_shifted_hessian(field):
    rng = np.random.default_rng(0)
    problem = with_diagonal(spin_glass(12, field))
    cost = dense_cost(problem, Spheres(Constraints.of(problem)))
    at = Iterate(cost, cost.random(rng, 3))
    V = cost.numbers(at.V)
    slack = cost.C - np.diag(at.multipliers)
    assert np.allclose(cost.numbers(at.gradient), slack @ V)

    W = normal(rng, field, 3, 3)
    assert np.allclose(at.without_rotation((V @ (W - W.conj().T)).view(float)), 0)

    inverse = Inverse(cost, cost.factor(at.multipliers, 10.0))
    U = at.tangent_part(cost.random(rng, 3))
    assert np.allclose(cost.numbers(inverse.times(U)), np.linalg.solve(slack + 10 * np.eye(12), cost.numbers(U)))
    at.without_rotation = np.asarray
    assert np.allclose(inverse.on_tangent_space(at)(at.hessian(U) + 10 * U), U)
