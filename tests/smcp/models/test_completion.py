import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from smcp import InputError, models


def sampled(M, share, seed=0):
    i, j = np.nonzero(np.random.default_rng(seed).random(M.shape) < share)
    return sparse.coo_array((M[i, j], (i, j)), M.shape)


@pytest.mark.parametrize(
    ("scale", "method"), [(1, "auto"), (1e-9, "auto"), (1e9, "auto"), (1, "low-rank"), (1, "chordal")]
)
def test_a_planted_matrix_is_found_in_any_units(scale, method):
    rng = np.random.default_rng(0)
    M = scale * rng.normal(size=(20, 2)) @ rng.normal(size=(2, 16))
    found = models.matrix_completion(sampled(M, 0.8), method=method)
    assert (found.status, found.left.shape, found.right.shape) == ("optimal", (20, 2), (16, 2))
    assert_allclose(found.left @ found.right.T, M, atol=1e-4 * scale)
    assert found.objective / np.linalg.norm(M, "nuc") == pytest.approx(1, rel=1e-5)


def test_few_observations_are_met():
    observed = sampled(np.random.default_rng(1).normal(size=(15, 25)), 0.2)
    found = models.matrix_completion(observed)
    X = found.left @ found.right.T
    assert_allclose(X[observed.coords], observed.data, atol=1e-4)
    assert found.objective == pytest.approx(np.linalg.norm(X, "nuc"))
    assert found.objective < np.linalg.norm(observed.toarray(), "nuc")


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "dia"])
def test_a_stored_zero_is_observed(form):
    observed = sparse.coo_array(([1.0, 1, 1, 0], ([0, 0, 1, 1], [0, 1, 0, 1]))).asformat(form)
    found = models.matrix_completion(observed)
    assert_allclose(found.left @ found.right.T, [[1, 1], [1, 0]], atol=1e-5)


def test_unobserved_rows_are_zero_and_duplicates_add_up():
    found = models.matrix_completion(sparse.coo_array(([1, 2], ([1, 1], [2, 2])), (100_000, 200_000)))
    assert (np.count_nonzero(found.left), np.count_nonzero(found.right)) == (1, 1)
    assert found.left[1] @ found.right[2] == pytest.approx(3)


def test_zeros_have_rank_zero():
    found = models.matrix_completion(sampled(np.zeros((3, 4)), 0.5))
    assert (found.status, found.objective, found.left.shape, found.right.shape) == ("optimal", 0, (3, 0), (4, 0))


@pytest.mark.parametrize("method", ["auto", "low-rank", "splitting"])
def test_a_solve_that_fell_short_has_factors(method):
    found = models.matrix_completion(sampled(np.ones((6, 5)), 0.5), method=method, max_iterations=1)
    assert found.status != "optimal"
    assert np.isfinite(found.left @ found.right.T).all()


@pytest.mark.parametrize(
    ("observed", "words"),
    [
        (np.eye(2), "must be a sparse matrix"),
        (sparse.csr_array((2, 3)), "no stored entry"),
        (sparse.csr_array([[np.nan]]), "contains NaN"),
        (sparse.csr_array([[1j]]), "is complex"),
        (sparse.coo_array([1.0, 2.0]), "must be a matrix"),
    ],
)
def test_bad_input_is_named(observed, words):
    with pytest.raises(InputError, match=words):
        models.matrix_completion(observed)
