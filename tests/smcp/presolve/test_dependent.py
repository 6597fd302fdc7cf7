import numpy as np
import pytest
from scipy import sparse

from smcp.builders import cone_program
from smcp.presolve import presolve
from smcp.presolve.rank import dependencies


def with_dependent_variables(program, rng, spread=0):
    """Add a copy and two combinations of the six variables, then shuffle and scale all nine."""
    T = np.hstack([np.eye(6), np.eye(6, 1), rng.standard_normal((6, 2))])[:, rng.permutation(9)]
    scale = 10.0 ** rng.uniform(-spread, spread, 9)
    program.substitute(T * scale)
    return scale


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_dependent_variables_are_dropped(planted, round_trip, seed, quadratic):
    program = planted(seed, quadratic=quadratic)
    with_dependent_variables(program, np.random.default_rng(seed))
    assert round_trip(program.problem())[0].notes == ["dropped as dependent: 3 variables"]


@pytest.mark.parametrize("seed", range(10))
def test_scaling_changes_no_verdict(planted, proven, seed):
    program = planted(seed)
    scale = with_dependent_variables(program, np.random.default_rng(seed), spread=5)
    assert presolve(program.problem()).notes == ["dropped as dependent: 3 variables"]
    program.c[seed % 9] += 1e-3 * scale[seed % 9]
    assert proven(program.problem()) == "dual"


def test_a_variable_that_differs_only_in_p_is_kept(planted):
    program = planted()
    program.substitute(np.hstack([np.eye(6), np.ones((6, 1))]))
    program.P[6, 6] = 1.0
    assert presolve(program.problem()).notes == []


def test_dependent_equalities(planted, round_trip, proven):
    program = planted()
    weights = np.array([[1.0, 0.0], [0.0, -1e4], [0.3, 0.7]])
    program.add_equalities(weights @ program.A, weights @ program.b)
    assert round_trip(program.problem())[0].notes == ["dropped as dependent: 3 equalities"]
    program.b[2] += 0.01
    assert proven(program.problem()) == "primal"


def test_two_variables_in_one_row(round_trip, proven):
    assert round_trip(cone_program([1.0, 1.0], [[-1.0, -1.0]], [-1.0]))[1].x.sum() == pytest.approx(1)
    assert proven(cone_program([1.0, 2.0], [[-1.0, -1.0]], [-1.0])) == "dual"


def test_costs_printed_to_nine_digits_are_consistent():
    reduction = presolve(cone_program([1.0, 0.333333333], [[-3.0, -1.0]], [-1.0]))
    assert reduction.notes == ["dropped as dependent: 1 variable"]


@pytest.mark.parametrize("distance", [1e-4, 1e-7, 1e-10, 1e-12])
def test_an_ill_conditioned_column_is_not_dependent(distance):
    matrix = np.random.default_rng(0).standard_normal((30, 5))
    matrix[:, 4] = matrix[:, :4].sum(axis=1) + distance * matrix[:, 4]
    assert dependencies([sparse.csc_array(matrix)], 100) is None


@pytest.mark.parametrize(("height", "density"), [(60, 1.0), (2000, 1.0), (2000, 0.5), (400, 0.02)])
@pytest.mark.parametrize("seed", range(3))
def test_the_null_space_is_found_whole(seed, height, density):
    rng = np.random.default_rng(seed)
    base = sparse.random_array((height, 40), density=density, rng=rng).toarray()
    mixing = rng.standard_normal((40, 7)) * (rng.random((40, 7)) < 0.3)
    matrix = np.hstack([base, base @ mixing]) * 10.0 ** rng.uniform(-5, 5, 47) * 10.0 ** rng.uniform(-4, 4, (height, 1))
    found = dependencies([sparse.csc_array(matrix)], 100)
    directions = found.directions.toarray()
    assert directions[found.columns] == pytest.approx(np.eye(7))
    assert (np.abs(matrix @ directions).max(axis=0) < 1e-10 * (np.abs(matrix) @ np.abs(directions)).max(axis=0)).all()
    assert dependencies([sparse.csc_array(base)], 100) is None


def test_a_chain_is_peeled_and_copies_are_hashed_without_a_gram_matrix():
    chain = sparse.diags_array([np.ones(5000), -np.ones(5000)], offsets=[0, -1], shape=(5001, 5000), format="csc")
    assert dependencies([chain], 0) is None
    found = dependencies([sparse.hstack([chain, -3 * chain], format="csc")], 0)
    assert sorted(found.columns % 5000) == list(range(5000))


def test_too_many_dense_columns_are_left_to_the_solver():
    matrix = sparse.csc_array(np.random.default_rng(0).standard_normal((98, 100)))
    assert len(dependencies([matrix], 100).columns) == 2
    assert dependencies([matrix], 99) is None


@pytest.mark.parametrize("seed", range(20))
def test_elimination_finds_the_rank_of_a_sparse_matrix(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (30, 36)) * (rng.random((30, 36)) < 0.08) + np.eye(30)[rng.integers(30, size=36)].T * 5
    nullity = 36 - np.linalg.matrix_rank(matrix)
    matrix *= 10.0 ** rng.uniform(-6, 6, 36) * 10.0 ** rng.uniform(-2, 2, (30, 1))
    found = dependencies([sparse.csc_array(matrix[:11]), sparse.csc_array(matrix[11:])], 0)
    directions = found.directions.toarray()
    assert directions[found.columns] == pytest.approx(np.eye(nullity))
    assert (abs(matrix @ directions).max(axis=0) <= 1e-11 * (abs(matrix) @ abs(directions)).max(axis=0)).all()


def test_the_rows_of_a_large_network_add_up_to_zero():
    path = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(19, 20))
    arcs = sparse.vstack([sparse.kron(path, sparse.eye_array(20)), sparse.kron(sparse.eye_array(20), path)])
    arcs = sparse.csc_array(arcs.toarray())
    assert dependencies([arcs], 0).directions.toarray() == pytest.approx(np.ones((400, 1)))


def test_the_columns_that_are_kept_are_far_from_dependent():
    u, v = np.random.default_rng(0).standard_normal((2, 6))
    found = dependencies([sparse.csc_array(np.c_[u, u + 1e-7 * v, v])], 0)
    assert found.columns.tolist() == [1]
