"""Faces that only a combination of constraints exposes. The right values are Clarabel's, on a basis of the face."""

import itertools
import math

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from bench import cvxpy_models
from smcp.algebra.minimal_residuals import minimal_residuals
from smcp.checking import dimacs
from smcp.presolve import presolve
from smcp.presolve.hidden import reducing, search
from smcp.presolve.hidden.subspaces import STEP_SECONDS
from smcp.presolve.rules import hidden

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FOUND = "that the constraints expose together"


@pytest.fixture
def unhurried(monkeypatch):
    """Problems of a test's size are not worth the search, so it is made regardless of its cost."""
    monkeypatch.setattr(hidden, "SMALLEST", 0)
    monkeypatch.setattr(reducing, "DEARER", math.inf)
    monkeypatch.setattr(hidden, "interior_seconds", lambda _: 1e3)
    monkeypatch.setattr(hidden, "first_order_seconds", lambda _: 1e3)


def normal(rng, shape, is_complex=False):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def symmetric(rng, order, is_complex=False):
    matrix = normal(rng, (order, order), is_complex)
    return (matrix + matrix.conj().T) / 2


def real(expression):
    return cp.real(expression) if expression.is_complex() else expression


def solved(model, capsys, **settings):
    """The result and the log."""
    model.solve(solver=smcp.CvxpySolver(method="symmetric"), verbose=True, **settings)
    return model.solver_stats.extra_stats, capsys.readouterr().err


def by_clarabel(model):
    model.solve(solver=cp.CLARABEL)
    assert model.status in ("optimal", "optimal_inaccurate")  # it stops near 1e-8 on blocks of low rank
    return model.value


CONFINEMENTS = {
    "PXP = X": lambda X, U, P: P @ X @ P == X,
    "XU = 0": lambda X, U, P: X @ U == 0,
    "U'XU = 0": lambda X, U, P: U.conj().T @ X @ (U + U.sum(axis=1)[:, None]) == 0,  # no entry of it is semidefinite
}
EXTRAS = {
    "alone": lambda X, centre: (0, []),
    "bounded entries": lambda X, centre: (0, [real(X) >= centre.real - 0.3]),
    "in a ball": lambda X, centre: (0, [cp.norm(real(X)[0] - centre.real[0]) <= 0.2]),
    "quadratic": lambda X, centre: (cp.sum_squares(real(X)[0]), []),
}


def confined(seed, order, rank, how, extra="alone", is_complex=False):
    """The model, and the same on a basis of the face."""
    rng = np.random.default_rng(seed)
    U = normal(rng, (order, rank), is_complex)
    V = linalg.null_space(U.conj().T)
    P = V @ V.conj().T
    C = symmetric(rng, order, is_complex)
    kind = {"hermitian" if is_complex else "symmetric": True}
    X = cp.Variable((order, order), **kind)
    Y = cp.Variable((order - rank, order - rank), **kind)

    def model(matrix, constraints):
        cost, more = EXTRAS[extra](matrix, P)
        objective = cp.Minimize(real(cp.trace(C @ matrix)) + cost)
        return cp.Problem(objective, [real(cp.diag(matrix)) == P.diagonal().real, *constraints, *more])

    return model(X, [X >> 0, CONFINEMENTS[how](X, U, P)]), model(V @ Y @ V.conj().T, [Y >> 0])


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("how", CONFINEMENTS)
@pytest.mark.parametrize(("seed", "order", "rank"), [(0, 10, 3), (1, 16, 5)])
def test_a_confined_matrix(unhurried, capsys, seed, order, rank, how, extra):
    model, reduced = confined(seed, order, rank, how, extra)
    result, log = solved(model, capsys)
    assert f"a face of {rank} dimensions {FOUND}" in log
    assert "stalled" not in log
    assert result.status == "optimal"
    assert model.value == pytest.approx(by_clarabel(reduced), rel=5e-7)


@pytest.mark.parametrize("extra", ["alone", "bounded entries"])
@pytest.mark.parametrize("how", CONFINEMENTS)
def test_a_confined_hermitian_matrix(unhurried, capsys, how, extra):
    model, reduced = confined(2, 11, 4, how, extra, is_complex=True)
    result, log = solved(model, capsys)
    assert f"a face of 8 dimensions {FOUND}" in log
    assert result.status == "optimal"
    assert model.value == pytest.approx(by_clarabel(reduced), rel=5e-7)


@pytest.mark.parametrize("nonnegative", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_lifted_equalities(unhurried, capsys, seed, nonnegative):
    """Their first row, Ax = b, is not homogeneous."""
    rng = np.random.default_rng(seed)
    A = rng.integers(0, 4, (3, 16)).astype(float)
    b = A @ (np.arange(16) % 2)
    C = symmetric(rng, 17)

    def model(M, constraints):
        constraints += [M[0, 0] == 1, cp.diag(M)[1:] == M[0, 1:]] + [M >= 0] * nonnegative
        return cp.Problem(cp.Minimize(cp.trace(C @ M)), constraints)

    M = cp.Variable((17, 17), PSD=True)
    lifted = model(M, [A @ M[0, 1:] == b, A @ M[1:, 1:] == cp.outer(b, M[0, 1:])])
    result, log = solved(lifted, capsys)
    assert f"a face of 3 dimensions {FOUND}" in log
    assert result.status == "optimal"
    V = linalg.null_space(np.column_stack([-b, A]))
    assert lifted.value == pytest.approx(by_clarabel(model(V @ cp.Variable((14, 14), PSD=True) @ V.T, [])), rel=5e-7)


def test_a_quadratic_assignment(unhurried, capsys):
    """The relaxation is tight at this size. Its face has 2n - 2 dimensions in the block, and the rest in Y >= 0."""
    n = 4
    rng = np.random.default_rng(0)
    flow, distance = (np.triu(rng.integers(1, 10, (n, n)), 1) for _ in range(2))
    flow, distance = flow + flow.T, distance + distance.T
    Y = cp.Variable((n * n, n * n), PSD=True)
    marginals = [cp.partial_trace(Y, [n, n], axis) == np.eye(n) for axis in (0, 1)]
    cost = cp.sum(cp.multiply(np.kron(flow, distance), Y))
    model = cp.Problem(cp.Minimize(cost), [Y >= 0, *marginals, cp.sum(Y) == n * n])
    result, log = solved(model, capsys)
    assert f"a face of {2 * n - 2 + 2 * n * n * (n - 1)} dimensions {FOUND}" in log
    assert result.status == "optimal"
    best = min((flow * distance[np.ix_(p, p)]).sum() for p in itertools.permutations(range(n)))
    assert model.value == pytest.approx(best, rel=1e-6)


def mixed(seed, order=12, rank=4, count=14):
    """Random constraints whose span holds a semidefinite matrix that none of them shows, and the basis of its face."""
    rng = np.random.default_rng(seed)
    U, V = np.split(linalg.qr(normal(rng, (order, order)))[0], [rank], axis=1)
    matrices = np.array([order * U @ U.T, np.eye(order), *(symmetric(rng, order) for _ in range(count - 2))])
    matrices = np.tensordot(linalg.qr(normal(rng, (count, count)))[0], matrices, 1)
    return symmetric(rng, order), matrices, np.tensordot(matrices, V @ V.T), V


@pytest.mark.parametrize("seed", range(3))
def test_a_file_whose_constraints_are_all_mixed(unhurried, tmp_path, seed):
    C, matrices, sides, V = mixed(seed)
    smcp.write(smcp.standard_form(C, list(matrices), sides), tmp_path / "mixed.dat-s")
    problem = smcp.read(tmp_path / "mixed.dat-s")
    assert presolve(problem).problem.cones.order == V.shape[1]
    result = smcp.solve(problem)
    Y = cp.Variable((V.shape[1],) * 2, PSD=True)
    constraints = [cp.trace(V.T @ A @ V @ Y) == side for A, side in zip(matrices[1:], sides[1:], strict=True)]
    assert result.status == "optimal"
    value = by_clarabel(cp.Problem(cp.Minimize(cp.trace(V.T @ C @ V @ Y)), constraints))
    assert -result.dual_objective == pytest.approx(value, rel=5e-7)


def flat_inequality(seed, implied, order=12, rank=4, count=9):
    """An inequality whose matrices are all orthogonal to U U', or all annihilate U. With the cost, and the basis."""
    rng = np.random.default_rng(seed)
    U, V = np.split(linalg.qr(normal(rng, (order, order)))[0], [rank], axis=1)
    matrices = [symmetric(rng, order) for _ in range(count)]
    if implied:
        matrices = [V @ V.T @ F @ V @ V.T for F in matrices]
    else:  # only the first two leave the face
        matrices[2:] = [V @ V.T @ F @ V @ V.T for F in matrices[2:]]
        matrices[:2] = [F - np.trace(U.T @ F @ U) / rank * U @ U.T for F in matrices[:2]]
    return np.array([np.trace(F) for F in matrices]), matrices, V


@pytest.mark.parametrize("implied", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_a_matrix_inequality(unhurried, round_trip, seed, implied):
    c, matrices, V = flat_inequality(seed, implied)
    problem = smcp.lmi(c, -V @ V.T, matrices)
    reduction, point = round_trip(problem, tolerance=1e-7 if implied else 1e-6)
    assert reduction.problem.cones.order == V.shape[1]
    assert all(step.exact for step in reduction.steps) == implied
    first = 0 if implied else 2
    x = cp.Variable(len(c) - first)
    slack = np.eye(V.shape[1]) + sum(x[j] * (V.T @ F @ V) for j, F in enumerate(matrices[first:]))
    value = by_clarabel(cp.Problem(cp.Minimize(c[first:] @ x), [(slack + slack.T) / 2 >> 0]))
    assert dimacs.objectives(problem, point)[0] == pytest.approx(value, rel=5e-7)


def given_in_full(order, cluster):
    """Unit diagonal, and all ones on a principal submatrix. With the basis that makes those rows one."""
    pairs = [(i, i) for i in range(order)] + list(itertools.combinations(range(cluster), 2))
    row = np.repeat(np.arange(len(pairs)), 2)
    col = [place for i, j in pairs for place in (i * order + j, j * order + i)]
    flat = sparse.csr_array((np.full(len(row), 0.5), (row, col)), shape=(len(pairs), order**2))
    matrices = [flat[[k]].reshape((order, order)) for k in range(len(pairs))]
    C = symmetric(np.random.default_rng(0), order)
    problem = smcp.standard_form(C, matrices, np.ones(len(pairs)))
    return problem, C, linalg.block_diag(np.ones((cluster, 1)), np.eye(order - cluster))


def test_a_singular_submatrix_is_found_within_the_usual_share():
    problem, C, V = given_in_full(110, 70)
    assert presolve(problem).problem.cones.order == 41
    result = smcp.solve(problem)
    Y = cp.Variable((41, 41), PSD=True)
    assert result.status == "optimal"
    value = by_clarabel(cp.Problem(cp.Minimize(cp.trace(V.T @ C @ V @ Y)), [cp.diag(Y) == 1]))
    assert result.primal_objective == pytest.approx(value, rel=5e-7)


def test_a_symmetric_extension_is_reduced_as_by_hand(capsys):
    model = cvxpy_models.symmetric_extension(2)
    result, log = solved(model, capsys, symmetry=False)
    assert f"a face of 36 dimensions {FOUND}" in log
    assert "leaves 244 variables" in log  # 18^2 of X on its subspace and the visibility, less 81 for the marginal
    assert result.status == "optimal"
    assert model.value == pytest.approx(0.93765017, abs=2e-7)


def test_symmetry_is_sought_before_a_face(capsys):
    model = cvxpy_models.symmetric_extension(2)
    result, log = solved(model, capsys)
    assert "reduced by its symmetry" in log
    assert result.status == "optimal"
    assert model.value == pytest.approx(0.93765017, abs=2e-7)


def test_a_face_that_follows_a_plain_one(unhurried, capsys):
    model, reduced = confined(3, 16, 5, "XU = 0")
    spare = cp.Variable((4, 4), PSD=True)
    both = cp.Problem(model.objective + cp.Minimize(cp.sum(spare)), [*model.constraints, spare[0, 0] == 0])
    result, log = solved(both, capsys)
    assert "exposed by 1 constraint" in log
    assert FOUND in log
    assert result.status == "optimal"
    assert both.value == pytest.approx(by_clarabel(reduced), rel=5e-7)


@pytest.mark.parametrize("extra", ["alone", "bounded entries"])
@pytest.mark.parametrize("how", CONFINEMENTS)
def test_an_infeasible_model_keeps_its_certificate(unhurried, capsys, how, extra):
    model, _ = confined(4, 16, 5, how, extra)
    X = model.variables()[0]
    impossible = cp.Problem(model.objective, [*model.constraints, X[0, 1] == 1.5])  # the diagonal is below 1
    solved(impossible, capsys)
    assert impossible.status == "infeasible"


def test_a_solution_is_a_start(unhurried):
    C, matrices, sides, _ = mixed(0)
    first = smcp.solve(smcp.standard_form(C, list(matrices), sides))
    nearby = smcp.standard_form(C + 1e-3 * symmetric(np.random.default_rng(1), len(C)), list(matrices), sides)
    warm, cold = smcp.solve(nearby, start=first), smcp.solve(nearby)
    assert warm.status == cold.status == "optimal"
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("thinness", [1e-2, 1e-5, 1e-8])
def test_a_thin_interior_is_no_face(unhurried, thinness):
    C, matrices, sides, _ = mixed(0)
    problem = smcp.standard_form(C, list(matrices), sides + thinness * np.trace(matrices, axis1=1, axis2=2))
    assert presolve(problem).problem is problem


def test_a_wrong_face_costs_no_answer(unhurried, monkeypatch):
    C, matrices, sides, _ = mixed(0)
    flat = smcp.standard_form(C, list(matrices), sides)
    problem = smcp.standard_form(C, list(matrices), sides + 0.1 * np.trace(matrices, axis1=1, axis2=2))
    right = smcp.solve(problem)
    wrong = search.find_exposure(flat, math.inf, math.inf, (False,))
    monkeypatch.setattr(search, "find_exposure", lambda *_: wrong)
    assert FOUND in presolve(problem).notes[0]
    result = smcp.solve(problem)
    assert result.status == "optimal"
    assert result.primal_objective == pytest.approx(right.primal_objective, rel=1e-6)


def test_the_search_keeps_to_its_work(monkeypatch):
    steps = []
    monkeypatch.setattr(search.parallel, "checkpoint", lambda: steps.append(None))
    C, matrices, sides, _ = mixed(0)
    problem = smcp.standard_form(C, list(matrices), sides)
    assert search.find_exposure(problem, 20 * STEP_SECONDS, math.inf, (False,)) is None
    assert 0 < len(steps) < 20
    assert search.find_exposure(problem, math.inf, math.inf, (False,)) is not None


def test_minres_solves_a_singular_indefinite_system():
    rng = np.random.default_rng(0)
    Q = linalg.qr(normal(rng, (9, 9)))[0]
    K = Q * [3, 2, 1, -1, -2, 0.5, 0, 0, 0] @ Q.T
    r = K @ normal(rng, 9)
    for x, residual in itertools.islice(minimal_residuals(lambda v: K @ v, r), 6):
        assert residual == pytest.approx(np.linalg.norm(r - K @ x), abs=1e-12)
    assert x == pytest.approx(np.linalg.pinv(K, 1e-10) @ r)
