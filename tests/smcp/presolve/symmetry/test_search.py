"""The reduction by itself: what it finds, and that points of the smaller problem are points of the original."""

import math
from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from scipy import linalg, sparse

import smcp
from smcp.builders import cone_program
from smcp.checking import dimacs
from smcp.presolve.symmetry import prices, simple, stages
from smcp.presolve.symmetry._kernels import labels
from smcp.presolve.symmetry.search import Search
from smcp.runtime import parallel


def found(problem):
    return Search(problem).within(math.inf)


def orders(problem):
    return sorted(problem.cones.semidefinite.tolist())


def solved_through(step, problem):
    """The value of the smaller problem, once its solution has passed on the original."""
    result = smcp.solve(step.problem, tol=1e-9, symmetry=False)
    assert max(map(abs, dimacs.dimacs(problem, step.undo(result._point, False)))) < 1e-7
    return result.primal_objective


def theta(n, edges):
    """Minus Lovasz's number."""
    pairs = [sparse.coo_array(([1.0, 1.0], ([i, j], [j, i])), shape=(n, n)) for i, j in edges]
    return smcp.standard_form(-np.ones((n, n)), [np.eye(n), *pairs], np.eye(1, len(pairs) + 1)[0])


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_planted_group_gives_the_blocks_of_its_representation(with_group, group, shuffled):
    name, blocks, complex_blocks = group
    planted = with_group(name).shuffled() if shuffled else with_group(name)
    problem = planted.standard_form()
    step = found(problem)
    assert orders(step.problem) == [3 * order for order in blocks]
    assert step.finding.complex_blocks == complex_blocks
    assert len(step.problem.c) <= planted.orbits
    assert solved_through(step, problem) == pytest.approx(planted.value, rel=1e-7)


@pytest.mark.parametrize("change", [1.0, 1e-8])
def test_one_changed_entry_ends_a_cyclic_symmetry(with_group, change):
    planted = with_group("cyclic")
    planted.C[0, 7] = planted.C[7, 0] = planted.C[0, 7] + change
    assert found(planted.standard_form()) is None


def test_one_changed_entry_leaves_the_subgroup_that_fixes_it(with_group):
    planted = with_group("symmetric")
    planted.C[0, 0] += 1
    problem = planted.standard_form()
    step = found(problem)
    assert orders(step.problem) == [3, 6]
    assert solved_through(step, problem) == pytest.approx(smcp.solve(problem, symmetry=False).primal_objective)


def test_rounding_errors_hide_nothing(with_group):
    problem, rng = with_group("dihedral").standard_form(), np.random.default_rng(0)
    G = problem.G.copy()
    G.data *= 1 + 1e-13 * rng.standard_normal(G.nnz)
    noisy = replace(problem, G=G, h=problem.h + 1e-15 * rng.standard_normal(len(problem.h)))
    assert orders(found(noisy).problem) == [3, 3, 3, 3, 6]


def test_copies_of_blocks_and_of_linear_rows_are_dropped(several_blocks):
    problem = several_blocks.shuffled().lmi()
    step = found(problem)
    assert orders(step.problem) == [3, 4, 6]
    assert step.problem.cones.linear == 2
    assert solved_through(step, problem) == pytest.approx(-several_blocks.value, rel=1e-7)


def test_a_hermitian_block_splits_into_hermitian_ones(with_group):
    planted = with_group("cyclic", hermitian=True)
    problem = planted.standard_form()
    step = found(problem)
    assert orders(step.problem) == [6] * 5
    assert step.finding.complex_blocks == 5
    assert solved_through(step, problem) == pytest.approx(planted.value, rel=1e-7)


def test_the_embedding_of_a_hermitian_block_is_no_finding(with_group):
    planted = with_group("cyclic", hermitian=True)
    planted.C[0, 0] += 1
    assert found(planted.standard_form()) is None


def test_complex_blocks_can_become_hermitian_cones(with_group):
    from smcp.presolve.rules.hermitian import to_hermitian_cones

    reduced = found(with_group("negacyclic").standard_form()).problem
    assert reduced.embedded
    assert to_hermitian_cones(reduced, np.arange(2)).problem.cones.order == 0


def test_an_algebra_that_comes_from_no_field_keeps_its_copies():
    """For matrices that anticommute, the largest eigenvalue of sum a_k E_k is |a|."""
    X, Z, J, one = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1]), np.array([[0.0, -1], [1, 0]]), np.eye(2)
    words = (Z, one, one, one), (X, one, one, one), (J, J, one, X), (J, J, one, Z), (J, one, X, J), (J, one, Z, J)
    words += ((J, X, J, one),)
    a = np.arange(1.0, 8)
    matrix = sum(weight * reduce(np.kron, word) for weight, word in zip(a, words, strict=True))
    problem = smcp.lmi([1.0], matrix, [np.eye(16)])
    assert solved_through(found(problem), problem) == pytest.approx(linalg.norm(a))


@pytest.mark.parametrize("n", [5, 12, 31])
def test_the_theta_of_a_cycle_becomes_a_linear_program(n):
    problem = theta(n, [(i, (i + 1) % n) for i in range(n)])
    step = found(problem)
    assert (len(step.problem.c), step.problem.cones.linear, orders(step.problem)) == (2, n // 2 + 1, [])
    cosine = math.cos(math.pi / n)
    assert -solved_through(step, problem) == pytest.approx(n * cosine / (1 + cosine) if n % 2 else n / 2)


def test_a_regular_graph_without_symmetry_is_not_mistaken_for_one():
    jumps = [-5, -2, -4, 2, 5, -2, 2, 5, -2, -5, 4, 2]  # Frucht's graph
    edges = {tuple(sorted((i, (i + step) % 12))) for i in range(12) for step in (1, jumps[i])}
    assert found(theta(12, sorted(edges))) is None


def circulant_program(quadratic, other_cones):
    """Two rings of five variables, with a block, bounds and equalities; and two that a cone may tell apart."""
    n, rng = 5, np.random.default_rng(1)
    turns = [np.kron(np.eye(2), np.roll(np.eye(n), k, axis=0)) for k in range(n)]
    F = rng.standard_normal((2, 2 * n, 2 * n))
    block = np.column_stack([(g @ (M + M.T) @ g.T).ravel() for M in F for g in turns])
    block = np.column_stack([block, -np.eye(2 * n).ravel(), -np.eye(2 * n).ravel()])
    linear = np.vstack([np.eye(2 * n + 2), -np.eye(2 * n + 2)])
    cone = np.zeros((3 * other_cones, 2 * n + 2))
    if other_cones:
        cone[1, : 2 * n] = 1
        cone[2, -1] = 1
    G, h = np.vstack([linear, cone, block]), np.r_[np.ones(len(linear)), [0.5, 0, 0] * other_cones, np.zeros(4 * n * n)]
    A = np.hstack([linalg.circulant([2.0, 1, 0, 0, 0]), -np.eye(n), np.zeros((n, 2))])
    P = linalg.block_diag(linalg.circulant([3.0, 1, 0, 0, 1]), np.zeros((n + 2, n + 2))) if quadratic else None
    dims = {"l": len(linear), "q": [3] * other_cones, "s": [2 * n]}
    return cone_program(np.r_[[-1.0] * n, [0.5] * n, 0.1, 0.1], G, h, dims, A, np.full(n, 0.01), P)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("other_cones", [False, True])
def test_equalities_a_quadratic_term_and_other_cones(quadratic, other_cones):
    problem = circulant_program(quadratic, other_cones)
    step = found(problem)
    assert (len(step.problem.c), len(step.problem.b)) == (3 + other_cones, 1)
    direct = smcp.solve(problem, symmetry=False)
    assert direct.status == "optimal"
    assert solved_through(step, problem) == pytest.approx(direct.primal_objective, abs=1e-6)


@pytest.mark.parametrize("powers", [[0.3] * 5, [0.3] * 4 + [0.6]])
def test_cones_are_exchanged_and_a_norm_loses_its_equal_rows(powers):
    """On a ring x_i, with |x - 1| <= t, and in turn |(x_i, x_j)| <= 2, x_i >= exp(u_i) and x_i^a >= |v_i|."""
    n = 5
    x, u, v, t = np.split(np.eye(3 * n + 1), [n, 2 * n, 3 * n])
    zero, turn = np.zeros(3 * n + 1), np.roll(np.eye(n), 1, axis=0)
    block = np.outer((turn + turn.T).ravel(), t[0] / 4) - np.einsum("ij,ik->ijk", np.eye(n), x).reshape(n * n, -1)
    pairs = [row for i in range(n) for row in (zero, x[i], x[i - 1])]
    logarithms = [row for i in range(n) for row in (u[i], zero, x[i])]
    roots = [row for i in range(n) for row in (x[i], zero, v[i])]
    G = -np.vstack([t, x, *pairs, -block, *logarithms, *roots])
    h = np.r_[0, -np.ones(n), [2, 0, 0] * n, np.zeros(n * n), [0, 1, 0] * 2 * n]
    c = np.r_[np.zeros(n), -np.ones(2 * n), 1]
    problem = cone_program(c, G, h, {"q": [n + 1] + [3] * n, "s": [n], "ep": n, "p": powers})
    step = found(problem)
    if len(set(powers)) == 1:
        assert step.problem.cones.second_order.tolist() == [2, 2]
        assert [len(family.sizes) for family in step.problem.cones.others] == [1, 1]
    else:  # a reflection is left
        assert step.problem.cones.second_order.tolist() == [4, 3, 3, 2]
        assert step.problem.cones.others[1].parameters.tolist() == [0.3, 0.3, 0.6]
    direct = smcp.solve(problem, tol=1e-9, symmetry=False)
    assert solved_through(step, problem) == pytest.approx(direct.primal_objective, rel=1e-7)
    assert max(map(abs, dimacs.dimacs(step.problem, step.carry(direct._point)))) < 1e-7


@pytest.mark.parametrize("bounded", [False, True])
def test_an_even_polynomial_loses_its_odd_moments(bounded):
    """The least of x^6 - 3 x^2 is -2. The bounds -9 <= y_k <= 9 on the moments change places with the sign of x."""
    degrees = np.add.outer(np.arange(4), np.arange(4)).ravel()
    G, h = -1.0 * (degrees[:, None] == np.arange(1, 7)), 1.0 * (degrees == 0)
    if bounded:
        G, h = np.vstack([np.eye(6), -np.eye(6), G]), np.r_[[9.0] * 12, h]
    problem = cone_program([0, -3.0, 0, 0, 0, 1], G, h, {"l": 12 * bounded, "s": [4]})
    step = found(problem)
    assert (len(step.problem.c), orders(step.problem)) == (3, [2, 2])
    assert solved_through(step, problem) == pytest.approx(-2)


def test_constraints_that_only_repeat_others_are_no_finding():
    edges = np.argwhere(np.tril(np.random.default_rng(0).random((20, 20)) < 0.3, -1))
    assert found(theta(20, [*edges, *edges])) is None


def test_a_quadratic_term_can_break_the_symmetry():
    problem = circulant_program(False, False)
    assert found(replace(problem, P=sparse.csc_array(sparse.diags_array(np.arange(1.0, 13))))) is None


def test_a_solution_is_carried_to_a_solution(several_blocks):
    """The smaller problem's solution is taken back, and the original's, which is found without it, forwards."""
    for problem in several_blocks.shuffled().standard_form(), circulant_program(True, True):
        step = found(problem)
        point = step.carry(smcp.solve(problem, tol=1e-9, symmetry=False)._point)
        assert max(map(abs, dimacs.dimacs(step.problem, point))) < 1e-7
        again = step.carry(step.undo(point, False))
        for name in ("x", "y", "s", "z"):
            assert getattr(again, name) == pytest.approx(getattr(point, name), abs=1e-12)
        assert abs(again.S - point.S).max() + abs(again.Z - point.Z).max() < 1e-11


def test_certificates_map_back(with_group):
    planted = with_group("cyclic")
    negative_trace = replace(planted, b=planted.b * np.r_[-1, np.ones(len(planted.b) - 1)]).standard_form()
    step = found(negative_trace)
    ray = step.undo(smcp.solve(step.problem)._point, True)
    assert dimacs.dual_infeasibility(negative_trace, ray) < 1e-7

    traceless = planted.A[1:] - np.einsum("kii,ab->kab", planted.A[1:], np.eye(15)) / 15
    unbounded = replace(planted, C=-np.eye(15), A=traceless, b=planted.b[1:]).standard_form()
    step = found(unbounded)
    ray = step.undo(smcp.solve(step.problem)._point, True)
    assert dimacs.primal_infeasibility(unbounded, ray) < 1e-7


def test_sparse_data_stays_sparse():
    """A reflection of a ring with chords: the reduced constraints have an entry in each of two blocks."""
    n, rng = 60, np.random.default_rng(0)
    half = {tuple(sorted(rng.choice(n, 2, replace=False))) for _ in range(150)}
    problem = theta(n, sorted(half | {(n - 1 - j, n - 1 - i) for i, j in half}))
    reduced = found(problem).problem
    assert orders(reduced) == [30, 30]
    assert reduced.G.nnz <= problem.G.nnz + 30


def test_a_cheap_solve_is_not_searched(with_group):
    waiting = Search(with_group("cyclic").standard_form())
    assert waiting.within(1e-3) is None
    assert not waiting.has_ended
    assert waiting.within(1.0) is not None


def test_a_problem_without_symmetry_costs_a_few_passes():
    problem = theta(60, np.argwhere(np.tril(np.random.default_rng(0).random((60, 60)) < 0.3, -1)))
    ended = Search(problem)
    assert ended.within(math.inf) is None
    assert ended.account.work <= 4 * prices.pass_work(problem)


def test_nothing_is_allocated_that_does_not_fit(with_group, monkeypatch):
    monkeypatch.setattr(stages, "available_bytes", lambda: 10_000)
    monkeypatch.setattr(stages, "Closure", None)
    assert found(with_group("cyclic").standard_form()) is None


def test_the_time_limit_ends_a_search(with_group):
    with parallel.team(1, deadline=0.0), pytest.raises(TimeoutError):
        found(with_group("cyclic").standard_form())


def test_a_wrong_splitting_is_noticed(with_group, monkeypatch):
    monkeypatch.setattr(simple, "SAME_EIGENVALUE", 3.0)
    assert found(with_group("cyclic").standard_form()) is None


def test_refinement_agrees_with_a_sort():
    rng = np.random.default_rng(0)
    old, values = rng.integers(-20, 21, 3000), rng.integers(-9, 10, 3000)
    new = old.astype(np.intp)
    count = labels.refine(new, values.view(np.uint64))
    sign = np.where(old != 0, np.sign(old), np.sign(values))
    pairs = np.column_stack([sign * old, sign * values])
    assert (np.sign(new) == sign).all()
    assert count == len(np.unique(pairs[sign != 0], axis=0)) == abs(new).max()
    assert count == len(np.unique(np.column_stack([pairs, abs(new)])[sign != 0], axis=0))
