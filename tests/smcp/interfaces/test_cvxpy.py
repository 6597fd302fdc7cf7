"""The plug-in: CVXPY's own checks, matrix variables beside Clarabel, and the hard cases."""

import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import smcp
from smcp.presolve import presolve
from smcp.presolve.rules import dualise

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:The problem has an expression")


def solved(objective, constraints=(), **settings):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(solver=smcp.CvxpySolver(), **settings)
    return problem


def reduction(problem):
    return presolve(problem.solver_stats.extra_stats._problem)


@pytest.fixture(params=["by cost", "always dual"])
def either_form(request, monkeypatch):
    if request.param == "always dual":
        for name, value in {"FEWEST_VARIABLES": 0, "ENTRIES_PER_VARIABLE": np.inf, "SAVING": 0}.items():
            monkeypatch.setattr(dualise, name, value)


# Left out: integers, other cones, a check that needs SDPA-GMP, and two that look at a solver's own format for bounds.
STANDARD = [
    pytest.param(getattr(group, name), id=name)
    for group in (
        helpers.StandardTestLPs,
        helpers.StandardTestQPs,
        helpers.StandardTestSOCPs,
        helpers.StandardTestSDPs,
        helpers.StandardTestInfeasibleProblems,
    )
    for name in vars(group)
    if name.startswith("test_") and not any(word in name for word in ("_mi_", "exp", "power", "lp_7", "bound_attr"))
]


@pytest.mark.parametrize("check", STANDARD)
def test_cvxpys_own_checks(check):
    check(smcp.CvxpySolver())


@pytest.mark.parametrize("make", [helpers.lp_bound_attr, helpers.qp_bound_attr])
def test_cvxpys_own_problems_with_bounds(make):
    helper = make()
    helper.solve(smcp.CvxpySolver())
    helper.verify_objective(4)
    helper.verify_primal_values(4)


# Matrix variables. Each model gives an objective, constraints, and the variables and equalities left by presolve.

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
def test_matrix_variables(name):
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
def test_the_duals_of_max_cut(attributes, cost):
    X = variable(**attributes)
    cone, unit, gain = X >> 0, cp.diag(X) == 1, cp.trace(cost @ X)
    problem = solved(cp.Maximize(cp.real(gain) if X.is_complex() else gain), [cone, unit])
    assert np.array_equal(X.value, X.value.conj().T)
    assert np.linalg.eigvalsh(X.value)[0] > 0
    assert unit.dual_value.sum() == pytest.approx(problem.value, rel=1e-6)
    assert cone.dual_value == pytest.approx(np.diag(unit.dual_value) - cost, abs=1e-7)
    assert np.linalg.eigvalsh(cone.dual_value)[0] > 0


def test_a_square_variable_in_a_quadratic_term():
    """The nearest semidefinite matrix to M, whose skew part is what the equality's multiplier must balance."""
    M, X = np.random.default_rng(1).normal(size=(4, 4)), cp.Variable((4, 4))
    symmetry = X == X.T
    problem = solved(cp.Minimize(cp.sum_squares(X) - 2 * cp.trace(M.T @ X)), [X >> 0, symmetry], tol=1e-10)
    values, vectors = np.linalg.eigh((M + M.T) / 2)
    assert reduction(problem).notes[0].startswith("joined 6 pairs")
    assert X.value == pytest.approx(vectors * np.maximum(values, 0) @ vectors.T, abs=3e-5)  # the root of the gap
    assert symmetry.dual_value == pytest.approx((M - M.T) / 2, abs=1e-6)


def test_certificates():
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


def test_a_sparse_inequality_has_a_completed_dual():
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


# The interface.


def basic(first=1, second=4):
    X = cp.Variable((2, 2), PSD=True)
    return X, cp.Minimize(2 * X[0, 1]), [X[0, 0] == first, X[1, 1] == second]


def test_statistics_settings_and_limits(capfd):
    X, objective, constraints = basic()
    problem = solved(cp.Minimize(objective.expr + 10), constraints)
    stats = problem.solver_stats
    assert problem.solution.opt_val == pytest.approx(6)
    assert (stats.solver_name, stats.num_iters) == ("SMCP", stats.extra_stats.iterations)
    assert stats.solve_time >= stats.extra_stats.solve_seconds > 0 < stats.setup_time
    assert capfd.readouterr() == ("", "")
    for limit in ({"max_iterations": 1}, {"time_limit": 0}, {"callback": lambda progress: True}):
        assert solved(objective, constraints, **limit).status == "user_limit"
        assert np.isfinite(X.value).all()
    problem.solve(solver=smcp.CvxpySolver(kkt="qr", max_iterations=1), max_iterations=50, verbose=True)
    assert (problem.status, problem.solver_stats.extra_stats.kkt) == ("optimal", "qr")
    assert "primal objective" in capfd.readouterr().err


def test_what_cannot_be_solved_is_refused():
    x, k = cp.Variable(), cp.Variable(integer=True)
    with pytest.raises(cp.SolverError):
        solved(cp.Minimize(cp.abs(k)))
    with pytest.raises(smcp.InputError, match="unknown setting 'alpha'"):
        solved(cp.Minimize(x), [x >= 1], alpha=1.5)
    with pytest.raises(smcp.InputError, match="method must be"):
        smcp.CvxpySolver(method="simplex")
    with pytest.raises(ValueError, match=r"(?i)inf"):
        solved(cp.Minimize(x), [x == np.inf])


def test_a_failure_raises_with_its_reason(monkeypatch):
    monkeypatch.setattr("smcp.checking.verdict.NEAR", 0.0)
    with pytest.raises(cp.SolverError, match=r"SMCP stopped with the error .*; try"):
        solved(*basic()[1:], tol=1e-30)


def test_infinite_bounds_and_quadratic_terms():
    x = cp.Variable(2)
    bound = x <= [np.inf, 1]
    for quadratic in (True, False):
        problem = solved(cp.Minimize(cp.sum_squares(x - 3)), [bound], use_quad_obj=quadratic)
        assert problem.value == pytest.approx(4, rel=1e-6)
        assert bound.dual_value == pytest.approx([0, 4], abs=1e-3)
    assert solved(cp.Minimize(0), [x <= [-np.inf, 1]]).status == "infeasible"


def test_a_new_parameter_value_needs_no_new_compilation():
    second = cp.Parameter(value=4.0)
    problem = solved(*basic(second=second)[1:])
    compiled, second.value = problem._cache.param_prog, 4.41
    assert problem.solve(solver=smcp.CvxpySolver(), warm_start=True) == pytest.approx(-4.2)
    assert problem._cache.param_prog is compiled


def test_a_model_that_is_solved_again_starts_warm():
    n, rng = 20, np.random.default_rng(0)
    X, C, size = (
        cp.Variable((n, n), PSD=True),
        cp.Parameter((n, n), value=rng.normal(size=(n, n))),
        cp.Parameter(value=1),
    )
    problem = solved(cp.Minimize(cp.trace(C @ X)), [cp.diag(X) == size])

    def again(**settings):
        return problem.solve(solver=smcp.CvxpySolver(), kkt="cholesky", **settings), problem.solver_stats.num_iters

    C.value = C.value + 1e-3 * rng.normal(size=(n, n))
    (warm, few), (cold, many) = again(), again(warm_start=False)
    assert reduction(problem).dualised
    assert warm == pytest.approx(cold, rel=1e-6)
    assert 0 < few < many
    size.value = -1
    assert again()[0] == np.inf
    size.value = 2
    assert again()[0] == pytest.approx(2 * cold, rel=1e-6)


def test_cvxpy_is_imported_only_on_use():
    program = "import sys; sys.modules['cvxpy'] = None; from smcp import *; import smcp; print(1); smcp.CvxpySolver"
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.stdout == "1\n"
    assert "pip install 'smcp-chordal[cvxpy]'" in ended.stderr


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"eps": 1e-2}, {"tol": 1e-2}),
        ({"eps_abs": 1e-11, "eps_rel": 0}, {"tol": 1e-11}),
        ({"tol_gap_rel": 1e-2, "tol_feas": 1e-4}, {"tol": 1e-4}),
        ({"eps": 1e-9, "tol": 1e-2}, {"tol": 1e-2}),
        ({"max_iters": 2.0}, {"max_iterations": 2}),
        ({"max_iter": 0}, {"max_iterations": 0}),
        ({"time_limit_secs": 1e-9}, {"time_limit": 0}),
        ({"time_limit_secs": 0, "max_threads": 0, "presolve_enable": False}, {"presolve": False}),
    ],
)
def test_the_options_of_other_solvers(theirs, ours):
    given, meant = (solved(*basic()[1:], **options) for options in (theirs, ours))
    assert (given.status, given.solver_stats.num_iters) == (meant.status, meant.solver_stats.num_iters)
    assert smcp.CvxpySolver(**theirs)._settings.keys() == ours.keys()


def test_a_synonym_in_the_call_wins_and_is_checked():
    problem = cp.Problem(*basic()[1:])
    assert problem.solve(solver=smcp.CvxpySolver(max_iterations=1), max_iters=50) == pytest.approx(-4)
    with pytest.raises(cp.SolverError, match="eps must be a number"):
        problem.solve(solver=smcp.CvxpySolver(), eps="tight")


def test_the_name_works_and_the_default_stays():
    problem = cp.Problem(*basic()[1:])
    problem.solve()
    assert problem.solver_stats.solver_name != smcp.CvxpySolver().name()
    assert problem.solve(solver="SMCP", eps=1e-9) == pytest.approx(-4, abs=1e-7)
    assert problem.solver_stats.solver_name == "SMCP"


@pytest.mark.parametrize("f", [cp.sum_squares, cp.lambda_max, cp.sigma_max])
def test_perspective(f):
    X, s = cp.Variable((3, 3), symmetric=True), cp.Variable(nonneg=True)
    target = cp.Constant(np.arange(9.0).reshape(3, 3) + np.arange(9.0).reshape(3, 3).T)
    problem = solved(cp.Minimize(cp.perspective(f(X - np.eye(3)), s)), [target == X, s == 2])
    assert problem.solution.opt_val == pytest.approx(2 * f(target / 2 - np.eye(3)).value, rel=1e-5)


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
def test_the_dual_of_a_matrix_constraint_is_as_symmetric_as_the_constraint(name):
    cost, constraints = matrix_constraints()[name]
    problem, ours = solved(cp.Minimize(cost), constraints, tol=1e-9), constraints[0].dual_value.copy()
    problem.solve(solver="CLARABEL")
    theirs, symmetric = constraints[0].dual_value, not name.startswith("un")
    assert ours == pytest.approx((theirs + theirs.conj().T) / 2 if symmetric else theirs, rel=1e-3, abs=1e-3)
    assert np.allclose(ours, ours.conj().T, 0, 1e-9) == symmetric


def test_the_certificate_against_an_unsymmetric_side_is_not_averaged():
    X, side = cp.Variable((2, 2), symmetric=True), np.array([[1.0, 2], [3, 4]])
    rule = side == X
    assert solved(cp.Minimize(0), [rule]).status == "infeasible"
    assert abs(np.vdot(rule.dual_value, side)) == pytest.approx(1)


@pytest.mark.parametrize("unused", [True, False])
@pytest.mark.parametrize("cone", ["linear", "second-order", "semidefinite"])
@pytest.mark.parametrize("square", [0, 1])
def test_unbounded_needs_a_feasible_point(cone, square, unused):
    x, t, least = cp.Variable(2), cp.Variable(), cp.Parameter()
    ball = {
        "linear": cp.abs(x) <= 1,
        "second-order": cp.norm(x) <= 1,
        "semidefinite": cp.bmat([[1 + x[0], x[1]], [x[1], 1 - x[0]]]) >> 0,
    }[cone]
    far = x[0] >= least
    rules = [ball, far] if unused else [ball, far, t <= x[1]]
    problem = cp.Problem(cp.Minimize(t + (cp.sum_squares(x) if square else cp.sum(x))), rules)
    for least.value, status in ((2, "infeasible"), (0.5, "unbounded"), (3, "infeasible")):
        problem.solve(solver=smcp.CvxpySolver())
        assert problem.status == status
        assert problem.solver_stats.extra_stats.certificate_error < 1e-7
        assert far.dual_value is None if status == "unbounded" else far.dual_value > 0


def test_a_ray_without_a_verdict_on_feasibility():
    x, t = cp.Variable(2), cp.Variable()
    model = cp.Minimize(t), [cp.norm(x) <= 1, x[0] >= 1.001]
    problem = solved(*model, max_iterations=1)
    assert (problem.status, problem.solver_stats.num_iters) == ("user_limit", 1)
    assert "no feasible point was found" in problem.solver_stats.extra_stats.message
    with pytest.warns(UserWarning, match="infeasible or unbounded"):
        problem = solved(cp.Minimize(t), [cp.norm(x - [0.1, 0.7]) <= 0.3, cp.sum(x) == 1 / 1.1], tol=1e-300)
    assert problem.status == "infeasible_or_unbounded"


# The hard cases.


def hard_cases():
    X, cost, given = basic()
    x, (t, u, v), Y = cp.Variable(2), (cp.Variable() for _ in range(3)), cp.Variable((5, 5), PSD=True)
    cycle = 2 * np.eye(5) - np.roll(np.eye(5), 1, 0) - np.roll(np.eye(5), -1, 0)
    least, zero = cp.Minimize, cp.sum(0 * X)
    return {
        "dependent": (cost, [*given, cp.trace(X) == 5], -4),
        "contradictory": (cost, [*given, cp.trace(X) == 6], np.inf),
        "dependent variables": (least(cp.sum(x)), [cp.sum(x) >= 1], 1),
        "dependent and unbounded": (least(x[0] + 2 * x[1]), [cp.sum(x) >= 1], -np.inf),
        "empty equality": (cost, [*given, zero == 0], -4),
        "empty block": (cost, [*given, 0 * X >> 0], -4),
        "empty and false": (cost, [*given, zero == 1], np.inf),
        "no constraints": (least(cp.trace(X)), [], 0),
        "no constraints, unbounded": (least(X[0, 0] - X[1, 1]), [], -np.inf),
        "no rows": (least(3 * t), [], -np.inf),
        "unmentioned diagonal": (least(t), [cp.bmat([[t, 0, 1], [0, 0, 0], [1, 0, t]]) >> 0], 1),
        "false optimum": (least(-t), [(u - t) * np.eye(2) >> 0], -np.inf),
        "infeasible QP": (least(t**2), [t >= 1, t <= 0], np.inf),
        "scaled": (*basic(1e-8, 4e8)[1:], -4),
        "large": (least(t), [cp.bmat([[t, 1e6], [1e6, 1]]) >> 0], 1e12),
        "split variable": (least(u - v), [X[0, 1] == u - v, *given, u >= 0, v >= 0], -2),
        "opposite rows": (least(u + v), [cp.bmat([[u, 1], [1, v]]) >> 0, u >= 2, u <= 2], 2.5),
        "no interior": (least(cp.trace(cycle @ Y)), [cp.diag(Y) == 1, cp.sum(Y) == 0], 10 - 10 * np.cos(0.4 * np.pi)),
        "five-cycle": (cp.Maximize(cp.trace(cycle @ Y) / 4), [cp.diag(Y) == 1], 4.5225425),
    }


HARD = hard_cases()


@pytest.mark.parametrize("name", HARD)
def test_hard_cases(either_form, name):
    objective, constraints, value = HARD[name]
    problem = solved(objective, constraints)
    assert problem.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(value, "optimal")
    assert problem.value == pytest.approx(value, rel=1e-6, abs=1e-6)


def test_hard_cases_without_one_right_status(either_form):
    X, cost, given = basic()
    u, v = cp.Variable(), cp.Variable()
    assert solved(cp.Minimize(-u), [cp.diag(cp.hstack([u, v - 1, -v])) >> 0]).status == "infeasible"
    assert 0 <= solved(cp.Minimize(X[0, 0]), [X[0, 1] == 3]).value < 1e-3
    problem = solved(cost, given, tol=1e-30)
    assert (problem.status, problem.value) == ("optimal_inaccurate", pytest.approx(-4))


def test_with_a_duality_gap_the_errors_are_the_true_ones(either_form):
    u, v = cp.Variable(), cp.Variable()
    cone = cp.bmat([[0, u, 0], [u, v, 0], [0, 0, u + 1]]) >> 0
    errors = solved(cp.Minimize(u), [cone]).solver_stats.extra_stats.dimacs
    Z = cone.dual_value
    assert errors[0] == pytest.approx(np.hypot(1 - 2 * Z[0, 1] - Z[2, 2], Z[1, 1]) / 2, abs=1e-12)
    assert errors[4] == pytest.approx((u.value + Z[2, 2]) / (1 + abs(u.value) + abs(Z[2, 2])), abs=1e-12)


def test_a_concave_objective_is_refused():
    x = cp.Variable(2)
    with pytest.raises(smcp.InputError, match="not positive semidefinite") as raised:
        solved(cp.Minimize(cp.quad_form(x, -np.eye(2), assume_PSD=True)), [x >= -1, x <= 2])
    assert isinstance(pickle.loads(pickle.dumps(raised.value)), cp.SolverError)


@pytest.mark.parametrize(("first", "second"), [(0.9, 0.6), (1, -1)])
def test_completion(first, second):
    X = variable(PSD=True)
    solved(cp.Minimize(0), [cp.diag(X) == 1, X[0, 1] == first, X[1, 2] == second])
    assert X.value[0, 2] == pytest.approx(first * second, abs=1e-5)
    assert np.linalg.eigvalsh(X.value)[0] > -1e-12


def test_memory_is_not_the_fourth_power_of_the_order():
    X = cp.Variable((400, 400), PSD=True)
    tracemalloc.start()
    problem = solved(cp.Minimize(-cp.sum(X)), [cp.trace(X) == 1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert problem.value == pytest.approx(-400)
    assert peak < 200e6


def test_each_dual_is_in_its_place(either_form):
    t = cp.Variable()
    cones = [t * np.eye(3) >> np.diag([1, 5, 2]), cp.bmat([[t, 3], [3, t]]) >> 0]
    assert solved(cp.Minimize(t), cones).value == pytest.approx(5)
    assert cones[0].dual_value == pytest.approx(np.diag([0, 1, 0]), abs=1e-6)
    assert cones[1].dual_value == pytest.approx(np.zeros((2, 2)), abs=1e-6)


def test_hermitian_data(either_form):
    t, pauli = cp.Variable(), np.array([[0, -1j], [1j, 0]])
    cone = t * np.eye(2) >> pauli
    assert solved(cp.Minimize(t), [cone]).value == pytest.approx(1)
    assert cone.dual_value == pytest.approx((np.eye(2) + pauli) / 2, abs=1e-6)


def test_threads_keep_their_own_settings():
    problems = {limit: cp.Problem(*basic()[1:]) for limit in (1, 100)}
    solver = smcp.CvxpySolver()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda limit: problems[limit].solve(solver=solver, max_iterations=limit), problems))
    assert [problem.status for problem in problems.values()] == ["user_limit", "optimal"]


def test_logarithms_and_powers():
    x, X, weights = cp.Variable(3), cp.Variable((2, 2), symmetric=True), np.array([1.0, 2.0, 5.0])
    assert solved(cp.Maximize(weights @ cp.log(x)), [budget := cp.sum(x) <= 1]).status == "optimal"
    assert np.r_[x.value, budget.dual_value] == pytest.approx([*weights / 8, 8], abs=1e-3)
    assert solved(cp.Maximize(cp.log_det(X) + cp.sum(cp.entr(x))), [cp.trace(X) <= 4, X[0, 1] == 1]).value == (
        pytest.approx(np.log(3) + 3 / np.e)
    )
    cone = cp.PowCone3D(x[0], x[1], x[2], 0.25)
    assert solved(cp.Maximize(x[2]), [cone, x[:2] == [16, 1]]).value == pytest.approx(2)
    assert np.ravel(cone.dual_value) == pytest.approx([1 / 32, 3 / 2, -1], abs=1e-3)


def test_a_geometric_program():
    x = cp.Variable(2, pos=True)
    problem = cp.Problem(cp.Minimize(x[0] + 4 * x[1]), [x[0] * x[1] >= 1])
    assert problem.solve(solver=smcp.CvxpySolver(), gp=True) == pytest.approx(4)


def test_equalities_alone_are_solved_to_rounding_error():
    x, target = cp.Variable(3000), np.arange(3000.0)
    solved(cp.Minimize(cp.sum(x)), [x == target])
    assert x.value == pytest.approx(target, abs=1e-10, rel=0)
