import numpy as np
import pytest
from scipy import sparse

from smcp import InputError
from smcp.builders import cone_program
from smcp.builders.inputs import canonical, stored_matrix
from smcp.builders.rounding import is_semidefinite


def untidy(rng, shape, kind, index):
    """Unsorted, with duplicates and zeros, in arrays that are not contiguous."""
    count = rng.integers(40) * all(shape)
    row, col = (rng.integers(max(size, 1), size=count) for size in shape)
    values = rng.integers(-2, 3, count).astype(float)
    if kind == "coo":
        return sparse.coo_array((values, (row.astype(index), col.astype(index))), shape)
    major, minor, size = (col, row, shape[1]) if kind == "csc" else (row, col, shape[0])
    matrix = getattr(sparse, f"{kind}_array")(shape)
    matrix.indptr = np.sort(major).searchsorted(np.arange(size + 1)).astype(index)
    matrix.indices = minor.astype(index).repeat(2)[::2]
    matrix.data = values.repeat(2)[::2]
    return matrix


@pytest.mark.parametrize("index", [np.int32, np.int64])
@pytest.mark.parametrize("kind", ["csc", "csr", "coo"])
def test_any_storage_is_read_as_scipy_defines_it(kind, index):
    rng = np.random.default_rng(0)
    for _ in range(60):
        matrix = untidy(rng, tuple(rng.integers(12, size=2).tolist()), kind, index)
        expected = sparse.csc_array(matrix.copy().toarray())
        for data in (matrix, expected.toarray("C"), expected.toarray("F").astype(np.int8), expected):
            read = canonical(stored_matrix(data, "G"), "G")
            read.check_format()
            assert read.shape == expected.shape
            for name in ("indptr", "indices", "data"):
                assert np.array_equal(getattr(read, name), getattr(expected, name))
                assert not np.shares_memory(getattr(read, name), getattr(expected, name))


@pytest.mark.parametrize("value", [-1, 7, 2**31 - 1])
@pytest.mark.parametrize(
    ("kind", "part"), [("csc", "indices"), ("csr", "indices"), ("csc", "indptr"), ("csr", "indptr"), ("coo", "col")]
)
def test_damaged_indices_are_refused(kind, part, value):
    G = sparse.eye_array(3, format=kind)
    getattr(G, part)[1] = value
    with pytest.raises(InputError, match="G is a damaged sparse matrix"):
        cone_program(np.ones(3), G, np.ones(3))


def test_duplicates_that_overflow_are_refused():
    G = sparse.coo_array(([1e308, 1e308], ([0, 0], [0, 0])))
    with pytest.raises(InputError, match="G contains infinity"):
        cone_program([1.0], G, [1.0])


def laplacian(*sides):
    first, *rest = (sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(n, n)) for n in sides)
    return sparse.kronsum(first, rest[0]) if rest else first


@pytest.mark.parametrize("sides", [(20,), (300,), (40, 40)], ids=["dense", "banded", "sparse"])
def test_each_way_to_factor_finds_the_least_eigenvalue(sides):
    least = sum(2 - 2 * np.cos(np.pi / (n + 1)) for n in sides)
    M = laplacian(*sides)
    order = np.random.default_rng(0).permutation(M.shape[0] + 2)
    for share, expected in ((0.99, True), (1.01, False)):
        whole = sparse.block_diag([M - share * least * sparse.eye_array(M.shape[0]), np.ones((2, 2))], format="csc")
        assert is_semidefinite(sparse.csc_array(whole)[order][:, order]) == expected
