"""Dense views of a `Problem`, and the many ways in which users hold the same array."""

import numpy as np
import pytest
from scipy import sparse


def check_sparse(matrix):
    assert isinstance(matrix, sparse.csc_array)
    assert matrix.dtype == np.float64
    assert matrix.indices.dtype == matrix.indptr.dtype == np.int32
    assert matrix.data.all()
    for column in np.split(matrix.indices, matrix.indptr[1:-1]):
        assert np.all(np.diff(column) > 0)


def check_invariants(problem):
    cones = problem.cones
    for matrix in (problem.G, problem.A, *([] if problem.P is None else [problem.P])):
        check_sparse(matrix)
    for values in (problem.c, problem.h, problem.b):
        assert values.dtype == np.float64
        assert values.flags.c_contiguous
    for indices in (cones.row, cones.col, cones.semidefinite, cones.second_order):
        assert indices.dtype == np.intp
        assert indices.flags.c_contiguous
    assert problem.G.shape == (cones.vector_rows + len(cones.row), len(problem.c)) == (len(problem.h), len(problem.c))
    assert problem.A.shape == (len(problem.b), len(problem.c))
    assert np.all(cones.row >= cones.col)
    assert np.all(np.diff(cones.col * cones.order + cones.row) > 0)
    assert np.array_equal(cones.row[cones.row == cones.col], np.arange(cones.order))
    assert np.array_equal(*(np.searchsorted(cones.block_start, index, "right") for index in (cones.row, cones.col)))


@pytest.fixture
def unpacked():
    """h and then the columns of G: their linear and second-order rows, and their dense symmetric matrices."""

    def unpack(problem):
        check_invariants(problem)
        cones = problem.cones
        data = np.vstack([problem.h, problem.G.toarray().T])
        matrices = np.zeros((len(data), cones.order, cones.order))
        matrices[:, cones.row, cones.col] = matrices[:, cones.col, cones.row] = data[:, cones.vector_rows :]
        return data[:, : cones.vector_rows], matrices

    return unpack


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def symmetric(rng):
    """Random sparse symmetric matrices of small integers, which every type holds exactly."""

    def draw(order):
        lower = np.tril(rng.integers(-4, 5, (order, order)) * (rng.random((order, order)) < 0.4))
        return (lower + lower.T).astype(float)

    return draw


def read_only(matrix):
    copy = matrix.copy()
    copy.flags.writeable = False
    return copy


def untidy_coo(matrix):
    """Every entry twice, in reverse order, with stored zeros and pairs that cancel."""
    row, col = (np.tile(index.ravel()[::-1], 2) for index in np.indices(matrix.shape))
    extra = np.arange(matrix.size) % 3
    return sparse.coo_array((np.concatenate([matrix.ravel()[::-1] + extra, -extra]), (row, col)), shape=matrix.shape)


def untidy_csr(matrix):
    """Duplicate, unsorted, 64-bit indices, in arrays that cannot be tidied in place."""
    rows, cols = matrix.shape
    result = sparse.csr_array(matrix.shape)
    result.data = read_only(np.tile(matrix[:, ::-1] / 2, 2).ravel())
    result.indices = read_only(np.tile(np.arange(cols, dtype=np.int64)[::-1], 2 * rows))
    result.indptr = read_only(np.arange(rows + 1, dtype=np.int64) * 2 * cols)
    return result


FORMS = {
    "read-only": read_only,
    "nested-list": lambda matrix: matrix.tolist(),
    "int8": lambda matrix: matrix.astype(np.int8),
    "float32": lambda matrix: matrix.astype(np.float32),
    "big-endian": lambda matrix: matrix.astype(">f8"),
    "object": lambda matrix: matrix.astype(object),
    "fortran": np.asfortranarray,
    "strided": lambda matrix: np.repeat(matrix, 2, axis=1)[:, ::2],
    "np.matrix": lambda matrix: matrix.view(np.matrix),
    "csr_matrix": sparse.csr_matrix,
    "sparse-int": lambda matrix: sparse.csc_array(matrix.astype(int)),
    "untidy-coo": untidy_coo,
    "untidy-csr": untidy_csr,
    **{name: getattr(sparse, f"{name}_array") for name in ("bsr", "coo", "csc", "dia", "dok", "lil")},
}


@pytest.fixture(params=FORMS)
def form(request):
    return FORMS[request.param]
