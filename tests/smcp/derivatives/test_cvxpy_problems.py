"""`smcp.backward` and `smcp.derivative` against central differences and the adjoint identity."""

import copy
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import smcp

pytestmark = pytest.mark.filterwarnings("error")

STEP = 1e-3


def dense(value):
    return value.toarray() if sparse.issparse(value) else np.asarray(value)


def random_like(leaf, rng):
    value = rng.normal(size=leaf.shape) + (1j * rng.normal(size=leaf.shape) if leaf.is_complex() else 0)
    if leaf.attributes["diag"]:
        return np.diag(value.diagonal())
    return (value + value.conj().T) / 2 if leaf.ndim == 2 and leaf.is_hermitian() else value


def joined(values):
    return np.concatenate([dense(value).ravel() for value in values])


def test_against_differences_and_the_adjoint(model):
    problem, gp = model
    rng = np.random.default_rng(1)
    parameters = problem.parameters()
    variables = problem.variables()
    problem.solve(solver=smcp.CvxpySolver(), gp=gp)
    for parameter in parameters:
        parameter.delta = random_like(parameter, rng)
    for variable in variables:
        variable.gradient = random_like(variable, rng) + rng.normal(size=variable.shape)
    smcp.derivative(problem)
    smcp.backward(problem)
    found = joined(variable.delta for variable in variables)
    of_variables = np.vdot(joined(variable.gradient for variable in variables), found).real
    assert sum(np.vdot(p.gradient, p.delta).real for p in parameters) == pytest.approx(of_variables, rel=1e-6)

    values = [dense(parameter.value) for parameter in parameters]
    ends = []
    for step in STEP, -STEP:
        for parameter, value in zip(parameters, values, strict=True):
            parameter.value = value + step * parameter.delta
        problem.solve(solver=smcp.CvxpySolver(), gp=gp, tol=1e-12, warm_start=False)
        ends.append(joined(variable.value for variable in variables))
    assert np.linalg.norm(found - (ends[0] - ends[1]) / (2 * STEP)) < 5e-4 * np.linalg.norm(found)


@pytest.fixture
def ramp(cp):
    """x = max(2 p, 0)."""
    p = cp.Parameter(value=3.0)
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.square(x - 2 * p)), [x >= 0])
    problem.solve(solver=smcp.CvxpySolver())
    return problem, p, x


def test_the_defaults_are_cvxpys_and_a_new_solve_is_seen(ramp):
    problem, p, x = ramp
    smcp.backward(problem)
    smcp.derivative(problem)
    assert (p.gradient, x.delta) == pytest.approx((2, 0))
    p.value = -3.0
    problem.solve(solver=smcp.CvxpySolver())
    smcp.backward(problem)
    assert p.gradient == pytest.approx(0, abs=1e-6)
    assert copy.deepcopy(problem).status == "optimal"


def test_a_kink_is_a_warning_unless_it_is_smoothed(ramp):
    problem, p, _ = ramp
    p.value = 0.0
    problem.solve(solver=smcp.CvxpySolver())
    with pytest.warns(UserWarning, match="not strictly complementary"):
        smcp.backward(problem)
    assert p.gradient == pytest.approx(1, abs=1e-2)
    smcp.backward(problem, smoothing=0.1)
    assert p.gradient == pytest.approx(1, abs=1e-4)


def test_repeated_constraints_do_not_disturb_the_variables(cp):
    X = cp.Variable((2, 2))
    C = cp.Parameter((2, 2), value=[[1, -3], [-1, 2]])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - C)), [X == X.T, X >= 0])
    problem.solve(solver=smcp.CvxpySolver())
    smcp.backward(problem)
    assert C.gradient == pytest.approx(np.eye(2), abs=1e-6)


def test_an_infinite_bound_and_a_model_without_parameters(cp):
    x = cp.Variable(2)
    bound = cp.Parameter(2, value=[np.inf, 0.5])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [x <= bound])
    problem.solve(solver=smcp.CvxpySolver())
    smcp.backward(problem)
    assert bound.gradient == pytest.approx([0, 1], abs=1e-6)
    problem = cp.Problem(problem.objective, [x <= 0.5])
    problem.solve(solver=smcp.CvxpySolver())
    smcp.derivative(problem)
    assert x.delta.tolist() == [0, 0]


def test_after_the_low_rank_method(cp):
    X = cp.Variable((16, 16), PSD=True)
    C = cp.Parameter((16, 16), value=np.random.default_rng(0).normal(size=(16, 16)))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(C, X))), [cp.diag(X) == 1])
    gradients = []
    for method in "auto", "low-rank":
        problem.solve(solver=smcp.CvxpySolver(method=method))
        smcp.backward(problem)
        gradients.append(C.gradient)
    assert np.linalg.norm(gradients[0] - gradients[1]) < 2e-5 * np.linalg.norm(gradients[0])


def test_refusals(cp, ramp):
    problem, p, x = ramp
    x.gradient = np.ones(2)
    with pytest.raises(smcp.InputError, match=r"gradient of .* has shape \(2,\)"):
        smcp.backward(problem)
    with pytest.raises(smcp.InputError, match="takes a CVXPY problem"):
        smcp.backward(smcp.generators.band(5, 2, 1))
    with pytest.raises(smcp.InputError, match=r"smcp\.backward"):
        smcp.differentiate(problem, None)
    other = cp.Problem(problem.objective, [x >= p, x <= 0])
    with pytest.raises(smcp.InputError, match="solved first"):
        smcp.backward(other)
    other.solve(solver=smcp.CvxpySolver())
    with pytest.raises(smcp.InputError, match="'primal_infeasible'"):
        smcp.derivative(other)
    problem.solve(solver=smcp.CvxpySolver(), ignore_dpp=True)
    with pytest.raises(smcp.InputError, match="DPP"):
        smcp.backward(problem)


def test_the_names_import_no_extra():
    code = "import sys; from smcp import *; assert not {'torch', 'cvxpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_parameters_nothing_changes(cp):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)))
    problem.solve(solver=smcp.CvxpySolver())
    smcp.backward(problem)
    smcp.derivative(problem)
    assert x.delta.tolist() == [0, 0, 0]


def test_a_model_that_is_not_dpp_is_refused(cp):
    p = cp.Parameter(value=2.0)
    problem = cp.Problem(cp.Minimize(cp.square(cp.Variable() - p * p)))
    with pytest.warns(UserWarning, match="not DPP"):
        problem.solve(solver=smcp.CvxpySolver())
    with pytest.raises(smcp.InputError, match="DPP rules"):
        smcp.backward(problem)


def test_a_geometric_parameter_counts_as_it_was_solved_with(cp):
    x = cp.Variable(pos=True)
    p = cp.Parameter(pos=True, value=2.0)
    problem = cp.Problem(cp.Minimize(x), [x >= p**2])
    problem.solve(solver=smcp.CvxpySolver(), gp=True)
    p.value = 5.0
    smcp.backward(problem)
    assert p.gradient == pytest.approx(4, rel=1e-5)
