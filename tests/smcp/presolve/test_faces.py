import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.algebra.nullspace import null_basis, semidefinite_factor
from smcp.builders import cone_program, lmi, standard_form
from smcp.formats import read
from smcp.methods.self_dual.method import SelfDual
from smcp.point import Point
from smcp.presolve import presolve

ORDER = 12


def symmetric(rng, order=ORDER):
    matrix = rng.standard_normal((order, order)) * (rng.random((order, order)) < 0.3)
    return matrix + matrix.T


def on_face(seed, *exposing, extra=()):
    """min C.X over random constraints and M.X = 0 for each M, with a feasible X inside the face."""
    rng = np.random.default_rng(seed)
    V = linalg.null_space(sum(M * np.sign(np.trace(M)) for M in exposing), rcond=1e-10)
    matrices = [np.eye(ORDER), *(symmetric(rng) for _ in range(4))]
    sides = [np.sum(A * (V @ V.T)) for A in matrices] + [0.0] * (len(exposing) + len(extra))
    return standard_form(symmetric(rng), [*matrices, *exposing, *extra], sides)


def gram(seed, rank, support=ORDER):
    factor = np.zeros((ORDER, rank))
    factor[:support] = np.random.default_rng(seed).standard_normal((support, rank))
    return factor @ factor.T


def path_laplacian(length):
    differences = np.eye(ORDER, length - 1) - np.eye(ORDER, length - 1, k=-1)
    return differences @ differences.T


FACES = {
    "diagonal": ([np.diag([0, 2.0, 0, 0, 1] + [0] * 7)], 2),
    "all ones": ([np.ones((ORDER, ORDER))], 1),
    "negative": ([-gram(1, 1)], 1),
    "rank two": ([gram(2, 2)], 2),
    "rank three on part": ([gram(3, 3, 7)], 3),
    "rank five": ([gram(4, 5)], 5),
    "definite on part": ([gram(5, 4, 3)], 3),
    "Laplacian": ([path_laplacian(7)], 6),
    "several": ([gram(6, 1, 5), -gram(7, 1, 4)[::-1, ::-1], np.diag(np.arange(ORDER) == 6) * 1.0], 3),
}


@pytest.mark.parametrize("name", FACES)
@pytest.mark.parametrize("seed", range(2))
def test_a_face_is_removed(round_trip, seed, name):
    exposing, rank = FACES[name]
    reduction, _ = round_trip(on_face(seed, *exposing), tolerance=2e-7)
    assert (reduction.problem.cones.order, len(reduction.problem.c)) == (ORDER - rank, 5)


def test_constraints_that_vanish_on_the_face_go_too(round_trip):
    a, b = np.random.default_rng(0).standard_normal((2, ORDER))
    reduction, _ = round_trip(on_face(0, np.outer(a, a), extra=[np.outer(a, b) + np.outer(b, a)]), tolerance=2e-7)
    assert reduction.notes[1:] == ["dropped as empty: 1 constraint"]


def test_a_face_that_contradicts_a_constraint_is_a_proof(proven):
    assert proven(standard_form(np.eye(2), [np.diag([1.0, 0]), np.diag([2.0, 0])], [0.0, 1.0])) == "dual"


def test_a_ray_returns_through_a_face(round_trip):
    ones, unit = np.ones((3, 3)), np.eye(3)
    infeasible = standard_form(unit, [ones, unit - ones], [0.0, -1.0])
    assert round_trip(infeasible, "DualInfeasible")[0].problem.cones.order == 2
    unbounded = standard_form(-unit, [ones, np.diag([1.0, -1, 0])], [0.0, 1.0])
    assert round_trip(unbounded, "PrimalInfeasible")[0].problem.cones.order == 2


def test_linear_rows_and_whole_blocks_go_and_the_rest_stays(planted, round_trip):
    program = planted()
    program.substitute(np.eye(6, 8))
    program.G[:2, 6] = [2.0, 0.5]
    program.G[1, 7], program.G[-9:, 7] = -1.0, -np.eye(3).ravel()
    program.c = -program.G[[2, 3, 6, 12, 18, 24, 30]].sum(axis=0)
    reduction, point = round_trip(program.problem())
    cones = reduction.problem.cones
    assert (cones.linear, cones.second_order.tolist(), cones.semidefinite.tolist()) == (1, [3], [5])
    assert np.abs(point.x).max() < 1e3


def test_one_block_changes_basis_between_two_that_do_not(round_trip):
    rng = np.random.default_rng(0)
    columns = [[np.eye(4)] * 3, [np.zeros((4, 4)), np.ones((4, 4)), np.zeros((4, 4))]]
    G = np.column_stack([np.ravel(blocks) for blocks in columns])
    h = np.ravel([symmetric(rng, 4) + 3 * (k != 1) * np.eye(4) for k in range(3)])
    reduction, _ = round_trip(cone_program([-1.0, 0.0], G, h, {"s": [4, 4, 4]}))
    assert reduction.problem.cones.semidefinite.tolist() == [4, 3, 4]


def test_a_partial_multiplier_is_completed_before_the_change_of_basis():
    reduction = presolve(standard_form(np.eye(9), [np.ones((9, 9)), np.eye(9)], [0.0, 1.0]))
    cones = reduction.problem.cones
    assert len(cones.row) < 36
    Z = sparse.csc_array((np.where(cones.row == cones.col, 1.0, 0.95), (cones.row, cones.col)))
    point = reduction.undo(Point(np.zeros(1), *[np.zeros(0)] * 3, 0 * Z, Z))
    eigenvalues = linalg.eigvalsh(point.Z.toarray())
    assert abs(eigenvalues[0]) < 1e-12 < 1e-3 < eigenvalues[1]


@pytest.mark.parametrize(
    "matrix",
    [np.diag([1.0, -1, 1]), 1.9 * np.eye(3) - 0.9, np.ones((3, 3)) - 1e-10 * np.eye(3), np.eye(3)[::-1]],
    ids=["diagonal", "with positive minors of order two", "barely", "zero diagonal"],
)
def test_an_indefinite_matrix_exposes_nothing(matrix):
    assert presolve(standard_form(np.eye(3), [matrix, np.eye(3)], [0.0, 1.0])).notes == []


def test_a_variable_that_is_otherwise_constrained_exposes_nothing():
    G, h = -np.eye(2).reshape(4, 1), np.ones(4)
    assert presolve(cone_program([0.0], G, h, {"s": [2]})).notes
    assert not presolve(cone_program([0.0], G, h, {"s": [2]}), faces=False).notes
    assert not presolve(cone_program([1e-9], G, h, {"s": [2]})).notes
    assert not presolve(cone_program([0.0], G, h, {"s": [2]}, [[1.0]], [1.0])).notes
    assert not presolve(cone_program([0.0], G, h, {"s": [2]}, P=[[1.0]])).notes
    assert not presolve(cone_program([0.0], G, h, {"q": [4]})).notes


@pytest.mark.parametrize("degree", [2, 3])
def test_a_moment_relaxation_keeps_its_highest_moments(round_trip, degree):
    """The relaxations of min t^2 - 3t have a finite optimum, which the face would lose."""
    power = np.add.outer(np.arange(degree + 1), np.arange(degree + 1))
    hankel = [1.0 * (power == k) for k in range(2 * degree + 1)]
    reduction, point = round_trip(lmi([-3.0, 1.0] + [0.0] * (2 * degree - 2), -hankel[0], hankel[1:]))
    assert reduction.notes == []
    assert point.x[0] == pytest.approx(1.5, abs=1e-3)


def test_a_face_that_would_fill_the_data_stays():
    order = 150
    factor = np.random.default_rng(0).standard_normal((order, 50))
    units = [sparse.csc_array(([1.0], ([i], [i])), shape=(order, order)) for i in range(order)]
    assert presolve(standard_form(np.eye(order), [factor @ factor.T, *units], [0.0] + [1.0] * order)).notes == []


def test_a_long_band_loses_an_index_and_stays_sparse():
    order = 20_000
    band = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(order, order))
    corner, pair = (sparse.block_diag([np.ones((k, k)), sparse.csc_array((order - k,) * 2)]) for k in (1, 2))
    assert presolve(standard_form(band, [pair, sparse.eye_array(order)], [0.0, 1.0])).notes == []
    reduction = presolve(standard_form(band, [corner, sparse.eye_array(order)], [0.0, 1.0]))
    Z = sparse.csc_array(sparse.tril(band.tocsc()[1:, 1:]))
    assert reduction.undo(Point(np.zeros(1), *[np.zeros(0)] * 3, Z, Z)).Z.nnz < 3 * order


def test_the_basis_for_all_ones_is_sparse_and_better_conditioned_than_a_path():
    V = null_basis(semidefinite_factor(np.tril(np.ones((256, 256))))).toarray()
    assert not V.sum(axis=0).any()
    assert np.count_nonzero(V) == 2 * 255
    assert np.linalg.cond(V) < np.linalg.cond(np.diff(np.eye(256))) / 4


def test_graph_partitioning_turns_sparse(shared_data):
    problem = read(shared_data / "sdplib" / "gpp250-1.dat-s")
    reduced = presolve(problem).problem
    assert (reduced.cones.order, len(reduced.c)) == (249, 250)
    assert len(reduced.h) < len(problem.h) / 10


def two_links():
    """Minimise C.X with a unit trace, u'Xu = 0 and v'Xv + 2 u'Xw = 0. Both links change the basis."""
    u, v, w = np.array([[1.0, -1, 0, 0, 0, 0], [0, 0, 1, -1, 0, 0], [0, 0, 0, 0, 0, 1]])
    C = np.random.default_rng(0).normal(size=(6, 6))
    matrices = [np.outer(u, u), np.outer(v, v) + np.outer(u, w) + np.outer(w, u), np.eye(6)]
    V = linalg.null_space([u, v])
    return standard_form(C + C.T, matrices, [0, 0, 1]), linalg.eigvalsh(V.T @ (C + C.T) @ V)[0]


def test_a_factor_found_on_a_face_returns_to_the_original_basis():
    problem, value = two_links()
    result = smcp.solve(problem, method="low-rank", max_iterations=40)
    V = result._point.factor
    assert result.primal_objective == pytest.approx(value, abs=1e-6)
    assert np.tril(V @ V.T) == pytest.approx(result._point.Z.toarray())


def test_a_method_that_cannot_take_the_face_solves_the_problem_as_it_stands():
    only_zero = standard_form(np.eye(2), [np.diag([1.0, 0]), np.array([[0, 1], [1, 1.0]])], [0, 0])
    assert smcp.solve(only_zero, method="low-rank", max_iterations=20).method == "low-rank"


def test_an_interruption_after_the_solve_on_the_face_is_reported():
    problem, value = two_links()
    on_face = smcp.solve(problem, tol=1e-9, callback=lambda progress: progress.iteration >= 15)
    assert (on_face.status, on_face.iterations) == ("interrupted", 15)
    assert "no interior" in on_face.message
    assert on_face.primal_objective == pytest.approx(value, abs=1e-6)


def test_the_default_limit_on_the_iterations_counts_as_a_stall_and_the_users_does_not(monkeypatch):
    """The slack [1 x 0; x 0 0; 0 0 x] has x = 0, which only a search on its own side shows."""
    problem = lmi([-1], -np.diag([1.0, 0, 0]), [np.array([[0, 1.0, 0], [1, 0, 0], [0, 0, 1]])])
    assert smcp.solve(problem, max_iterations=8).status == "iteration_limit"
    monkeypatch.setattr(SelfDual, "max_iterations", 8)
    result = smcp.solve(problem)
    assert "the primal has no interior" in result.message
    assert result.primal_objective == pytest.approx(0, abs=1e-9)
