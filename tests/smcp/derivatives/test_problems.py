"""`smcp.differentiate` against exact derivatives, central differences and the adjoint identity."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import smcp
from bench.derivatives.planted import KINDS, planted
from smcp.builders import cone_program

pytestmark = pytest.mark.filterwarnings("error")

STEP = 1e-4


def dense(value):
    if isinstance(value, list):
        return np.array([dense(member) for member in value])
    return value.toarray() if sparse.issparse(value) else np.asarray(value)


def error(found, exact):
    return np.linalg.norm(dense(found) - dense(exact)) / np.linalg.norm(dense(exact))


def inner(first, second):
    return np.vdot(dense(first), dense(second)).real


def derivative_of(problem, **settings):
    return smcp.differentiate(problem, smcp.solve(problem, **settings))


def differences(build, data, change, read):
    """Of solves in extended precision."""
    ends = []
    for step in STEP, -STEP:
        moved = {name: value + step * change.get(name, 0) for name, value in data.items()}
        result = smcp.solve(build(**moved), tol=1e-14, precision="extended")
        ends.append([dense(part) for part in read(result)])
    return [(above - below) / (2 * STEP) for above, below in zip(*ends, strict=True)]


def assert_adjoint(derivative, change, names):
    rng = np.random.default_rng(1)
    forward = derivative.forward(**change)
    weights = {}
    for name in names:
        part = dense(getattr(forward, name))
        weights[name] = (part != 0) * rng.normal(size=part.shape) * (1 + 1j if np.iscomplexobj(part) else 1)
    backward = derivative.backward(**weights)
    of_solution = sum(inner(weight, getattr(forward, name)) for name, weight in weights.items())
    of_data = sum(inner(getattr(backward, name), value) for name, value in change.items())
    assert of_data == pytest.approx(of_solution, rel=1e-6)


def hermitian(rng, pattern, count, is_complex=False):
    M = rng.normal(size=(count, *pattern.shape))
    M = M + 1j * rng.normal(size=M.shape) if is_complex else M
    return pattern * (M + M.conj().swapaxes(1, 2)) / 2


def semidefinite(pattern, m, is_complex=False):
    """Data in standard form with an interior on both sides, and a change of it."""
    rng = np.random.default_rng(0)
    C, dC = hermitian(rng, pattern, 2, is_complex)
    A = hermitian(rng, pattern, m, is_complex)
    data = {"C": C + 3 * len(pattern) ** 0.5 * np.eye(len(pattern)), "A": A, "b": np.einsum("kii->k", A).real}
    return data, {"C": dC, "A": hermitian(rng, pattern, m, is_complex), "b": rng.normal(size=m)}


def band(n, w):
    return abs(np.subtract.outer(np.arange(n), np.arange(n))) <= w


def cycle(n):
    return band(n, 1) | ~band(n, n - 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_every_cone_against_its_exact_derivative(kind, seed):
    program, change, exact = planted(kind, seed)
    derivative = derivative_of(program.problem)
    forward = derivative.forward(**change)
    assert max(error(getattr(forward, name), part) for name, part in exact.items()) < 2e-5
    assert_adjoint(derivative, change, "xysz")


@pytest.mark.parametrize("kind", ["quadratic", "semidefinite"])
def test_a_cone_program_against_differences(kind):
    program, change, _ = planted(kind, 5)
    forward = derivative_of(program.problem).forward(**change)
    exact = differences(lambda **data: replace(program, data=data).problem, program.data, change, lambda r: (r.x, r.z))
    assert max(map(error, (forward.x, forward.z), exact)) < 2e-5


@pytest.mark.parametrize("kkt", ["cholesky", "qr", "sparse"])
def test_every_kkt_solver(kkt):
    program, change, exact = planted("mixed", 0)
    derivative = smcp.differentiate(problem := program.problem, smcp.solve(problem), kkt=kkt)
    assert error(derivative.forward(**change).x, exact["x"]) < 1e-5


@pytest.mark.parametrize("kind", ["quadratic", "mixed"])
def test_other_units(kind):
    program, change, exact = planted(kind, 1)
    columns = 10 ** np.random.default_rng(0).uniform(-4, 4, len(exact["x"]))
    factors = {"c": 1e5 * columns, "G": 1e-4 * columns, "h": 1e-4, "A": 1e3 * columns, "b": 1e3}
    factors["P"] = 1e5 * np.outer(columns, columns)
    data, change = ({name: value * factors[name] for name, value in each.items()} for each in (program.data, change))
    forward = derivative_of(replace(program, data=data).problem).forward(**change)
    assert error(forward.x * columns, exact["x"]) < 1e-5


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("pattern", "method"), [(band(5, 5), "auto"), (band(9, 2), "chordal"), (cycle(8), "chordal"), (cycle(8), "auto")]
)
def test_standard_form(pattern, method, is_complex):
    data, change = semidefinite(pattern, 6, is_complex)
    problem = smcp.standard_form(**data)
    derivative = smcp.differentiate(problem, smcp.solve(problem), method=method, merge=False)
    forward = derivative.forward(**change)
    exact = differences(smcp.standard_form, data, change, lambda r: (r.y, r.S, pattern * dense(r.X)))
    assert max(map(error, (forward.y, forward.S, pattern * dense(forward.X)), exact)) < 5e-5
    assert_adjoint(derivative, change, ["X", "y", "S", "x", "s"])


def test_an_inequality_with_a_diagonal_block_between_two_others():
    pattern = dense(sparse.block_diag([np.ones((3, 3)), np.eye(2), np.ones((4, 4))])) > 0
    standard, change = semidefinite(pattern, 8)
    data = {"c": -standard["b"], "F0": -standard["C"], "F": -standard["A"]}
    change = {"c": change["b"], "F0": change["C"], "F": change["A"]}

    def blocks(M):
        return [M[:3, :3], M.diagonal()[3:5], M[5:, 5:]]

    def build(c, F0, F):
        return smcp.lmi(c, blocks(F0), list(map(blocks, F)))

    derivative = derivative_of(build(**data))
    forward = derivative.forward(c=change["c"], F0=blocks(change["F0"]), F=list(map(blocks, change["F"])))
    exact = differences(build, data, change, lambda r: (r.x, r.S, r.X))
    assert max(map(error, (forward.x, forward.S, forward.X), exact)) < 5e-5
    assert_adjoint(derivative, change, ["x", "X", "S"])


def test_a_sedumi_problem_with_free_variables_and_a_rotated_cone(tmp_path):
    from scipy.io import savemat

    rng = np.random.default_rng(0)
    inside = np.array([0.5, 1, 1, 2, 0.3, -0.2])
    A = rng.normal(size=(3, 6))
    data = {"A": A, "b": A @ inside, "c": A.T @ rng.normal(size=3) + np.append(0, inside[1:])}
    change = {name: rng.normal(size=value.shape) for name, value in data.items()}

    def build(**arrays):
        savemat(tmp_path / "p.mat", arrays | {"K": {"f": 1, "l": 1, "r": 4}})
        return smcp.read(tmp_path / "p.mat")

    derivative = derivative_of(build(**data))
    forward = derivative.forward(**change)
    exact = differences(build, data, change, lambda r: (r.x, r.y, r.s))
    assert max(map(error, (forward.x, forward.y, forward.s), exact)) < 1e-4
    assert_adjoint(derivative, change, "xys")


def test_a_matrix_variable_goes_by_the_dual():
    """Max-cut with a variable for each entry of X, against the plain standard form."""
    n = 20
    rng = np.random.default_rng(0)
    row, col = np.tril_indices(n)
    spread = np.zeros((n, n, len(row)))
    spread[row, col, np.arange(len(row))] = spread[col, row, np.arange(len(row))] = 1
    C, dC = hermitian(rng, band(n, n), 2)
    db = rng.normal(size=n)
    G = -spread.reshape(n * n, -1)
    problem = cone_program(-G.T @ C.ravel(), G, np.zeros(n * n), {"s": [n]}, np.einsum("iik->ik", spread), np.ones(n))
    derivative = derivative_of(problem)
    change = {"c": -G.T @ dC.ravel(), "b": db}
    standard = derivative_of(smcp.standard_form(C, [np.diag(e) for e in np.eye(n)], np.ones(n))).forward(C=dC, b=db)
    forward = derivative.forward(**change)
    assert len(derivative._tangents.form.method.problem.c) == n
    assert max(error(forward.x, dense(standard.X)[row, col]), error(forward.X, standard.S)) < 2e-5
    assert error(forward.y, -standard.y) < 2e-5
    assert_adjoint(derivative, change | {"h": dC.ravel(), "G": G * rng.normal(size=len(row))}, "xysz")


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "conversion"},
        {"method": "splitting"},
        {"method": "low-rank"},
        {"method": "barrier"},
        {"tol": 1e-3},
        {"tol": 1e-13, "precision": "extended"},
    ],
    ids=str,
)
def test_after_any_method(settings):
    n = 12
    C, dC = hermitian(np.random.default_rng(0), band(n, 2), 2)
    data = {"C": C, "A": np.array([np.diag(e) for e in np.eye(n)]), "b": np.ones(n)}
    (exact,) = differences(smcp.standard_form, data, {"C": dC}, lambda r: [r.y])
    assert error(derivative_of(smcp.standard_form(**data), **settings).forward(C=dC).y, exact) < 2e-5


def test_a_long_band_stays_sparse():
    """The optimal value b'y has the gradient X in C."""
    problem = smcp.generators.band(3000, 5, 2)
    result = smcp.solve(problem)
    gradient = smcp.differentiate(problem, result).backward(y=-problem.c)
    X = result.X
    assert sparse.linalg.norm(gradient.C.multiply(X != 0) - X) < 2e-3 * sparse.linalg.norm(X)
    assert gradient.C.nnz < 20 * 3000
    assert sum(sparse.tril(matrix).nnz for matrix in gradient.A) == problem.G.nnz


def test_each_derivative_is_one_solve_with_the_same_factors():
    program, change, _ = planted("semidefinite", 0)
    derivative = derivative_of(program.problem)
    factorisations = derivative._tangents._path.kkt.factorisations
    derivative.backward(x=derivative.forward(**change).x)
    assert derivative._tangents._path.kkt.factorisations == factorisations <= 6


def test_the_units_that_the_solve_has_fitted_are_not_fitted_again(monkeypatch):
    program, change, exact = planted("quadratic", 0)
    result = smcp.solve(problem := program.problem)
    monkeypatch.setattr("smcp.scaling.constraints.Fit", None)
    assert error(smcp.differentiate(problem, result).forward(**change).x, exact["x"]) < 2e-5


def test_without_cones():
    P = np.array([[2.0, 1], [1, 3]])
    forward = derivative_of(cone_program([1, 1], P=P)).forward(c=[1, 0])
    assert error(forward.x, -np.linalg.inv(P)[0]) < 1e-8


def projection(a):
    """Of a on x >= 0."""
    return cone_program([-a], [[-1.0]], [0.0], P=[[1.0]])


class TestSmoothing:
    @pytest.mark.parametrize(("a", "mu"), [(-1, 0.1), (0, 1e-3), (0.5, 10), (3e3, 1e5)])
    def test_it_is_the_derivative_of_the_central_point(self, a, mu):
        """There x (x - a) = mu."""
        derivative = smcp.differentiate(problem := projection(a), smcp.solve(problem), smoothing=mu)
        assert derivative.mu == pytest.approx(mu, rel=1e-4)
        assert derivative.forward(c=[-1]).x == pytest.approx((1 + a / np.sqrt(a * a + 4 * mu)) / 2, rel=1e-4)

    def test_on_a_block(self):
        """Without a binding constraint X = mu C^-1."""
        C, dC = hermitian(np.random.default_rng(0), band(4, 4), 2)
        C += 4 * np.eye(4)
        problem = smcp.standard_form([C, np.ones(1)], [[None, np.ones(1)]], [1])
        forward = smcp.differentiate(problem, smcp.solve(problem), smoothing=0.01).forward(C=[dC, None])
        assert error(dense(forward.X)[:4, :4], -0.01 * np.linalg.inv(C) @ dC @ np.linalg.inv(C)) < 1e-4


class TestDegenerate:
    def test_a_kink_has_the_mean_slope(self):
        with pytest.warns(UserWarning, match="not strictly complementary.*smoothed"):
            derivative = derivative_of(projection(0))
        assert derivative.forward(c=[-1]).x == pytest.approx(0.5, abs=1e-2)

    @pytest.mark.parametrize(("a", "slope"), [(1e-4, 1), (-1e-4, 0)])
    def test_near_a_kink_there_is_a_derivative(self, a, slope):
        problem = cone_program([-a, -1], -np.eye(2), [0, 0], P=np.eye(2))
        assert derivative_of(problem).forward(c=[-1, 0]).x[0] == pytest.approx(slope, abs=1e-4)

    def test_a_block_that_is_not_strictly_complementary(self):
        """The nearest semidefinite matrix to diag(1, 0), in its three entries."""
        G = -np.array([[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]])
        with pytest.warns(UserWarning, match="not strictly complementary"):
            derivative = derivative_of(cone_program([-1, 0, 0], G, np.zeros(4), {"s": [2]}, P=np.diag([1, 2, 1])))
        assert derivative.forward(c=[-1, 0, -1]).x == pytest.approx([1, 0, 0.5], abs=1e-2)

    @pytest.mark.parametrize(
        "data",
        [
            {"c": [1, 1], "G": -np.eye(2), "h": [0, 0], "A": [[1, 1]], "b": [1]},
            {"c": [1], "G": [[-1], [-1]], "h": [0, 0]},
            {"c": [1], "G": [[-1], [1]], "h": [-1, 1]},
            {"c": [1, -1], "G": [[-1, 0], [0, -1], [-1, 1]], "h": [0, 0, 1]},
            {"c": [1, 0], "G": [[-1, 0]], "h": [0]},
        ],
        ids=["edge", "repeated row", "no interior", "split variable", "unused variable"],
    )
    def test_several_solutions(self, data):
        with pytest.warns(UserWarning, match="not unique"):
            derivative = derivative_of(cone_program(**data))
        forward = derivative.forward(c=data["c"], h=data["h"], b=data.get("b"))
        result = smcp.solve(cone_program(**data))
        assert np.dot(data["c"], forward.x) == pytest.approx(result.primal_objective, abs=1e-3)
        assert np.isfinite(derivative.backward(x=np.ones(len(data["c"]))).h).all()

    def test_a_repeated_equality_keeps_the_derivative_along_consistent_changes(self):
        program, change, exact = planted("mixed", 2)
        data, change = (each | {name: each[name][[0, 1, 0]] for name in "Ab"} for each in (program.data, change))
        with pytest.warns(UserWarning, match="not unique"):
            derivative = derivative_of(replace(program, data=data).problem)
        assert error(derivative.forward(**change).x, exact["x"]) < 1e-5

    def test_smoothing_needs_no_warning(self):
        problem = cone_program([1, 1], -np.eye(2), [0, 0], A=[[1, 1]], b=[1])
        with warnings.catch_warnings(action="error"):
            derivative = smcp.differentiate(problem, smcp.solve(problem), smoothing=0.125)
        assert derivative.forward(c=[1, 0]).x == pytest.approx([-1, 1], rel=1e-4)


class TestRefusals:
    def test_a_result_that_is_not_optimal(self):
        with pytest.raises(smcp.InputError, match="'primal_infeasible'"):
            derivative_of(cone_program([1], [[1], [-1]], [-1, -1]))
        with pytest.raises(smcp.InputError, match="'iteration_limit'"):
            derivative_of(planted("mixed", 0).program.problem, max_iterations=1)

    def test_the_result_of_other_data(self):
        with pytest.raises(smcp.InputError, match="other data"):
            smcp.differentiate(projection(1), smcp.solve(projection(2)))
        result = smcp.coneqp([[1.0]], [-1], [[-1.0]], [0.0])
        assert smcp.differentiate(projection(1), result).forward(c=[-1]).x == pytest.approx(1)

    def test_a_matrix_that_does_not_fit(self, monkeypatch):
        result = smcp.solve(problem := planted("mixed", 0).program.problem)
        monkeypatch.setattr("smcp.methods.interior.method.available_bytes", lambda: 100)
        with pytest.raises(smcp.InputError, match=rf"needs \d.*of order {len(problem.c) + 2}"):
            smcp.differentiate(problem, result)

    @pytest.mark.parametrize(
        ("settings", "cause"),
        [({"smoothing": -1}, "smoothing"), ({"tol": 1}, "no setting 'tol'"), ({"method": "splitting"}, "method")],
    )
    def test_settings(self, settings, cause):
        with pytest.raises(smcp.InputError, match=cause):
            smcp.differentiate(problem := projection(1), smcp.solve(problem), **settings)

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"G": 1}, "no part 'G'"),
            ({"b": [1]}, "b has shape"),
            ({"b": np.full(6, np.nan)}, "b contains NaN"),
            ({"A": [np.eye(9)]}, "A has length 1"),
            ({"C": np.ones((9, 9))}, "C is not zero at .* pattern"),
            ({"C": 1j * (np.eye(9, k=1) - np.eye(9, k=-1))}, "real block"),
        ],
    )
    def test_changes(self, change, cause):
        problem = smcp.standard_form(**semidefinite(band(9, 2), 6)[0])
        derivative = smcp.differentiate(problem, smcp.solve(problem), method="chordal", merge=False)
        with pytest.raises(smcp.InputError, match=cause):
            derivative.forward(**change)
        with pytest.raises(smcp.InputError, match="method='symmetric'"):
            derivative.backward(X=np.ones((9, 9)))
