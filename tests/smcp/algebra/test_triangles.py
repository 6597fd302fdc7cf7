import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from smcp._kernels import full_blocks
from smcp.algebra.triangles import is_on_pattern, lookup, on_pattern, scaled, triangle
from smcp.problem import Cones


@pytest.fixture(params=range(3))
def lower(request):
    rng = np.random.default_rng(request.param)
    return np.tril(rng.normal(size=(7, 7)) * (rng.random((7, 7)) < 0.5), -1) + np.eye(7)


def test_a_triangle_is_a_matrix_like_those_that_scipy_makes(lower):
    col, row = np.nonzero(lower.T)
    made, reference = triangle(7, row, col, lower[row, col]), sparse.csc_array(lower)
    assert vars(made).keys() == vars(sparse.csc_array((reference.data, reference.indices, reference.indptr))).keys()
    made.check_format()
    assert_array_equal(pickle.loads(pickle.dumps(made)).toarray(), lower)
    assert_allclose((made @ reference.T).toarray(), lower @ lower.T)
    assert_allclose(scaled(made, lower[:, 0], lower[-1]).toarray(), lower[:, :1] * lower * lower[-1])


def test_entries_are_found_in_any_order(lower):
    row, col = np.random.default_rng(0).integers(7, size=(2, 60))
    values, stored = lookup(sparse.csc_array(lower), row, col)
    assert_array_equal(values, lower[row, col])
    assert_array_equal(stored, lower[row, col] != 0)


def test_as_many_entries_in_other_places_are_not_the_pattern():
    cones = Cones(semidefinite=np.array([3]), row=np.array([0, 2, 1, 2]), col=np.array([0, 0, 1, 2]))
    assert is_on_pattern(on_pattern(cones, np.ones(4)), cones)
    assert not is_on_pattern(triangle(3, cones.row, np.array([0, 0, 1, 1]), np.ones(4)), cones)


@pytest.mark.parametrize("orders", [[1], [3, 40, 2]])
def test_full_blocks_are_unpacked_and_factored(orders):
    rng = np.random.default_rng(0)
    blocks = [(B := rng.normal(size=(n, n))) + B.T for n in orders]
    triangles = np.concatenate([block[np.triu_indices(len(block))] for block in blocks])
    assert_array_equal(full_blocks.squares(orders, triangles), np.concatenate([block.ravel() for block in blocks]))
    least = min(np.linalg.eigvalsh(block)[0] for block in blocks)
    assert full_blocks.are_definite(orders, triangles, 1e-9 - least)
    assert not full_blocks.are_definite(orders, triangles, -1e-9 - least)
    assert not full_blocks.are_definite(orders, np.nan * triangles, 1 - least)
