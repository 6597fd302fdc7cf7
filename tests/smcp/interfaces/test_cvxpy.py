"""The plug-in: CVXPY's own checks, settings, statistics, errors and warm starts."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import smcp
from smcp.presolve import presolve

cp = pytest.importorskip("cvxpy")
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:The problem has an expression")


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


def basic(first=1, second=4):
    X = cp.Variable((2, 2), PSD=True)
    return X, cp.Minimize(2 * X[0, 1]), [X[0, 0] == first, X[1, 1] == second]


def test_statistics_settings_and_limits(solved, capfd):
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


def test_what_cannot_be_solved_is_refused(solved):
    x, k = cp.Variable(), cp.Variable(integer=True)
    with pytest.raises(cp.SolverError):
        solved(cp.Minimize(cp.abs(k)))
    with pytest.raises(smcp.InputError, match="unknown setting 'alpha'"):
        solved(cp.Minimize(x), [x >= 1], alpha=1.5)
    with pytest.raises(smcp.InputError, match="method must be"):
        smcp.CvxpySolver(method="simplex")
    with pytest.raises(ValueError, match=r"(?i)inf"):
        solved(cp.Minimize(x), [x == np.inf])


def test_a_failure_raises_with_its_reason(solved, monkeypatch):
    monkeypatch.setattr("smcp.checking.verdict.NEAR", 0.0)
    with pytest.raises(cp.SolverError, match=r"SMCP stopped with the error .*; try"):
        solved(*basic()[1:], tol=1e-30)


def test_infinite_bounds_and_quadratic_terms(solved):
    x = cp.Variable(2)
    bound = x <= [np.inf, 1]
    for quadratic in (True, False):
        problem = solved(cp.Minimize(cp.sum_squares(x - 3)), [bound], use_quad_obj=quadratic)
        assert problem.value == pytest.approx(4, rel=1e-6)
        assert bound.dual_value == pytest.approx([0, 4], abs=1e-3)
    assert solved(cp.Minimize(0), [x <= [-np.inf, 1]]).status == "infeasible"


def test_a_new_parameter_value_needs_no_new_compilation(solved):
    second = cp.Parameter(value=4.0)
    problem = solved(*basic(second=second)[1:])
    compiled, second.value = problem._cache.param_prog, 4.41
    assert problem.solve(solver=smcp.CvxpySolver(), warm_start=True) == pytest.approx(-4.2)
    assert problem._cache.param_prog is compiled


def test_a_model_that_is_solved_again_starts_warm(solved):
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
    assert presolve(problem.solver_stats.extra_stats._problem).dualised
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
def test_the_options_of_other_solvers(solved, theirs, ours):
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
def test_perspective(solved, f):
    X, s = cp.Variable((3, 3), symmetric=True), cp.Variable(nonneg=True)
    target = cp.Constant(np.arange(9.0).reshape(3, 3) + np.arange(9.0).reshape(3, 3).T)
    problem = solved(cp.Minimize(cp.perspective(f(X - np.eye(3)), s)), [target == X, s == 2])
    assert problem.solution.opt_val == pytest.approx(2 * f(target / 2 - np.eye(3)).value, rel=1e-5)


def test_a_concave_objective_is_refused(solved):
    x = cp.Variable(2)
    with pytest.raises(smcp.InputError, match="not positive semidefinite") as raised:
        solved(cp.Minimize(cp.quad_form(x, -np.eye(2), assume_PSD=True)), [x >= -1, x <= 2])
    assert isinstance(pickle.loads(pickle.dumps(raised.value)), cp.SolverError)


def test_threads_keep_their_own_settings():
    problems = {limit: cp.Problem(*basic()[1:]) for limit in (1, 100)}
    solver = smcp.CvxpySolver()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda limit: problems[limit].solve(solver=solver, max_iterations=limit), problems))
    assert [problem.status for problem in problems.values()] == ["user_limit", "optimal"]


def test_logarithms_and_powers(solved):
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
