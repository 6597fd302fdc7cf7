import numpy as np
import pytest

import smcp
from smcp.checking.dimacs import dimacs
from smcp.driver import solve as driver
from smcp.interfaces import standard_forms

cp = pytest.importorskip("cvxpy")

N = 20


@pytest.fixture
def sizes(monkeypatch):
    """The number of variables of each problem that reaches the driver."""
    seen, carry_out = [], driver.carry_out
    monkeypatch.setattr(driver, "carry_out", lambda plan, at: seen.append(len(plan.problem.c)) or carry_out(plan, at))
    return seen


def cost():
    C = np.random.default_rng(0).standard_normal((N, N)) * np.tri(N, k=2) * np.tri(N, k=2).T
    return C + C.T


@pytest.mark.parametrize("method", ["auto", "low-rank", "conversion"])
@pytest.mark.parametrize("style", [{"PSD": True}, {"symmetric": True}, {}])
def test_a_cut_is_solved_as_its_file(sizes, style, method):
    X, C = cp.Variable((N, N), **style), cost()
    unit = cp.diag(X) == 1
    model = cp.Problem(cp.Minimize(cp.trace(C @ X)), [unit] if X.is_psd() else [unit, X >> 0])
    model.solve(solver=smcp.CvxpySolver(method=method))
    result = model.solver_stats.extra_stats
    assert (model.status, sizes) == ("optimal", [N])
    assert np.linalg.eigvalsh(X.value)[0] > -1e-7
    assert np.linalg.eigvalsh(C + np.diag(unit.dual_value))[0] > -1e-5
    assert model.value == pytest.approx(-unit.dual_value.sum(), rel=1e-6)
    assert dimacs(result._problem, result._point) == pytest.approx(result.dimacs, rel=0, abs=1e-14)


def test_the_last_result_is_a_start(sizes):
    X = cp.Variable((N, N), PSD=True)
    model = cp.Problem(cp.Minimize(cp.trace(cost() @ X)), [cp.diag(X) == 1])
    model.solve(solver=smcp.CvxpySolver())
    first = model.solver_stats.extra_stats
    again = standard_forms.solve(first._problem, smcp.Solver(), start=first)
    assert (again.status, again.iterations, sizes) == ("optimal", 0, [N, N])
    assert again.x == pytest.approx(first.x)


def test_certificates_come_back(sizes):
    X = cp.Variable((N, N), PSD=True)
    constraints = [cp.diag(X) == 1, X[0, 1] >= 2]
    model = cp.Problem(cp.Minimize(cp.trace(cost() @ X)), constraints)
    model.solve(solver=smcp.CvxpySolver())
    assert (model.status, sizes) == ("infeasible", [N + 1])
    assert constraints[0].dual_value.sum() - 2 * constraints[1].dual_value == pytest.approx(-1)
    model = cp.Problem(cp.Maximize(cp.trace(X)), [X[0, 0] == 1])
    model.solve(solver=smcp.CvxpySolver())
    assert model.status == "unbounded"


@pytest.mark.parametrize(("shift", "settings"), [(1, {}), (0, {"presolve": False}), (0, {"method": "splitting"})])
def test_other_models_reach_the_driver_as_stated(sizes, shift, settings):
    X = cp.Variable((N, N), symmetric=True)
    model = cp.Problem(cp.Minimize(cp.trace(cost() @ X)), [cp.diag(X) == 2, X >> shift * np.eye(N)])
    model.solve(solver=smcp.CvxpySolver(max_iterations=1, **settings))
    assert sizes == [N * (N + 1) // 2]
