import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import chompack
from chompack import ChordalMatrix, CliqueTree, euclidean_completion, low_rank_completion


def random_tree(rng):
    n = int(rng.integers(1, 70))
    pattern = rng.random((n, n)) < rng.choice([0.01, 0.04, 0.15])
    return CliqueTree(pattern, merge=bool(rng.integers(2)))


def error(tree, fitted, wanted):
    return abs(fitted - wanted)[tree.entries()].max() / (abs(wanted[tree.entries()]).max() or 1)


@pytest.mark.parametrize("seed", range(40))
def test_the_rank_is_the_largest_of_a_clique(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    W = rng.standard_normal((tree.order, rng.integers(1, 12))) * 10.0 ** rng.integers(-50, 50)
    W[rng.random(tree.order) < 0.1] = 0
    W[rng.random(tree.order) < 0.2] = W[0]
    V = low_rank_completion(ChordalMatrix(tree, W @ W.T, project=True))
    assert V.shape == (tree.order, max(np.linalg.matrix_rank(W[clique]) for clique in tree.cliques()))
    assert error(tree, V @ V.T, W @ W.T) < 1e-10


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6, 0])
@pytest.mark.parametrize("seed", range(8))
def test_the_tolerance_holds_on_a_spectrum_without_a_gap(seed, tol):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    W = rng.standard_normal((tree.order, 12)) * 10 ** rng.uniform(-9, 0, (tree.order, 12))
    X = W @ W.T - tol / 2 * (W @ W.T).max() * np.eye(tree.order)
    V = low_rank_completion(ChordalMatrix(tree, X, project=True), tol)
    assert error(tree, V @ V.T, X) <= max(tol, 1e-7)


def test_noise_is_not_rank_and_does_not_grow_along_a_band():
    rng, n = np.random.default_rng(0), 5000
    W = rng.standard_normal((n, 3))
    tree = CliqueTree(sparse.diags_array([1.0] * 6, offsets=range(6), shape=(n, n)))
    row, col = tree.entries()
    values = (W[row] * W[col]).sum(axis=1) + 1e-9 * rng.standard_normal(tree.size)
    V = low_rank_completion(ChordalMatrix(tree, sparse.coo_array((values, (row, col)))), 1e-6)
    assert V.shape == (n, 3)
    assert (V[row] * V[col]).sum(axis=1) == pytest.approx(values, abs=1e-6)


def test_a_large_clique():
    W = np.random.default_rng(0).standard_normal((230, 90))
    pattern = np.ones((230, 230))
    pattern[:70, 160:] = pattern[160:, :70] = 0
    tree = CliqueTree(pattern)
    V = low_rank_completion(ChordalMatrix(tree, W @ W.T, project=True))
    assert V.shape == W.shape
    assert error(tree, V @ V.T, W @ W.T) < 1e-10


@pytest.mark.parametrize("seed", range(30))
def test_points_have_the_given_distances_in_the_least_dimension(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng)
    points = rng.standard_normal((tree.order, rng.integers(1, 6)))
    points[rng.random(tree.order) < 0.2] = points[0]
    D = cdist(points, points, "sqeuclidean")
    found = euclidean_completion(ChordalMatrix(tree, D, project=True))
    assert found.shape[1] == max(np.linalg.matrix_rank(points[c] - points[c[0]]) for c in tree.cliques())
    assert error(tree, cdist(found, found, "sqeuclidean"), D) < 1e-10
    assert np.allclose(found.sum(axis=0), 0)


@pytest.mark.parametrize("complete", [low_rank_completion, euclidean_completion])
@pytest.mark.parametrize("n", [0, 3])
def test_zero_has_rank_zero(complete, n):
    assert complete(ChordalMatrix(CliqueTree(np.ones((n, n))), np.zeros((n, n)))).shape == (n, 0)


def matrix(rows):
    return ChordalMatrix(CliqueTree(np.array(rows)), np.array(rows))


def test_the_clique_at_fault_is_named():
    with pytest.raises(chompack.NotPositiveDefiniteError, match=r"semidefinite.*\{1, 2\}"):
        low_rank_completion(matrix([[1, 0.5, 0], [0.5, 1, 2], [0, 2, 1]]))
    with pytest.raises(chompack.NotPositiveDefiniteError, match=r"Euclidean.*\{0, 1, 2\}"):
        euclidean_completion(matrix([[0, 1, 9], [1, 0, 1], [9, 1, 0]]))


def test_bad_input():
    with pytest.raises(ValueError, match="point 1 from itself"):
        euclidean_completion(matrix([[0, 1], [1, 1]]))
    with pytest.raises(ValueError, match="tol must be"):
        low_rank_completion(matrix([[1]]), -1)
    with pytest.raises(ValueError, match="not finite"):
        low_rank_completion(matrix([[1]]) * np.nan)
    with pytest.raises(TypeError, match="ChordalMatrix"):
        low_rank_completion(np.eye(2))
