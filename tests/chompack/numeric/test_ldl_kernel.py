"""The ordering that `from_entries` chooses, the shapes that the factor takes, and its threads."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

from chompack import CliqueTree
from chompack.numeric.quasidefinite import Elements, QuasiDefinite

seeds = st.integers(0, 2**32 - 1)


def kkt_matrix(A, rng):
    E, G = (sp.diags_array(rng.uniform(1, 2, order)) for order in A.shape[::-1])
    return sp.block_array([[E, A.T], [A, -G]], format="coo")


def mesh_matrix(shape, rng):
    """Diagonally dominant, with signs at random."""
    pattern = sp.coo_array((1, 1))
    for side in shape:
        pattern = sp.kronsum(pattern, sp.eye_array(side, k=1))
    diagonal = sp.diags_array(rng.choice([-7.0, 7.0], pattern.shape[0]))
    return sp.coo_array(pattern + pattern.T + diagonal)


def analysed(K, rng):
    """Each entry is given in one triangle or the other."""
    lower = sp.tril(K, format="coo")
    row, col = np.where(rng.random(lower.nnz) < 0.5, lower.coords, lower.coords[::-1]).astype(np.intp)
    return QuasiDefinite.from_entries(row, col, np.sign(K.diagonal())), lower.data


def assert_solves(K, rng):
    ldl, values = analysed(K, rng)
    b = rng.standard_normal(ldl.order)
    assert sorted(ldl.permutation) == list(range(ldl.order))
    for extended in (False, True, False):
        assert ldl.factor(values, extended=extended) == 0
        np.testing.assert_allclose(K @ ldl.solve(b), b, atol=1e-9)
    return ldl


@given(st.integers(1, 120), st.integers(1, 300), st.sampled_from([0.005, 0.02, 0.1, 0.5, 1]), st.integers(0, 3), seeds)
def test_kkt_matrices_with_dense_rows_and_columns(rows, columns, density, dense, seed):
    rng = np.random.default_rng(seed)
    pattern = rng.random((rows, columns)) < density
    pattern[: dense // 2] = pattern[:, : dense % 2] = True
    assert_solves(kkt_matrix(sp.coo_array(pattern * rng.standard_normal(pattern.shape)), rng), rng)


@pytest.mark.parametrize("width", [0, 1, 2, 8, 9, 15, 41, 70])
def test_bands_store_few_zeros(width):
    rng, order = np.random.default_rng(0), 600
    band = sp.diags_array(
        [1.0] * width + [3.0 * width + 1] + [1.0] * width, offsets=range(-width, width + 1), shape=(order,) * 2
    )
    assert assert_solves(band.tocoo(), rng).size <= 2 * order * (width + 1)


def test_the_columns_of_dense_blocks_join_without_many_zeros():
    rng = np.random.default_rng(0)
    K = kkt_matrix(sp.block_diag([rng.standard_normal((50, 250)) for _ in range(2)]), rng)
    assert assert_solves(K, rng).size < 1.4 * 2 * (250 * 51 + 50 * 51 // 2)


def test_a_matrix_without_rows():
    ldl = QuasiDefinite.from_entries(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
    assert (ldl.factor([]), ldl.solve([]).shape) == (0, (0,))


def test_elements_without_entries():
    elements = Elements(np.array([0, 2, 4]), np.array([1, 0, 1, 2]))
    ldl = QuasiDefinite.from_entries(np.zeros(0, np.intp), np.zeros(0, np.intp), np.ones(3), elements)
    ldl.factor([], triangles=[2, 1, 3, 2, -1, 5])
    np.testing.assert_allclose(ldl.solve([4, 4, 4]), 1)


def test_multipliers_on_a_chordal_graphs_cliques_add_little_to_its_factor():
    """A lattice's edges are the variables, its cliques the elements, and each node has an equality on its edges."""
    path = sp.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(20, 20))
    lattice = sp.coo_array(sp.kronsum(path, path))
    lattice.eliminate_zeros()
    cliques = CliqueTree(lattice).cliques()
    keys = [np.unique(np.maximum.outer(c, c) * 400 + np.minimum.outer(c, c)) for c in cliques]
    variables, members = np.unique(np.concatenate(keys), return_inverse=True)
    elements = Elements(np.cumsum([0, *map(len, keys)]), members)
    order = len(variables) + 400
    signs = np.where(np.arange(order) < len(variables), 1.0, -1.0)
    edges = np.maximum(*lattice.coords) * 400 + np.minimum(*lattice.coords)
    row = np.r_[np.arange(order), len(variables) + np.r_[lattice.row, lattice.row, np.arange(400)]]
    touched = np.searchsorted(variables, np.r_[edges, 401 * lattice.col, 401 * np.arange(400)])
    col = np.r_[np.arange(order), touched]

    ldl = QuasiDefinite.from_entries(row, col, signs, elements)
    values = np.r_[signs, np.ones(len(touched))]
    lower = sp.coo_array((values, (row, col)))
    assert ldl.flops < 0.8 * QuasiDefinite(lower, signs, elements=elements).flops

    ldl.factor(values, triangles=np.ones(sum(len(key) * (len(key) + 1) // 2 for key in keys)))
    holders = sp.csr_array((np.ones(len(members)), members, elements.start), shape=(len(keys), order))
    x = np.random.default_rng(0).normal(size=order)
    product = lower @ x + lower.T @ x - signs * x + holders.T @ (holders @ x)
    np.testing.assert_allclose(ldl.solve(product), x, atol=1e-8)


def test_a_tree_does_not_fill():
    rng, order = np.random.default_rng(0), 3000
    child, number = np.arange(order), rng.permutation(order)
    ldl = QuasiDefinite.from_entries(number, number[rng.integers(0, np.maximum(child, 1))], np.ones(order))
    assert ldl.size == 2 * order - 1


@pytest.fixture(scope="module", autouse=True)
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def cube():
    rng = np.random.default_rng(0)
    K = mesh_matrix((26, 26, 26), rng)
    return K, *analysed(K, rng)


def test_a_cube_is_dissected(cube):
    K, ldl, _ = cube
    assert ldl.flops < 0.75 * QuasiDefinite(sp.tril(K, format="coo"), np.sign(K.diagonal())).flops


def test_threads_change_no_bit(cube):
    K, ldl, values = cube
    b, calls = np.random.default_rng(0).standard_normal(ldl.order), []

    def backwards(first, second, seconds):
        calls.append(seconds)
        return second(), first()

    def side_by_side(first, second, seconds):
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(second)
            return first(), future.result()

    solutions = []
    for ldl.kernel.both in (backwards, side_by_side, None):
        assert ldl.factor(values) == 0
        solutions.append(ldl.solve(b))
    assert len(calls) > 2
    assert ldl.factor(values, threshold=8, replacement=7) > 0.9 * ldl.order  # counted in every part
    np.testing.assert_allclose(K @ solutions[0], b, atol=1e-12)
    np.testing.assert_array_equal(solutions[:2], solutions[1:])


def test_an_error_of_both_reaches_the_caller(cube, monkeypatch):
    def late(first, second, seconds):
        raise TimeoutError

    _, ldl, values = cube
    monkeypatch.setattr(ldl.kernel, "both", late)
    with pytest.raises(TimeoutError):
        ldl.factor(values)


@pytest.mark.parametrize("seed", range(3))
def test_unequal_meshes_with_a_common_border(seed):
    """The cut between the halves falls within a subtree, and many fronts wait for the top."""
    rng = np.random.default_rng(seed)
    blocks = sp.block_diag([mesh_matrix(rng.integers(5, 14, 3), rng) for _ in range(7)])
    border = sp.coo_array(0.01 * (rng.random((20 * seed, blocks.shape[0])) < 0.01))
    K = sp.block_array([[blocks, border.T], [border, sp.eye_array(20 * seed)]], format="coo")
    ldl, values = analysed(K, rng)
    b = rng.standard_normal(ldl.order)
    assert ldl.factor(values) == 0
    np.testing.assert_allclose(K @ ldl.solve(b), b, atol=1e-12)


def test_no_cycle_keeps_the_storage():
    rng = np.random.default_rng(0)
    ldl = assert_solves(mesh_matrix((5, 5), rng), rng)
    reference = weakref.ref(ldl)
    gc.disable()
    try:
        del ldl
        assert reference() is None
    finally:
        gc.enable()
