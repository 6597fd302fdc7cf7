import clarabel
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

from smcp import generators
from smcp.errors import InputError

STANDARD = {
    "band": lambda **options: generators.band(12, 8, 2, **options),
    "diagonal": lambda **options: generators.band(9, 4, 0, **options),
    "one-constraint": lambda **options: generators.band(6, 1, 1, **options),
    "nearly-determined": lambda **options: generators.band(4, 9, 3, **options),
    "overlap": lambda **options: generators.overlap(3, 5, 2, 10, **options),
    "block-arrow": lambda **options: generators.block_arrow(3, 3, 2, 7, **options),
    "one-entry-each": lambda **options: generators.pattern(nx.cycle_graph(9), 15, **options),
}
ALL = {
    **STANDARD,
    "matrix-norm": lambda **options: generators.matrix_norm(6, 3, 4, 0.5, **options),
    "max-cut": lambda **options: generators.max_cut(12, **options),
}


def dense_matrices(problem):
    """h, and then the columns of G."""
    cones = problem.cones
    matrices = np.zeros((1 + len(problem.c), cones.order, cones.order))
    matrices[:, cones.row, cones.col] = matrices[:, cones.col, cones.row] = np.vstack(
        [problem.h, problem.G.T.toarray()]
    )
    return matrices


def least_norm(problem):
    A = dense_matrices(problem)[1:]
    X, _, rank, _ = np.linalg.lstsq(A.reshape(len(A), -1), -problem.c)
    assert rank == len(A)
    return X.reshape(A[0].shape)


def optimal_value(c, h, G, cap=None):
    """Clarabel's min c'x s.t. h - sum x[i] G[i] >= 0, with x[-1] <= cap."""
    row, col = np.tril_indices(len(h))
    weight = np.where(row == col, 1, np.sqrt(2))
    matrix, side = (G[:, row, col] * weight).T, h[row, col] * weight
    cones = [clarabel.PSDTriangleConeT(len(h))]
    if cap is not None:
        matrix, side = np.vstack([matrix, np.eye(len(c))[-1]]), np.append(side, cap)
        cones.append(clarabel.NonnegativeConeT(1))
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    P = sparse.csc_matrix((len(c), len(c)))
    solution = clarabel.DefaultSolver(P, c, sparse.csc_matrix(matrix), side, cones, settings).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved")
    return solution.obj_val


def margin(point, directions):
    """The largest least eigenvalue, up to 1, over an affine set of matrices."""
    G = np.concatenate([directions, [np.eye(len(point))]])
    return -optimal_value(-np.eye(len(G))[-1], point, G, cap=1.0)


def margins(problem):
    """Of the slack and of its multiplier."""
    h, *G = dense_matrices(problem)
    row, col = np.tril_indices(len(h))
    null = linalg.null_space(np.array(G)[:, row, col] * np.where(row == col, 1, 2)).T
    directions = np.zeros((len(null), *h.shape))
    directions[:, row, col] = directions[:, col, row] = null
    return margin(h, np.array(G)), margin(least_norm(problem), directions)


def mask(problem):
    cones = problem.cones
    assert np.all(np.diff(cones.col * cones.order + cones.row) > 0)
    return sparse.coo_array((np.ones(len(cones.row), bool), (cones.row, cones.col))).toarray()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", ALL)
def test_both_sides_are_strictly_feasible(family, seed):
    assert min(margins(ALL[family](seed=seed))) > 0.05


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", STANDARD)
def test_a_centred_problem_needs_no_phase_one(family, seed):
    problem = STANDARD[family](seed=seed)
    assert problem.standard
    assert linalg.eigvalsh(least_norm(problem))[0] > 0.099
    assert linalg.eigvalsh(dense_matrices(problem)[0])[0] > 0.099


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", STANDARD)
def test_an_uncentred_problem_needs_phase_one_on_both_sides_and_has_an_interior(family, seed):
    problem = STANDARD[family](seed=seed, centred=False)
    assert least_norm(problem).diagonal().min() < 1e-12
    assert linalg.eigvalsh(dense_matrices(problem)[0])[0] < -0.099
    assert min(margins(problem)) > 0.099


@pytest.mark.parametrize("family", ALL)
def test_the_seed_decides_the_problem(family):
    first, again, other = (ALL[family](seed=seed) for seed in (1, 1, 2))
    assert_array_equal(dense_matrices(first), dense_matrices(again))
    assert_array_equal(first.c, again.c)
    assert not np.array_equal(dense_matrices(first), dense_matrices(other))


@pytest.mark.parametrize("family", ALL)
def test_the_matrix_is_canonical_and_the_pattern_is_the_aggregate(family):
    problem = ALL[family]()
    assert problem.G.has_canonical_format
    assert problem.G.data.all()
    assert_array_equal(mask(problem), np.tril(dense_matrices(problem).any(axis=0)))


def test_band_pattern():
    assert_array_equal(mask(generators.band(7, 2, 2)), np.tri(7) - np.tri(7, k=-3))


@pytest.mark.parametrize("shared", range(4))
def test_overlap_pattern(shared):
    step = 4 - shared
    expected = np.zeros((3 * step + shared,) * 2)
    for start in range(0, 3 * step, step):
        expected[start : start + 4, start : start + 4] = 1
    assert_array_equal(mask(generators.overlap(3, 4, shared, 2)), np.tril(expected))


@pytest.mark.parametrize("border", [0, 2])
def test_block_arrow_pattern(border):
    expected = linalg.block_diag(*np.ones((3, 2, 2)), np.ones((border, border)))
    expected[6:] = 1
    assert_array_equal(mask(generators.block_arrow(3, 2, border, 2)), np.tril(expected))


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, nx.DiGraph])
def test_a_given_pattern_is_made_symmetric_and_gets_its_diagonal(kind):
    given = np.array([[0, 3, 0, -1], [-3, 0, 0, 0], [0, 0, 0, 0], [0, 0, 2, 5]])
    assert_array_equal(mask(generators.pattern(kind(given), 2)), np.tril((given != 0) | (given.T != 0)) + np.eye(4) > 0)


def test_sizes_and_spreads_are_those_of_the_published_instances():
    problem = generators.band(100, 100, 5)
    assert len(problem.h) == 585
    assert problem.G[:, 1:].data.std() == pytest.approx(0.00171, rel=0.02)
    assert problem.h[problem.cones.row != problem.cones.col].std() == pytest.approx(0.099, rel=0.2)

    problem = generators.overlap(50, 16, 4, 100, centred=False)
    assert (problem.cones.order, len(problem.h), problem.G.nnz) == (604, 6310, 63100)
    assert problem.G.data.std() == pytest.approx(1, rel=0.02)

    problem = generators.matrix_norm(400, 10, 200, density=0.005)
    assert (problem.cones.order, len(problem.h), problem.G.nnz) == (410, 4410, 4410)
    assert problem.G[:, :-1].data.std() == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize("graph", [nx.cycle_graph("abcde"), nx.to_scipy_sparse_array(nx.cycle_graph(5))])
def test_the_cut_bound_of_the_five_cycle(graph):
    problem = generators.max_cut(graph=graph)
    matrices = dense_matrices(problem)
    assert not problem.standard
    assert optimal_value(problem.c, matrices[0], matrices[1:]) == pytest.approx(4.5225425)


def test_max_cut_uses_weights_and_ignores_loops():
    graph = nx.Graph([(0, 1, {"weight": 2.5}), (1, 2, {"weight": -1}), (2, 3), (3, 3)])
    graph.add_node(4)
    assert_allclose(dense_matrices(generators.max_cut(graph=graph))[0], -nx.laplacian_matrix(graph).toarray() / 4)


@pytest.mark.parametrize(("n", "degree", "edges"), [(1, None, 0), (30, None, 60), (30, 0, 0), (6, 5, 15), (7, 6, 21)])
def test_a_random_graph_has_the_degree_asked_for(n, degree, edges):
    problem = generators.max_cut(n, degree)
    assert mask(problem).sum() == n + edges
    assert -4 * np.trace(dense_matrices(problem)[0]) == 2 * edges


@pytest.mark.parametrize(
    ("family", "arguments", "message"),
    [
        ("band", (0, 1, 0), "n must be an integer of at least 1"),
        ("band", (5.5, 1, 0), "n must be an integer"),
        ("band", (5, 0, 1), "m must be an integer of at least 1"),
        ("band", (5, 1, 5), "w must be less than n"),
        ("band", (5, 10, 1), "m must be at most 9"),
        ("band", (5, 1, 1, -1), "seed must be an integer of at least 0"),
        ("band", (10**12, 1, 1), "the order that n gives the problem is"),
        ("band", (10**7, 1000, 5), "number of entries is .* above the limit"),
        ("overlap", (3, 4, 4, 2), "overlap must be less than order"),
        ("overlap", (3, 4, 1, 2, 0), "density must be"),
        ("overlap", (1, 10**6, 1, 2), "number of entries is .* above the limit"),
        ("block_arrow", (3, 2, -1, 2), "border must be"),
        ("matrix_norm", (3, 0, 2), "q must be"),
        ("matrix_norm", (3, 2, 2, np.nan), "density must be"),
        ("pattern", (np.ones((2, 3)), 1), "pattern must be square"),
        ("pattern", (np.full((2, 2), np.nan), 1), "pattern contains NaN"),
        ("pattern", (nx.Graph(), 1), "pattern is empty"),
        ("max_cut", (), "either n or graph"),
        ("max_cut", (3, None, np.eye(3)), "either n or graph"),
        ("max_cut", (5, 4.5), "degree must be a number from 0 to n - 1 = 4"),
        ("max_cut", (None, 2, np.eye(3)), "degree is for a random graph"),
        ("max_cut", (None, None, np.tri(3)), "graph is not symmetric"),
        ("max_cut", (None, None, nx.Graph([(0, 1, {"weight": "heavy"})])), "weight is not a real number"),
    ],
)
def test_bad_parameters_are_named(family, arguments, message):
    with pytest.raises(InputError, match=message):
        getattr(generators, family)(*arguments)
