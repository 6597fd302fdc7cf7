"""All the matrices as one sparse array, against the same as a list of dense ones."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import linalg, sparse

from smcp import InputError, lmi, standard_form


def flattened(matrices):
    return sparse.csr_array(np.reshape(matrices, (len(matrices), -1)))


def listed(matrices):
    return [sparse.coo_array(matrix) for matrix in matrices]


def hermitian(rng, n, kind=float):
    M = rng.normal(size=(n, n)) + (1j * rng.normal(size=(n, n)) if kind is complex else 0)
    M *= rng.random((n, n)) < 0.4
    return M + M.conj().T


def assert_same(first, second):
    assert (first.blocks, first.hermitian, first.standard) == (second.blocks, second.hermitian, second.standard)
    for part in (lambda p: p.G.toarray(), lambda p: p.G.indices, lambda p: p.h, lambda p: p.c, lambda p: p.cones.row):
        assert_array_equal(part(first), part(second))


@pytest.mark.parametrize("form", [flattened, listed, lambda A: sparse.csc_matrix(flattened(A))])
@pytest.mark.parametrize(("cost", "kind"), [(float, float), (complex, float), (float, complex)])
def test_it_is_the_problem_of_the_list(form, cost, kind):
    rng = np.random.default_rng(0)
    C = hermitian(rng, 6, cost)
    A = [*(hermitian(rng, 6, kind) for _ in range(4)), np.zeros((6, 6))]
    b = rng.normal(size=5)
    assert_same(standard_form(C, form(A), b), standard_form(C, A, b))
    assert_same(lmi(b, C, form(A)), lmi(b, C, A))


def test_blocks_lie_along_the_diagonal():
    rng = np.random.default_rng(1)
    C, *A = ([hermitian(rng, 3), rng.normal(size=2), hermitian(rng, 4, complex), rng.normal(size=1)] for _ in range(4))
    whole = [linalg.block_diag(*(np.diag(block) if block.ndim == 1 else block for block in each)) for each in A]
    assert_same(standard_form(C, flattened(whole), [1, 2, 3]), standard_form(C, A, [1, 2, 3]))


def test_duplicates_add_up_without_overflow_and_may_cancel():
    A = sparse.coo_array((np.array([100, 100, 5, -5], np.int8), ([0] * 4, [0, 0, 1, 1])), (1, 4))
    assert_same(standard_form(np.eye(2), A, [1]), standard_form(np.eye(2), [np.diag([200, 0])], [1]))


@pytest.mark.parametrize("count", [0, 2])
def test_no_entries(count):
    problem = standard_form(np.eye(2), sparse.csr_array((count, 4)), np.zeros(count))
    assert (problem.G.shape, problem.G.nnz) == ((2, count), 0)


@pytest.mark.parametrize("form", [flattened, listed])
@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-10), (np.float32, 1e-6)])
def test_rounding_is_averaged(form, dtype, error):
    A = [np.array([[1, 0.3], [0.3 + error, 1]], dtype)]
    assert_same(standard_form(np.eye(2), form(A), [1]), standard_form(np.eye(2), A, [1]))


@pytest.mark.parametrize("form", [flattened, listed])
@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ([[1, 1], [0, 1]], r"A\[1\] is not symmetric: entry \(1, 0\)"),
        ([[1, 1j], [1j, 1]], r"A\[1\] is not Hermitian"),
        ([[1j, 0], [0, 1]], r"A\[1\] is not Hermitian"),
        ([[np.nan, 0], [0, 1]], r"A\[1\] contains NaN"),
        ([[0, np.inf], [np.inf, 1]], r"A\[1\] contains infinity"),
    ],
)
def test_a_bad_matrix_is_named_however_large_the_others(form, bad, words):
    with pytest.raises(InputError, match=words):
        standard_form(np.eye(2), form([1e20 * np.eye(2), np.array(bad)]), [1, 1])


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        (np.eye(4)[::-1], r"F\[0\] has an entry at \(0, 3\), which is outside the blocks of F0"),
        (linalg.block_diag(np.eye(2), np.ones((2, 2))), r"\(2, 3\), which is outside"),
        (np.diag([1, 1, 1j, 1]), r"F\[0\]\[1\] is a diagonal block, so it must be real"),
        (np.diag([1, 1, np.nan, 1]), r"F\[0\]\[1\] contains NaN"),
        (np.eye(3), r"shape \(1, 16\) with one in each row, but has shape \(1, 9\)"),
    ],
)
def test_the_blocks_are_checked(matrix, words):
    with pytest.raises(InputError, match=words):
        lmi([1], [np.eye(2), np.ones(2)], flattened([matrix]))


def test_a_damaged_array_is_refused():
    A = sparse.coo_array(np.eye(1, 4))
    A.col[0] = 4
    with pytest.raises(InputError, match="damaged"):
        standard_form(np.eye(2), A, [1])


def test_nothing_has_the_size_of_a_row():
    n = 100_000
    k = np.arange(n)
    problem = standard_form(sparse.eye_array(n), sparse.coo_array((k + 1.0, (k, k * (n + 1))), (n, n * n)), np.ones(n))
    assert_array_equal(problem.G.diagonal(), k + 1)
