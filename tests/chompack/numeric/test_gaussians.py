"""The diagonal, the triangular solves, samples, and the warning of fill that is taken for zeros."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree

GRID = nx.to_numpy_array(nx.grid_2d_graph(5, 6)) + np.diag(np.linspace(4, 9, 30))
CYCLE = np.eye(6) + 0.3 * nx.to_numpy_array(nx.cycle_graph(6))
COMPLETIONS = [ChordalMatrix.is_completable, ChordalMatrix.dense_completion, ChordalMatrix.completion]


@pytest.fixture(params=[False, True], ids=["plain", "merged"])
def factor(request):
    return ChordalMatrix(CliqueTree(GRID, merge=request.param), GRID).cholesky()


def test_the_diagonal(factor):
    assert np.allclose(factor.product().diagonal(), GRID.diagonal())
    assert np.allclose(factor.projected_inverse().diagonal(), np.linalg.inv(GRID).diagonal())


@pytest.mark.parametrize("shape", [(30,), (30, 1), (30, 7), (30, 0)])
def test_the_triangular_solves(factor, shape):
    B = np.random.default_rng(0).normal(size=shape)
    given = B.copy()
    L = factor.to_scipy().toarray()
    assert np.allclose(L @ factor.solve_factor(B), given)
    assert np.allclose(L.T @ factor.solve_factor_transpose(B), given)
    assert np.array_equal(B, given)
    with pytest.raises(ValueError, match="order 30"):
        factor.solve_factor_transpose(B[1:])


def test_samples_have_the_inverse_as_their_covariance(factor):
    draws = factor.sample(40_000, seed=0)
    assert np.allclose(draws.T @ draws / len(draws), np.linalg.inv(GRID), atol=0.008)
    assert factor.sample(seed=1).shape == (30,)
    assert np.array_equal(factor.sample(3, seed=1), factor.sample(3, np.random.default_rng(1)))
    with pytest.raises(ValueError, match="count must be"):
        factor.sample(-1)


@pytest.mark.parametrize("method", COMPLETIONS)
@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_fill_that_was_not_given_is_warned_of(method, form):
    with pytest.warns(UserWarning, match="covariance_selection") as caught:
        method(ChordalMatrix(CliqueTree(CYCLE), form(CYCLE)))
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("error")
def test_fill_that_was_given_is_not():
    tree = CliqueTree(CYCLE)
    matrix = ChordalMatrix(tree, CYCLE)
    assert matrix.cholesky().projected_inverse().is_completable()
    assert ChordalMatrix(tree, matrix.to_scipy()).is_completable()
    assert ChordalMatrix(tree, np.linalg.inv(CYCLE), project=True).is_completable()
    assert ChordalMatrix(CliqueTree(nx.path_graph(6)), np.eye(6)).is_completable()
