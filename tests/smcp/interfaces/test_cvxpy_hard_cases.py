"""Degenerate, infeasible and unbounded models, in their own form and as their duals."""

import numpy as np
import pytest

import smcp
from smcp.presolve.rules import dualise

cp = pytest.importorskip("cvxpy")

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:The problem has an expression")


@pytest.fixture(params=["by cost", "always dual"])
def either_form(request, monkeypatch):
    if request.param == "always dual":
        for name, value in {"FEWEST_VARIABLES": 0, "ENTRIES_PER_VARIABLE": np.inf, "SAVING": 0}.items():
            monkeypatch.setattr(dualise, name, value)


def basic(first=1, second=4):
    X = cp.Variable((2, 2), PSD=True)
    return X, cp.Minimize(2 * X[0, 1]), [X[0, 0] == first, X[1, 1] == second]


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
def test_hard_cases(solved, either_form, name):
    objective, constraints, value = HARD[name]
    problem = solved(objective, constraints)
    assert problem.status == {np.inf: "infeasible", -np.inf: "unbounded"}.get(value, "optimal")
    assert problem.value == pytest.approx(value, rel=1e-6, abs=1e-6)


def test_hard_cases_without_one_right_status(solved, either_form):
    X, cost, given = basic()
    u, v = cp.Variable(), cp.Variable()
    assert solved(cp.Minimize(-u), [cp.diag(cp.hstack([u, v - 1, -v])) >> 0]).status == "infeasible"
    assert 0 <= solved(cp.Minimize(X[0, 0]), [X[0, 1] == 3]).value < 1e-3
    problem = solved(cost, given, tol=1e-30)
    assert (problem.status, problem.value) == ("optimal_inaccurate", pytest.approx(-4))


def test_with_a_duality_gap_the_errors_are_the_true_ones(solved, either_form):
    u, v = cp.Variable(), cp.Variable()
    cone = cp.bmat([[0, u, 0], [u, v, 0], [0, 0, u + 1]]) >> 0
    errors = solved(cp.Minimize(u), [cone]).solver_stats.extra_stats.dimacs
    Z = cone.dual_value
    assert errors[0] == pytest.approx(np.hypot(1 - 2 * Z[0, 1] - Z[2, 2], Z[1, 1]) / 2, abs=1e-12)
    assert errors[4] == pytest.approx((u.value + Z[2, 2]) / (1 + abs(u.value) + abs(Z[2, 2])), abs=1e-12)


def test_each_dual_is_in_its_place(solved, either_form):
    t = cp.Variable()
    cones = [t * np.eye(3) >> np.diag([1, 5, 2]), cp.bmat([[t, 3], [3, t]]) >> 0]
    assert solved(cp.Minimize(t), cones).value == pytest.approx(5)
    assert cones[0].dual_value == pytest.approx(np.diag([0, 1, 0]), abs=1e-6)
    assert cones[1].dual_value == pytest.approx(np.zeros((2, 2)), abs=1e-6)


def test_hermitian_data(solved, either_form):
    t, pauli = cp.Variable(), np.array([[0, -1j], [1j, 0]])
    cone = t * np.eye(2) >> pauli
    assert solved(cp.Minimize(t), [cone]).value == pytest.approx(1)
    assert cone.dual_value == pytest.approx((np.eye(2) + pauli) / 2, abs=1e-6)


def test_equalities_alone_are_solved_to_rounding_error(solved):
    x, target = cp.Variable(3000), np.arange(3000.0)
    solved(cp.Minimize(cp.sum(x)), [x == target])
    assert x.value == pytest.approx(target, abs=1e-10, rel=0)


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


def test_a_ray_without_a_verdict_on_feasibility(solved):
    x, t = cp.Variable(2), cp.Variable()
    model = cp.Minimize(t), [cp.norm(x) <= 1, x[0] >= 1.001]
    problem = solved(*model, max_iterations=1)
    assert (problem.status, problem.solver_stats.num_iters) == ("user_limit", 1)
    assert "no feasible point was found" in problem.solver_stats.extra_stats.message
    with pytest.warns(UserWarning, match="infeasible or unbounded"):
        problem = solved(cp.Minimize(t), [cp.norm(x - [0.1, 0.7]) <= 0.3, cp.sum(x) == 1 / 1.1], tol=1e-300)
    assert problem.status == "infeasible_or_unbounded"
