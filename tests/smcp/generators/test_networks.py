"""The torus, sensor network and power flow families, against what they model."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import smcp
from smcp import generators

FAMILIES = [
    lambda seed: generators.torus(3, 4, seed),
    lambda seed: generators.sensor_network(12, seed=seed),
    lambda seed: generators.power_flow(7, seed=seed),
]


def matrices(problem):
    cones = problem.cones
    A = np.zeros((len(problem.c), cones.order, cones.order))
    A[:, cones.row, cones.col] = A[:, cones.col, cones.row] = problem.G[cones.linear :].T.toarray()
    return A


@pytest.mark.parametrize("make", FAMILIES)
def test_the_seed_decides(make):
    first, again, other = (np.append(problem.c, problem.h) for problem in map(make, (1, 1, 2)))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("make", FAMILIES)
@pytest.mark.parametrize("scaling", ["primal", "dual"])
def test_phase_one_finds_both_sides_strictly_feasible(make, scaling):
    assert smcp.solve(make(0), method="barrier", scaling=scaling, tol=1e-4).status == "optimal"


def test_the_torus_is_a_periodic_grid():
    problem = generators.torus(3, 5)
    edge = problem.cones.row != problem.cones.col
    graph = nx.Graph(zip(problem.cones.row[edge], problem.cones.col[edge], strict=True))
    assert nx.is_isomorphic(graph, nx.grid_2d_graph(3, 5, periodic=True))
    assert set(problem.h[edge]) == {-0.25, 0.25}


def test_exact_distances_are_those_of_points_in_the_rectangle():
    result = smcp.solve(generators.sensor_network(30, neighbours=12, aspect=4, noise=0), tol=1e-9)
    X = result.completion(1)
    positions = X[:30, 30:]
    assert abs(result.primal_objective) < 1e-7
    assert_allclose(X[:30, :30], positions @ positions.T, atol=1e-4)
    assert (abs(positions) < [1, 0.25]).all()


def test_power_obeys_the_laws_of_a_passive_grid():
    n, generating = 12, 3
    problem = generators.power_flow(n, loops=0.5)
    A, bounded = matrices(problem), 2 * generating + n
    active = np.concatenate([A[:generating], A[2 * bounded : 2 * bounded + n - generating]])
    reactive = np.concatenate([A[generating : 2 * generating], A[2 * bounded + n - generating :]])
    turn, flat = np.kron(np.eye(n), [[0.6, -0.8], [0.8, 0.6]]), np.tile([1.0, 0.0], n)
    assert_allclose(turn.T @ A @ turn, A, atol=1e-12)  # only differences of phase matter
    for power in (active, reactive):
        assert_allclose(power @ flat @ flat, 0, atol=1e-12)  # equal voltages drive no current
        losses = np.linalg.eigvalsh(power.sum(axis=0))
        assert losses[0] > -1e-12 < 1e-3 < losses[2]  # lines only consume, and the grid is connected
    assert np.count_nonzero(np.tril(active.sum(axis=0)[::2, ::2], -1)) == n - 1 + n // 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: generators.torus(2, 5), "rows"),
        (lambda: generators.torus(10**5, 10**5), "limit"),
        (lambda: generators.sensor_network(4), "neighbours must be less than n"),
        (lambda: generators.sensor_network(9, aspect=0), "aspect"),
        (lambda: generators.sensor_network(9, noise=np.nan), "noise"),
        (lambda: generators.power_flow(1), "buses"),
        (lambda: generators.power_flow(5, loops="many"), "loops"),
    ],
)
def test_bad_parameters_are_named(call, cause):
    with pytest.raises(smcp.InputError, match=cause):
        call()
