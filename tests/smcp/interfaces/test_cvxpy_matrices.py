"""Matrix variables and constraints, with their duals, beside Clarabel."""

import tracemalloc

import numpy as np
import pytest

import smcp
from smcp.presolve import presolve

cp = pytest.importorskip("cvxpy")

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:The problem has an expression")


def reduction(problem):
    return presolve(problem.solver_stats.extra_stats._problem)


# Each model gives an objective, constraints, and the variables and equalities left by presolve.

N = 14
RNG = np.random.default_rng(0)
EDGES = np.arange(N), (np.arange(N) + 3) % N
WEIGHTS = np.zeros((N, N), complex)
WEIGHTS[EDGES] = RNG.normal(size=N) + 1j * RNG.normal(size=N)
H = WEIGHTS + WEIGHTS.conj().T
C, TALL, VALUES = H.real, RNG.normal(size=(N, 3)), RNG.uniform(-0.5, 0.5, N)


def variable(**attributes):
    return cp.Variable((N, N), **attributes)


def models():
    X, S, Q = variable(PSD=True), variable(symmetric=True), variable()
    Z, W, t, u, x = variable(hermitian=True), variable(complex=True), cp.Variable(), cp.Variable(3), cp.Variable((N, 1))
    Y, gain, unit = variable(PSD=True), cp.trace(C @ X), cp.diag(X) == 1
    mask = RNG.random((8, 8)) < 0.25
    M = cp.Variable(mask.shape)
    return {
        "PSD=True": (gain, [unit], (N, 0)),
        "symmetric": (cp.trace(C @ S), [S >> 0, cp.diag(S) == 1], (N, 0)),
        "negative": (cp.trace(C @ S), [S << C, cp.diag(S) >= -1], (N, 0)),
        "square": (cp.trace(C @ Q), [Q >> 0, cp.diag(Q) == 1], (N, 0)),
        "square and tied": (cp.trace(np.triu(C) @ Q), [Q >> 0, Q == Q.T, cp.diag(Q) == 1], (N, 0)),
        "square with a skew part": (cp.trace(C @ Q), [Q >> 0, cp.diag(Q) == 1, Q[0, 1] == 3], (N + 1, 1)),
        "stated twice": (gain, [unit, X >> 0], (N, 0)),
        "Hermitian": (cp.real(cp.trace(H @ Z)), [Z >> 0, cp.diag(Z) == 1, Z[0, 1] == 0.3j], (N + 2, 0)),
        "complex": (cp.real(cp.trace(H @ W)), [W >> 0, W == W.H, cp.diag(W) == 1], (2 * N, N)),
        "inequalities": (gain, [unit, X[EDGES] >= -0.5], (2 * N, 0)),
        "second-order": (gain - 5 * cp.norm(cp.diag(X) - 1), [cp.trace(X) <= N], (N + 1, 0)),
        "quadratic": (gain - cp.sum_squares(cp.diag(X) - 1), [], (2 * N, N)),
        "one-norm": (-cp.trace(X) - cp.norm1(X[EDGES] - VALUES), [], (N, 0)),
        "another LMI": (gain, [unit, TALL.T @ X @ TALL << np.eye(3)], (N + 6, 0)),
        "free variable": (t, [S >> t * np.eye(N), cp.diag(S) == 1, S[EDGES] == VALUES], (2 * N, 1)),
        "two matrices": (gain - cp.sum(Y) + cp.sum(u), [cp.diag(X + Y) + TALL @ u == 1], (N, 3)),
        "nested": (gain - cp.trace(S), [S >> X + C, unit], (N, 0)),
        "bordered": (cp.trace(C @ S), [cp.bmat([[S, x], [x.T, np.eye(1)]]) >> 0, cp.diag(S) == x[:, 0]], (N + 1, 0)),
        "nuclear norm": (-cp.normNuc(M), [cp.multiply(mask, M - 1) == 0], (mask.sum(), 0)),
        "infeasible": (gain, [unit, X[0, 1] >= 1.5], (N + 1, 0)),
        "unbounded": (gain, [X[0, 0] == 1], (1, 0)),
    }  # fmt: skip


MODELS = models()


@pytest.mark.parametrize("name", MODELS)
def test_matrix_variables(solved, name):
    gain, constraints, sizes = MODELS[name]
    problem = solved(cp.Maximize(gain), constraints)
    status, value, reduced = problem.status, problem.value, reduction(problem)
    assert reduced.dualised
    assert (len(reduced.problem.c), len(reduced.problem.b)) == sizes
    assert status == (name if name in ("infeasible", "unbounded") else "optimal")
    if status == "optimal":
        assert max((np.max(constraint.violation()) for constraint in constraints), default=0) < 1e-6
        assert all(np.linalg.eigvalsh(X.value)[0] > -1e-12 for X in problem.variables() if X.is_psd())
    assert problem.solve(solver="CLARABEL") == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(("attributes", "cost"), [({"symmetric": True}, C), ({}, C), ({"hermitian": True}, H)])
def test_the_duals_of_max_cut(solved, attributes, cost):
    X = variable(**attributes)
    cone, unit, gain = X >> 0, cp.diag(X) == 1, cp.trace(cost @ X)
    problem = solved(cp.Maximize(cp.real(gain) if X.is_complex() else gain), [cone, unit])
    assert np.array_equal(X.value, X.value.conj().T)
    assert np.linalg.eigvalsh(X.value)[0] > 0
    assert unit.dual_value.sum() == pytest.approx(problem.value, rel=1e-6)
    assert cone.dual_value == pytest.approx(np.diag(unit.dual_value) - cost, abs=1e-7)
    assert np.linalg.eigvalsh(cone.dual_value)[0] > 0


def test_a_square_variable_in_a_quadratic_term(solved):
    """The nearest semidefinite matrix to M, whose skew part is what the equality's multiplier must balance."""
    M, X = np.random.default_rng(1).normal(size=(4, 4)), cp.Variable((4, 4))
    symmetry = X == X.T
    problem = solved(cp.Minimize(cp.sum_squares(X) - 2 * cp.trace(M.T @ X)), [X >> 0, symmetry], tol=1e-10)
    values, vectors = np.linalg.eigh((M + M.T) / 2)
    assert reduction(problem).notes[0].startswith("joined 6 pairs")
    assert X.value == pytest.approx(vectors * np.maximum(values, 0) @ vectors.T, abs=3e-5)  # the root of the gap
    assert symmetry.dual_value == pytest.approx((M - M.T) / 2, abs=1e-6)


def test_certificates(solved):
    X = variable(symmetric=True)
    cone, unit, far = X >> 0, cp.diag(X) == 1, X[0, 1] >= 1.5
    assert solved(cp.Minimize(0), [cone, unit, far]).status == "infeasible"
    combination = np.diag(unit.dual_value)
    combination[0, 1] = combination[1, 0] = -far.dual_value / 2
    assert cone.dual_value == pytest.approx(combination, abs=1e-9)
    assert np.linalg.eigvalsh(cone.dual_value)[0] > -1e-12
    assert unit.dual_value.sum() - 1.5 * far.dual_value == pytest.approx(-1)
    problem = solved(cp.Maximize(cp.trace(C @ X)), [cone])
    assert (problem.status, problem.value, X.value) == ("unbounded", np.inf, None)
    assert problem.solver_stats.extra_stats.certificate_error < 1e-9


def test_a_sparse_inequality_has_a_completed_dual(solved):
    n, y = 120, cp.Variable(120)
    path = np.eye(n, k=1) + np.eye(n, k=-1)
    cone = cp.diag(y) >> path
    problem = solved(cp.Minimize(cp.sum(y)), [cone])
    assert problem.solver_stats.extra_stats.method == "chordal"
    assert problem.value == pytest.approx(2 * (n - 1))
    assert cone.dual_value == pytest.approx(np.ones((n, n)), abs=1e-3)
    assert np.linalg.eigvalsh(cone.dual_value)[0] > -1e-12


def test_a_sparse_hermitian_inequality_has_a_hermitian_dual():
    y = cp.Variable(N)
    cone = cp.diag(y) >> H
    problem = cp.Problem(cp.Minimize(cp.sum(y)), [cone])
    problem.solve(solver=smcp.CvxpySolver(method="chordal", merge=False))
    Z = cone.dual_value
    assert np.array_equal(Z, Z.conj().T)
    assert np.linalg.eigvalsh(Z)[0] > 0
    assert (Z.diagonal(), np.trace(H @ Z)) == (pytest.approx(np.ones(N)), pytest.approx(problem.value))


def matrix_constraints():
    A, B = np.random.default_rng(0).normal(size=(2, 3, 3))
    M, K = B @ B.T + np.eye(3), 0.1j * (A - A.T)
    X, Y, Q = cp.Variable((3, 3), symmetric=True), cp.Variable((3, 3), PSD=True), cp.Variable((3, 3))
    U, V = (cp.Variable((3, 3), hermitian=True) for _ in range(2))
    return {
        "Lyapunov": (cp.trace(M @ X), [0.1 * A.T @ X @ A - X / 7 == -M]),
        "sum": (cp.trace((A + A.T) @ X), [X + Y == M, X >> 0]),
        "Hermitian": (cp.real(cp.trace((A + A.T + K) @ U)), [U + V == M + K, U >> 0, V >> 0]),
        "unsymmetric": (cp.trace(A @ Q), [B @ Q == M]),
        "entrywise": (cp.sum_squares(X - A), [X >= 0]),
        "unequal bounds": (cp.sum(X), [X >= A]),
    }


@pytest.mark.parametrize("name", matrix_constraints())
def test_the_dual_of_a_matrix_constraint_is_as_symmetric_as_the_constraint(solved, name):
    cost, constraints = matrix_constraints()[name]
    problem, ours = solved(cp.Minimize(cost), constraints, tol=1e-9), constraints[0].dual_value.copy()
    problem.solve(solver="CLARABEL")
    theirs, symmetric = constraints[0].dual_value, not name.startswith("un")
    assert ours == pytest.approx((theirs + theirs.conj().T) / 2 if symmetric else theirs, rel=1e-3, abs=1e-3)
    assert np.allclose(ours, ours.conj().T, 0, 1e-9) == symmetric


def test_the_certificate_against_an_unsymmetric_side_is_not_averaged(solved):
    X, side = cp.Variable((2, 2), symmetric=True), np.array([[1.0, 2], [3, 4]])
    rule = side == X
    assert solved(cp.Minimize(0), [rule]).status == "infeasible"
    assert abs(np.vdot(rule.dual_value, side)) == pytest.approx(1)


@pytest.mark.parametrize(("first", "second"), [(0.9, 0.6), (1, -1)])
def test_completion(solved, first, second):
    X = variable(PSD=True)
    solved(cp.Minimize(0), [cp.diag(X) == 1, X[0, 1] == first, X[1, 2] == second])
    assert X.value[0, 2] == pytest.approx(first * second, abs=1e-5)
    assert np.linalg.eigvalsh(X.value)[0] > -1e-12


def test_memory_is_not_the_fourth_power_of_the_order(solved):
    X = cp.Variable((400, 400), PSD=True)
    tracemalloc.start()
    problem = solved(cp.Minimize(-cp.sum(X)), [cp.trace(X) == 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert problem.value == pytest.approx(-400)
    assert peak < 200e6
