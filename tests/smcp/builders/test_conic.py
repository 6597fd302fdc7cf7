import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import linalg, sparse

from smcp.builders import cone_program
from smcp.builders.conic import parse_dims
from smcp.errors import InputError

I2 = np.eye(2)
ONES = np.ones(2)


def from_lower(matrix):
    return np.tril(matrix) + np.tril(matrix, -1).T


def test_every_cone_at_once(form, rng, unpacked):
    data = (rng.integers(-4, 5, (7 + 9 + 1 + 16, 4)) * (rng.random((33, 4)) < 0.3)).astype(float)
    A, P = np.array([[1.0, 0, 2], [0, 0, 3]]), np.array([[2.0, 2, 0], [2, 3, 2], [0, 2, 5]])
    dims = {"l": 2, "q": [4, 1], "s": [3, 0, 1, 4]}
    problem = cone_program([1, 2, 3], form(data[:, 1:]), form(data[:, :1]), dims, form(A), [4, 5], form(P))
    vectors, matrices = unpacked(problem)
    assert_array_equal(vectors, data[:7].T)
    for matrix, column in zip(matrices, data.T, strict=True):
        blocks = column[7:16].reshape(3, 3).T, column[16:17].reshape(1, 1), column[17:].reshape(4, 4).T
        assert_array_equal(matrix, from_lower(linalg.block_diag(*blocks)))
    cones = problem.cones
    assert (cones.linear, cones.second_order.tolist(), cones.semidefinite.tolist()) == (2, [4, 1], [3, 1, 4])
    assert len(cones.row) == np.count_nonzero(np.tril(matrices.any(axis=0) | np.eye(8, dtype=bool)))
    assert_array_equal(problem.A.toarray(), A)
    assert_array_equal(problem.P.toarray(), P)
    assert_array_equal(np.concatenate([problem.c, problem.b]), [1, 2, 3, 4, 5])
    assert not problem.standard


def test_without_dims_every_row_is_linear(unpacked):
    problem = cone_program(ONES, [[1, 2], [0, 0], [3, 4]], [5, 0, 6])
    assert_array_equal(unpacked(problem)[0], [[5, 0, 6], [1, 0, 3], [2, 0, 4]])
    assert problem.cones.linear == 3


def test_a_problem_may_have_no_rows(unpacked):
    problem = cone_program([3])
    assert unpacked(problem)[0].shape == (2, 0)
    assert problem.P is None


def test_a_large_sparse_block_is_never_made_dense():
    n = 100_000
    G = sparse.coo_array(([2.0], ([n * n - n - 1], [0])), shape=(n * n, 1))
    problem = cone_program([1], G, 3 * G, {"s": [n]})
    (k,) = problem.G.indices
    assert (problem.cones.row[k], problem.cones.col[k], problem.h[k], len(problem.h)) == (n - 1, n - 2, 6, n + 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"G": I2}, "G and h must be given together"),
        ({"b": ONES}, "A and b must be given together"),
        ({"G": I2, "h": np.ones(3)}, r"G has shape \(2, 2\), but must have shape \(3, 2\)"),
        ({"A": np.ones((1, 3)), "b": 1}, r"A has shape \(1, 3\), but must have shape \(1, 2\)"),
        ({"G": I2, "h": [1, np.inf]}, "h contains infinity"),
        ({"G": 1j * I2, "h": ONES}, "G is complex"),
        ({"A": I2 * np.nan, "b": ONES}, "A contains NaN"),
        ({"G": I2, "h": ONES, "dims": {"s": [2]}}, "dims describes 4 rows .* but G and h have 2"),
        ({"dims": {"l": 1}}, "dims describes 1 rows .* but G and h have 0"),
        ({"P": np.eye(3)}, r"P has shape \(3, 3\)"),
        ({"P": I2 * np.nan}, "P contains NaN"),
        ({"P": [[2, 1], [0, 2]]}, "P is upper triangular"),
    ],
)
def test_bad_data_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        cone_program(ONES, **arguments)


def test_dims_may_hold_numpy_integers():
    cones = parse_dims({"l": np.int64(1), "q": np.array([3]), "s": (np.int8(100),)}, 10004)
    linear, second_order, semidefinite = cones.linear, cones.second_order, cones.semidefinite
    assert (linear, second_order.tolist(), semidefinite.tolist()) == (1, [3], [100])


@pytest.mark.parametrize(
    ("dims", "message"),
    [
        ([4], "dims must be a dict"),
        ({"l": 4, "e": 0}, "unknown key 'e'"),
        ({"l": -1, "q": [5]}, r"dims\['l'\] must be an integer of at least 0"),
        ({"l": [4]}, r"dims\['l'\] must be an integer"),
        ({"q": 4}, r"dims\['q'\] must be a list"),
        ({"q": [4, 0]}, r"dims\['q'\]\[1\] must be an integer of at least 1"),
        ({"s": [-2]}, r"dims\['s'\]\[0\] must be an integer of at least 0"),
        ({"s": [2.5]}, r"dims\['s'\]\[0\] must be an integer"),
        ({"l": 4, "s": [2**32]}, "dims describes 18446744073709551620 rows"),
    ],
)
def test_bad_dims_are_named(dims, message):
    with pytest.raises(InputError, match=message):
        parse_dims(dims, 4)


@pytest.mark.parametrize("upper", [0, 1, 99])
def test_only_the_lower_triangle_of_p_is_read(upper):
    assert_array_equal(cone_program(ONES, P=[[2, upper], [1, 2]]).P.toarray(), [[2, 1], [1, 2]])


def test_a_zero_p_is_no_p(form):
    assert cone_program(ONES, P=form(np.zeros((2, 2)))).P is None


def bending(n):
    """Singular, semidefinite and far from diagonally dominant."""
    differences = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    return differences.T @ differences


@pytest.mark.parametrize("n", [10, 50_000])
@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_a_singular_p_is_convex_and_one_just_below_it_is_not(n, scale):
    P = scale * bending(n)
    assert (cone_program(np.ones(n), P=P).P != P).nnz == 0
    with pytest.raises(InputError, match="P is not positive semidefinite"):
        cone_program(np.ones(n), P=P - 1e-5 * scale * sparse.eye_array(n))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_rounding_does_not_make_a_gram_matrix_indefinite(dtype, rng):
    factor = (rng.normal(size=(5, 80)) * np.logspace(-4, 4, 80)).astype(dtype)
    assert cone_program(np.ones(80), P=factor.T @ factor).P.nnz == 80 * 80


@pytest.mark.parametrize("padding", [0, 100])
@pytest.mark.parametrize("P", [[[-2]], [[1, 2], [2, 1]], [[0, 1], [1, 0]], [[0, 1e-3], [1e-3, 1]], [[1e9, 0], [0, -1]]])
def test_an_indefinite_p_is_refused(P, padding):
    P = linalg.block_diag(P, np.eye(padding))
    with pytest.raises(InputError, match="P is not positive semidefinite"):
        cone_program(np.ones(len(P)), P=P)
