import subprocess
import sys

import numpy as np
import pytest

import smcp

picos = pytest.importorskip("picos", reason="needs PICOS, the extra 'picos'")
pytest.importorskip("smcp.picos")

OURS = "smcp-chordal"


def array(value):
    return np.array(picos.Constant(value).np2d)


def linear(rng):
    problem = picos.Problem()
    x = picos.RealVariable("x", 6, lower=-1, upper=[1, 2, 3, 4, 5, 6])
    problem.maximize = (picos.Constant(rng.normal(size=6)) | x) + 7
    problem += picos.Constant(rng.normal(size=(2, 6))) * x == [0.1, 0.2]
    problem += picos.Constant(rng.normal(size=(3, 6))) * x <= 1
    problem += picos.Constant(rng.normal(size=(3, 6))) * x >= -1
    return problem


def rectangular(rng):
    """Duals that are matrices, and not symmetric ones."""
    problem = picos.Problem()
    X = picos.RealVariable("X", (2, 3))
    Y = picos.RealVariable("Y", (2, 2))
    problem.minimize = (picos.Constant(rng.random((2, 3))) | X) + (picos.Constant(rng.normal(size=(2, 2))) | Y)
    problem += picos.Constant(rng.normal(size=(2, 3))) <= X
    problem += picos.Constant(rng.normal(size=(2, 2))) == Y
    return problem


def all_symmetric_cones(rng):
    """Stated in the opposite order to that of our rows."""
    problem = picos.Problem()
    X = picos.SymmetricVariable("X", 3)
    x = picos.RealVariable("x", 3)
    u = picos.RealVariable("u")
    t = picos.RealVariable("t")
    problem.minimize = (picos.Constant(np.eye(3) + 0.2) | X) + u + 3 * t
    problem += picos.block([[X, x], [x.T, 1]]) >> 0
    problem += (u // t // (x - 2)) << picos.rsoc()
    problem += abs(x - rng.normal(size=3)) <= t
    problem += x[0] >= 1.5
    problem += x[1] + x[2] == 1
    return problem


def hermitian(rng):
    problem = picos.Problem()
    X = picos.HermitianVariable("X", 3)
    C = rng.normal(size=(3, 3)) + 1j * rng.normal(size=(3, 3))
    problem.maximize = (picos.Constant(C + C.conj().T) | X).real
    problem += X >> 0
    problem += picos.maindiag(X) == 1
    problem += X[0, 1] == 0.3 + 0.2j
    return problem


def least_squares(rng):
    problem = picos.Problem()
    x = picos.RealVariable("x", 4)
    problem.minimize = abs(picos.Constant(rng.normal(size=(7, 4))) * x - rng.normal(size=7)) ** 2
    problem += x >= 0
    problem += picos.sum(x) == 1
    return problem


def concave(rng):
    """With a product of two variables, one of which PICOS stores with the factor sqrt(2)."""
    problem = picos.Problem()
    X = picos.SymmetricVariable("X", 2)
    t = picos.RealVariable("t")
    problem.maximize = 5 + t * X[0, 1] - t**2 - abs(X - picos.Constant([[1, 2], [2, -1]])) ** 2
    problem += X >> 0
    return problem


@pytest.mark.parametrize("build", [linear, rectangular, all_symmetric_cones, hermitian, least_squares, concave])
def test_values_and_duals_are_those_of_cvxopt(build):
    problem = build(np.random.default_rng(1))
    found = {}
    for solver in (OURS, "cvxopt"):
        solution = problem.solve(solver=solver, duals=True, **{"*_tol": 1e-7 if solver == "cvxopt" else 1e-9})
        if solver == OURS:
            assert solution.reported_value == pytest.approx(problem.value, abs=1e-6)
        found[solver] = [array(variable.value) for variable in problem.variables.values()]
        found[solver] += [array(constraint.dual) for constraint in problem.constraints.values()]
    for ours, theirs in zip(found[OURS], found["cvxopt"], strict=True):
        np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_a_quadratic_objective_arrives_as_one():
    result = least_squares(np.random.default_rng(0)).solve(solver=OURS).info["result"]
    assert result._problem.P is not None
    assert len(result._problem.cones.second_order) == 0


def test_the_exponential_cone_and_its_dual():
    """The least x with x >= y exp(z/y) has the derivatives -e^2 in y and e^2 in z, at y = 1 and z = 2."""
    problem = picos.Problem()
    v = picos.RealVariable("v", 3)
    problem.minimize = v[0]
    cone = problem.add_constraint(v << picos.expcone())
    fixed = problem.add_constraint(v[1:] == [1, 2])
    problem.solve(solver=OURS)
    assert problem.value == pytest.approx(np.e**2)
    assert list(fixed.dual) == pytest.approx([-(np.e**2), np.e**2], rel=1e-3)
    assert list(cone.dual) == pytest.approx([1, np.e**2, -(np.e**2)], rel=1e-3)


def test_entropy_powers_and_an_lmi_in_one_model():
    problem = picos.Problem()
    p = picos.RealVariable("p", 4)
    t = picos.RealVariable("t")
    problem.minimize = picos.kldiv(p, picos.Constant([1, 1, 1, 1])) + t**1.5
    problem += picos.sum(p) == 1
    problem += t * picos.I(2) >> picos.Constant([[0, 4], [4, 0]])
    problem.solve(solver=OURS)
    assert problem.value == pytest.approx(8 - np.log(4))


def test_an_equality_of_hermitian_matrices_has_a_hermitian_dual():
    """Two states are told apart with Helstrom's probability, which is also the trace of that dual."""
    states = [np.outer(v, np.conj(v)) for v in ([1, 0], [0.6, 0.8j])]
    problem = picos.Problem()
    M = [picos.HermitianVariable(f"M{k}", 2) for k in range(2)]
    problem.maximize = sum((picos.Constant(state / 2) | each).real for state, each in zip(states, M, strict=True))
    problem += [each >> 0 for each in M]
    complete = problem.add_constraint(M[0] + M[1] == picos.I(2))
    problem.solve(solver=OURS)
    dual = array(complete.dual)
    assert problem.value == pytest.approx(0.9)
    assert abs(np.trace(dual)) == pytest.approx(0.9)
    assert abs(dual[0, 1]) > 0.01
    np.testing.assert_allclose(dual, dual.conj().T, atol=1e-12)


def test_a_matrix_variable_is_solved_as_a_standard_form(capsys):
    n = 30
    cycle = np.roll(np.eye(n), 1, 0)
    problem = picos.Problem()
    X = picos.SymmetricVariable("X", n)
    problem.maximize = picos.Constant((2 * np.eye(n) - cycle - cycle.T) / 4) | X
    problem += [picos.maindiag(X) == 1, X >> 0]
    result = problem.solve(solver=OURS).info["result"]
    assert smcp.interfaces.standard_forms._as_standard_form(result._problem) is not None
    assert problem.value == pytest.approx(n)
    assert np.linalg.eigvalsh(X.np)[0] > -1e-8


def test_an_equality_is_not_widened():
    """X is semidefinite with X[0, 0] = 0, so X[0, 1] = 0. In a slab of 1e-8 it could be 1e-4."""
    problem = picos.Problem()
    X = picos.SymmetricVariable("X", 2)
    problem.maximize = X[0, 1]
    problem += [X >> 0, X[0, 0] == 0, X[1, 1] == 1]
    problem.solve(solver=OURS, verbosity=-1)
    assert abs(problem.value) < 1e-7


class TestStatuses:
    @pytest.fixture
    def x(self):
        return picos.RealVariable("x", 2)

    def test_infeasible_with_a_certificate_and_no_stale_values(self, x):
        problem = picos.Problem()
        problem.minimize = x[0]
        disc = problem.add_constraint(abs(x) <= 1)
        problem.solve(solver=OURS)
        far = problem.add_constraint(x[0] >= 2)
        with pytest.raises(picos.SolutionFailure, match="infeasible"):
            problem.solve(solver=OURS)
        solution = problem.solve(solver=OURS, primals=None)
        assert (solution.problemStatus, solution.reported_value, x.value) == ("infeasible", None, None)
        assert disc.dual[1] + far.dual == pytest.approx(0, abs=1e-7)
        assert disc.dual[0] - 2 * far.dual == pytest.approx(-1)

    def test_unbounded_with_a_ray(self, x):
        problem = picos.Problem()
        problem.maximize = x[0]
        below = problem.add_constraint(x[0] <= x[1] + 3)
        solution = problem.solve(solver=OURS, primals=None)
        assert (solution.problemStatus, below.dual) == ("unbounded", None)
        assert x.value[0] == pytest.approx(1)
        assert x.value[0] <= x.value[1] + 1e-8

    def test_a_ray_does_not_make_an_infeasible_model_unbounded(self, x):
        problem = picos.Problem()
        problem.maximize = x[0]
        problem += [x[1] >= 1, x[1] <= 0]
        assert problem.solve(solver=OURS, primals=None).problemStatus == "infeasible"

    def test_an_infeasible_model_that_picos_has_rewritten(self):
        problem = picos.Problem()
        X = picos.HermitianVariable("X", 2)
        problem.minimize = picos.SpectralNorm(X)
        problem += [X >> 0, X[0, 1] == 2j, picos.trace(X) == 1]
        assert problem.solve(solver=OURS, primals=None).problemStatus == "infeasible"

    @pytest.mark.filterwarnings("ignore:smcp-chordal")
    @pytest.mark.parametrize(
        ("option", "status"), [({"max_iterations": 1}, "iteration_limit"), ({"timelimit": 0}, "time_limit")]
    )
    def test_a_limit_is_premature(self, option, status):
        problem = all_symmetric_cones(np.random.default_rng(0))
        with pytest.raises(picos.SolutionFailure, match="premature"):
            problem.solve(solver=OURS, **option)
        assert problem.solve(solver=OURS, primals=None, **option).info["result"].status == status

    def test_a_stall_is_not_optimal_and_says_why(self, recwarn):
        problem = all_symmetric_cones(np.random.default_rng(0))
        options = {"primals": None, "smcp_params": {"tol": 1e-30, "precision": "double"}}
        problem.solve(solver=OURS, verbosity=-1, **options)
        assert not recwarn
        with pytest.warns(UserWarning, match="smcp-chordal, (inaccurate|numerical_error): ."):
            solution = problem.solve(solver=OURS, **options)
        assert solution.claimedStatus in ("unknown", "failure")

    @pytest.mark.parametrize("kind", ["integer", "not convex"])
    def test_what_we_cannot_solve_is_refused(self, kind):
        problem = picos.Problem()
        x = picos.IntegerVariable("x") if kind == "integer" else picos.RealVariable("x")
        problem.maximize = x if kind == "integer" else x**2
        problem += [x <= 1, x >= 0]
        with pytest.raises(picos.SolutionFailure) as failure:
            problem.solve(solver=OURS)
        assert ("IntegerVariable" if kind == "integer" else kind) in str(failure.value.__cause__)


class TestData:
    def test_no_objective(self):
        problem = picos.Problem()
        x = picos.RealVariable("x", 2)
        problem += [x >= 1, picos.sum(x) == 2]
        problem.solve(solver=OURS, verbosity=-1)
        assert list(x.value) == pytest.approx([1, 1])

    def test_no_constraint(self):
        problem = picos.Problem()
        x = picos.RealVariable("x")
        problem.minimize = (x - 3) ** 2 + 1
        assert problem.solve(solver=OURS).reported_value == pytest.approx(1)
        assert x.value == pytest.approx(3)

    def test_no_variable(self):
        problem = picos.Problem()
        problem.minimize = picos.Constant(2)
        problem += picos.Constant(1) >= 0
        assert problem.solve(solver=OURS, primals=None).reported_value == 2

    def test_an_infinite_bound_and_a_constraint_that_restricts_nothing(self):
        problem = picos.Problem()
        x = picos.RealVariable("x", 2)
        problem.maximize = x[0] + x[1]
        bound = problem.add_constraint(x <= [1, np.inf])
        free = problem.add_constraint(x << picos.TheField())
        problem += x[1] <= 2
        problem.solve(solver=OURS)
        assert problem.value == pytest.approx(3)
        assert list(bound.dual) == pytest.approx([1, 0])
        assert not array(free.dual).any()

    @pytest.mark.parametrize("bad", [np.nan, np.inf])
    def test_bad_numbers_are_traced_to_their_constraint(self, bad):
        problem = picos.Problem()
        x = picos.RealVariable("x", 2)
        problem += [x >= 0, x == picos.Constant("culprit", [1, bad])]
        with pytest.raises(smcp.InputError, match="x = culprit has NaN or infinity"):
            problem.solve(solver=OURS)

    def test_a_changed_model_and_a_copy_are_read_again(self):
        problem = picos.Problem(solver=OURS)
        x = picos.RealVariable("x", lower=1)
        problem.minimize = x
        problem.solve()
        problem += x >= 2
        problem.solve()
        assert x.value == pytest.approx(2)
        other = problem.copy()
        other.maximize = -2 * other.variables["x"]
        assert other.solve().reported_value == pytest.approx(-4)


class TestOptions:
    @pytest.fixture
    def problem(self):
        problem = all_symmetric_cones(np.random.default_rng(0))
        problem.options.solver = OURS
        return problem

    def test_the_least_tolerance_holds(self, problem):
        problem.options["*_tol"] = 1e-3
        loose = problem.solve().info["result"]
        tight = problem.solve(rel_dual_fsb_tol=1e-9).info["result"]
        assert max(map(abs, tight.dimacs)) <= 1e-9 < max(map(abs, loose.dimacs)) <= 1e-3

    def test_our_own_settings_win(self, problem):
        result = problem.solve(max_iterations=1, smcp_params={"max_iterations": 50, "kkt": "qr"}).info["result"]
        assert (result.status, result.kkt) == ("optimal", "qr")

    def test_a_bad_setting_is_named(self, problem):
        with pytest.raises(picos.solvers.OptionValueError, match="did you mean 'method'"):
            problem.solve(smcp_params={"metod": "chordal"})

    def test_an_option_of_another_kind_of_solver(self, problem):
        with pytest.raises(picos.solvers.UnsupportedOptionError, match="treememory"):
            problem.solve(treememory=100, strict_options=True)

    def test_hotstart_resumes_from_the_last_result(self, problem):
        cold = [problem.solve().info["result"].iterations for _ in range(2)]
        assert problem.solve(hotstart=True).info["result"].iterations < cold[0] == cold[1]
        problem += picos.RealVariable("new") >= 0
        assert problem.solve(hotstart=True).claimedStatus == "optimal"

    def test_it_is_silent_unless_asked(self, problem, capsys):
        problem.solve()
        assert tuple(capsys.readouterr()) == ("", "")
        problem.solve(verbosity=1)
        assert "primal objective" in capsys.readouterr().err

    def test_duals_can_be_declined(self, problem):
        assert problem.solve(duals=False).duals == {}

    def test_dualize(self, problem):
        value = problem.solve().reported_value
        problem.solve(dualize=True)
        assert problem.value == pytest.approx(value, abs=1e-6)

    def test_picos_keeps_its_own_default(self):
        assert linear(np.random.default_rng(1)).solve().solver != OURS


def test_a_model_may_be_older_than_the_import():
    script = (
        "import picos, smcp; P = picos.Problem(); P.minimize = picos.RealVariable('x', lower=2);"
        "smcp.picos; P.solve(solver='smcp-chordal'); assert abs(P.value - 2) < 1e-6"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_without_picos_the_import_names_the_extra():
    script = "import sys; sys.modules['picos'] = None; import smcp.picos"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "smcp-chordal[picos]" in ended.stderr
