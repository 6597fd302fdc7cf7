"""The builders for band, block-arrow and matrix-norm problems."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

from smcp.builders import band, block_arrow, matrix_norm
from smcp.errors import InputError

I2 = np.eye(2)
ARROW = ([I2, I2], np.ones((1, 4)), [[1]])


def from_banded(storage):
    n = storage.shape[1]
    lower = sum(np.diag(diagonal[: n - depth], -depth) for depth, diagonal in enumerate(storage))
    return lower + np.tril(lower, -1).T


@pytest.mark.parametrize(("n", "w"), [(1, 0), (5, 0), (7, 2), (4, 3)])
def test_band(n, w, form, rng, unpacked):
    C, *A = data = rng.integers(-2, 3, (4, w + 1, n)).astype(float)
    problem = band(form(C), [form(matrix) for matrix in A], [1, 2, 3])
    assert_array_equal(unpacked(problem)[1], [from_banded(storage) for storage in data])
    assert_array_equal(problem.c, [-1, -2, -3])
    assert problem.standard
    assert len(problem.h) == sum(n - depth for depth in range(w + 1))


def test_band_storage_is_scipys_and_its_corner_is_not_read(rng, unpacked):
    C = rng.normal(size=(3, 6))
    spectrum = linalg.eigvals_banded(C, lower=True)
    C[1, -1] = C[2, -2] = np.nan
    assert_allclose(linalg.eigvalsh(unpacked(band(C, np.ones((0, 3, 6)), []))[1][0]), spectrum)


def test_band_makes_one_copy_of_its_data(rng):
    A = rng.normal(size=(20, 4, 20_000))
    tracemalloc.start()
    band(A[0], A, np.ones(20))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * A.nbytes


@pytest.mark.parametrize(
    ("C", "A", "message"),
    [
        (np.ones(4), np.ones((1, 1, 4)), "C must be a matrix"),
        (np.ones((4, 2)), np.ones((1, 4, 2)), r"C has shape \(4, 2\), but banded storage"),
        (np.ones((2, 4)), np.ones((2, 4)), "A must be a list of matrices"),
        (np.ones((2, 4)), np.ones((1, 3, 4)), r"A\[0\] has shape \(3, 4\)"),
        (np.ones((2, 4)), np.full((1, 2, 4), np.inf), r"A\[0\] contains infinity"),
        (np.ones((2, 4), complex), np.ones((1, 2, 4)), "C is complex"),
        (np.ones((2, 4)), np.ones((2, 2, 4)), "b has length 1, but A has length 2"),
    ],
)
def test_bad_band_data_is_named(C, A, message):
    with pytest.raises(InputError, match=message):
        band(C, A, [1])


def from_arrow(blocks, border, corner):
    return np.block([[linalg.block_diag(*blocks), border.T], [border, corner]])


@pytest.mark.parametrize("orders", [(3, 3, 3), (1, 4, 2)])
def test_block_arrow(orders, form, symmetric, rng, unpacked):
    data = [
        ([symmetric(order) for order in orders], rng.integers(-1, 2, (2, sum(orders))).astype(float), symmetric(2))
        for _ in range(3)
    ]
    C, *A = (([form(block) for block in blocks], form(border), form(corner)) for blocks, border, corner in data)
    problem = block_arrow(C, A, [4, 5])
    assert_array_equal(unpacked(problem)[1], [from_arrow(*parts) for parts in data])
    assert_array_equal(problem.c, [-4, -5])
    assert problem.standard


@pytest.mark.parametrize("border", [0, 2])
def test_block_arrow_takes_stacked_blocks(border, symmetric, rng, unpacked):
    C = (np.array([symmetric(3) for _ in range(4)]), rng.normal(size=(border, 12)), symmetric(border))
    assert_array_equal(unpacked(block_arrow(C, [C], [1]))[1], [from_arrow(*C)] * 2)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.eye(5), r"A\[0\] must be a triple"),
        (([I2, I2], np.ones((4, 1)), [[1]]), r"A\[0\]'s border has shape \(4, 1\), but must have shape \(1, 4\)"),
        (([np.eye(3), np.eye(1)], *ARROW[1:]), r"A\[0\]'s blocks must have the number and orders of C's"),
        (([I2, I2], np.ones((2, 4)), I2), r"A\[0\]'s corner has shape \(2, 2\)"),
        (([I2, np.tri(2)], *ARROW[1:]), r"A\[0\]'s blocks\[1\] is not symmetric"),
        (([I2, sparse.csr_array(np.tri(2))], *ARROW[1:]), r"A\[0\]'s blocks\[1\] is not symmetric"),
        ((np.ones((2, 2, 3)), *ARROW[1:]), r"A\[0\]'s blocks\[0\] must be square"),
        ((np.ones((2, 2, 2), complex), *ARROW[1:]), r"A\[0\]'s blocks is complex"),
        ((*ARROW[:2], [[np.nan]]), r"A\[0\]'s corner contains NaN"),
    ],
)
def test_bad_arrow_data_is_named(matrix, message):
    with pytest.raises(InputError, match=message):
        block_arrow(ARROW, [matrix], [1])


@pytest.mark.parametrize("shape", [(5, 2), (2, 5), (3, 3), (1, 1)])
def test_matrix_norm(shape, form, rng, unpacked):
    G, *F = rng.integers(-3, 4, (3, *shape)).astype(float)
    problem = matrix_norm(form(G), [form(matrix) for matrix in F])
    matrices = unpacked(problem)[1]
    M = G + 2 * F[0] - 3 * F[1]
    tall = M if shape[0] >= shape[1] else M.T
    expected = np.block([[7 * np.eye(max(shape)), tall], [tall.T, 7 * np.eye(min(shape))]])
    assert_array_equal(matrices[0] - np.tensordot([2, -3, 7], matrices[1:], 1), expected)
    assert_array_equal(problem.c, [0, 0, 1])
    assert not problem.standard
    assert len(problem.h) == sum(shape) + np.any([G, *F], axis=0).sum()


@pytest.mark.parametrize(
    ("G", "F", "message"),
    [
        (np.ones(3), [], "G must be a matrix"),
        (np.ones((3, 0)), [], "G is empty"),
        (np.ones((3, 2)), [np.ones((2, 3))], r"F\[0\] has shape \(2, 3\)"),
        (I2, [I2, np.full((2, 2), np.nan)], r"F\[1\] contains NaN"),
        (I2, I2, "F must be a list of matrices"),
    ],
)
def test_bad_norm_data_is_named(G, F, message):
    with pytest.raises(InputError, match=message):
        matrix_norm(G, F)


def test_orders_too_large_for_a_square_array_are_built():
    n = 300_000
    arrow = (np.ones((n, 1, 1)), np.ones((1, n)), [[1]])
    assert len(block_arrow(arrow, [arrow], [1]).h) == 2 * n + 1
    assert len(matrix_norm(np.ones((1, n)), [sparse.eye_array(1, n)]).h) == 2 * n + 1
