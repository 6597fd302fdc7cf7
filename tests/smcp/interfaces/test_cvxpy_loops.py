"""A parametrised model that is solved again and again, beside Clarabel."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import smcp

cp = pytest.importorskip("cvxpy")
pytest.importorskip("clarabel")

N = 4
MODELS = {
    "linear": lambda x, u: (0, [u <= 1, u >= -2]),
    "quadratic": lambda x, u: (cp.sum_squares(x), [u <= 0.3]),
    "second-order": lambda x, u: (0, [cp.SOC(cp.Constant(2), u), cp.SOC(x[0] + 3, x[1:3])]),
    "semidefinite": lambda x, u: (0, [cp.diag(u) + band(N) >> 0, cp.diag(x[:2]) << band(2)]),
    "exponential": lambda x, u: (0, [cp.sum(cp.exp(u)) + cp.sum(cp.exp(-x)) <= 12]),
    "power": lambda x, u: (0, [cp.PowCone3D(2 + u[:2], 2 - u[:2], u[2:], [0.3, 0.6])]),
    "all together": lambda x, u: (
        cp.sum_squares(x) / 10,
        [
            u <= 1,
            cp.norm(x) <= 2,
            cp.diag(u) + band(N) >> 0,
            cp.sum(cp.exp(x)) <= 5,
            cp.PowCone3D(1 + x[0], 1, x[1], 0.3),
        ],
    ),
}


def band(n):
    return 2 * np.eye(n) + np.eye(n, k=1) + np.eye(n, k=-1)


class Model:
    """Its parameters reach the cost, the matrix and the right-hand sides."""

    def __init__(self, kind):
        self.rng, self.x = np.random.default_rng(0), cp.Variable(N)
        self.cost, self.matrix, self.side = cp.Parameter(N), cp.Parameter((N, N)), cp.Parameter()
        term, constraints = MODELS[kind](self.x, self.matrix @ self.x)
        self.problem = cp.Problem(cp.Minimize(self.cost @ self.x + term), [*constraints, cp.sum(self.x) == self.side])
        self.reference = cp.Problem(self.problem.objective, self.problem.constraints)
        self.draw()

    def draw(self):
        self.cost.value, self.side.value = self.rng.normal(size=N), self.rng.uniform(-0.3, 0.3)
        self.matrix.value = np.eye(N) + self.rng.uniform(0.05, 0.2, (N, N))

    def solve(self, **settings):
        self.problem.solve(solver=smcp.CvxpySolver(), **settings)
        return self.problem.solver_stats.extra_stats

    def variables(self):
        duals = (dual.value for constraint in self.problem.constraints for dual in constraint.dual_variables)
        return self.x.value.copy(), np.concatenate([np.ravel(dual) for dual in duals])

    def check(self, **settings):
        assert self.solve(**settings).status == self.problem.status == "optimal"
        value, ours = self.problem.value, self.variables()
        self.reference.solve(solver="CLARABEL")
        assert value == pytest.approx(self.reference.value, rel=2e-6, abs=2e-6)
        for found, expected in zip(ours, self.variables(), strict=True):
            assert_allclose(found, expected, atol=2e-3 * abs(expected).max())


def in_a_loop(kind):
    model = Model(kind)
    for _ in range(2):
        model.solve()
        model.draw()
    return model


@pytest.mark.parametrize("kind", MODELS)
def test_every_solve_agrees_with_clarabel(kind):
    model = Model(kind)
    for _ in range(6):
        model.check()
        model.draw()


def test_a_parameter_in_the_quadratic_term_is_followed():
    x, weight, target = cp.Variable(3), cp.Parameter(nonneg=True), np.array([1.0, -2.0, 3.0])
    problem = cp.Problem(cp.Minimize(weight * cp.sum_squares(x) / 2 - target @ x), [x >= 0])
    for weight.value in (1.0, 2.0, 0.25, 100.0):
        problem.solve(solver=smcp.CvxpySolver())
        assert_allclose(x.value, np.maximum(target, 0) / weight.value, atol=1e-5)


@pytest.mark.parametrize("kind", ["linear", "second-order", "semidefinite", "all together"])
def test_an_infeasible_turn_is_reported_and_the_loop_goes_on(kind):
    model = in_a_loop(kind)
    model.side.value = -100.0
    model.solve()
    assert (model.problem.status, model.x.value) == ("infeasible", None)
    model.draw()
    model.check()


def test_an_unbounded_turn_is_reported():
    x, cost = cp.Variable(2), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cost @ x), [x >= 1])
    for cost.value, value in (([1, 2], 3), ([2, 2], 4), ([1, -1], -np.inf), ([3, 2], 5)):
        assert problem.solve(solver=smcp.CvxpySolver()) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("kind", ["linear", "quadratic", "semidefinite", "all together"])
def test_entries_may_vanish_move_and_come_back(kind):
    model = in_a_loop(kind)
    for kept in (np.eye(N), np.tri(N), np.tri(N).T, np.ones((N, N))):
        model.draw()
        model.matrix.value = model.matrix.value * kept
        model.check()


@pytest.mark.parametrize("kind", ["linear", "second-order", "semidefinite", "exponential"])
def test_the_cost_may_jump_by_eight_orders(kind):
    model = in_a_loop(kind)
    model.check()
    cost, value, x = model.cost.value, model.problem.value, model.x.value
    for factor in (1e8, 1e-8, 1.0):
        model.cost.value = factor * cost
        assert model.solve().primal_objective == pytest.approx(factor * value, rel=1e-5, abs=0)
        assert_allclose(model.x.value, x, atol=2e-3)


def test_a_row_or_a_right_side_may_jump_by_eight_orders():
    """The least c'x on a ball is -|c| times its radius."""
    x, scale, bound = cp.Variable(2), cp.Parameter(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(3 * x[0] + 4 * x[1]), [cp.norm(scale * x) <= bound])
    for scale.value, bound.value in ((1, 1), (2, 1), (1e8, 1e8), (1, 1e8), (1e8, 1), (1e-8, 1), (1, 1e-8), (1, 3)):
        value = problem.solve(solver=smcp.CvxpySolver())
        assert (problem.status, value) == ("optimal", pytest.approx(-5 * bound.value / scale.value, rel=1e-5, abs=0))


def test_the_same_numbers_are_answered_at_once_unless_more_is_asked():
    model = in_a_loop("second-order")
    first = model.solve(tol=1e-4)
    again = model.solve(tol=1e-4)
    assert (again.iterations, again.primal_objective) == (0, first.primal_objective)
    assert model.solve(tol=1e-4, warm_start=False).iterations == first.iterations > 0
    assert max(map(abs, model.solve(tol=1e-10).dimacs)) <= 1e-10 < max(map(abs, first.dimacs))


def test_an_earlier_result_is_not_overwritten():
    model = in_a_loop("all together")
    first = model.solve()
    before = copy.deepcopy(first)
    model.draw()
    model.solve()
    for name in "xysz":
        assert np.array_equal(getattr(first, name), getattr(before, name))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_settings_and_limits_hold():
    model = in_a_loop("second-order")
    assert model.solve(kkt="qr").kkt == "qr"
    model.draw()
    assert model.solve(max_iterations=1).status == "iteration_limit"
    assert model.solve(time_limit=0).status == "time_limit"


def test_a_model_can_be_pickled_in_the_middle_of_its_loop():
    model = in_a_loop("linear")
    twin = pickle.loads(pickle.dumps(model))
    for each in (twin, model, twin):
        each.draw()
        each.check()


def test_a_deep_copy_keeps_the_answer_while_the_loop_goes_on():
    """The copy is not solved: CVXPY cannot do that with any solver, once the original has been compiled."""
    model = in_a_loop("all together")
    twin, x = copy.deepcopy(model.problem), model.x.value.copy()
    model.check()
    assert np.array_equal(twin.variables()[0].value, x)
    assert not np.allclose(model.x.value, x)


def test_no_result_shares_memory_with_what_is_kept():
    w, mean = cp.Variable(3), cp.Parameter(3)
    budget = cp.sum(w) == 1
    problem = cp.Problem(cp.Maximize(mean @ w), [budget, w >= 0, w <= 0.6])
    for mean.value in np.array([[1.0, 2, 3], [1, 2, 3], [3, 2, 1], [3, 2, 1], [3, 2, 1]]):
        assert problem.solve(solver=smcp.CvxpySolver()) == pytest.approx(2.6)
        result = problem.solver_stats.extra_stats
        assert (result.x.sum(), budget.dual_value) == (pytest.approx(1), pytest.approx(2))
        for array in (w.value, problem.constraints[1].dual_value, result.x, result.y, result.s, result.z):
            array *= 100


@pytest.mark.parametrize("hermitian", [False, True])
def test_duals_stay_symmetric_when_solved_again(hermitian):
    rng, shift = np.random.default_rng(0), cp.Parameter()
    X = cp.Variable((3, 3), hermitian=True) if hermitian else cp.Variable((3, 3), symmetric=True)
    B = rng.normal(size=(3, 3, 2)) @ [1, 1j] if hermitian else rng.normal(size=(3, 3))
    t, C = cp.Variable(), B + B.conj().T
    equal, inside = C + (t - shift) * np.eye(3) == X, X >> 0
    problem = cp.Problem(cp.Minimize(t), [equal, inside])
    vector = np.linalg.eigh(C)[1][:, 0]
    for shift.value in (1.0, 2.0, 3.0):
        problem.solve(solver=smcp.CvxpySolver())
        assert equal.dual_value == pytest.approx(equal.dual_value.conj().T, abs=1e-12)
        assert abs(equal.dual_value) == pytest.approx(abs(np.outer(vector, vector)), abs=1e-4)
