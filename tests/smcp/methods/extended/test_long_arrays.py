"""Double-double arrays against exact rational arithmetic. Each error is measured beside the sizes of its terms."""

import operator
import os
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from smcp.methods.extended.arrays import PANEL, Long, Sparse, eliminate, substitute
from smcp.runtime import parallel

TOLERANCE = 1e-30
LENGTHS = [0, 1, 2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 67]

fractions = np.vectorize(Fraction, otypes=[object])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def halves(monkeypatch):
    """Two threads that split any product. The list has an item for each split."""
    if (os.cpu_count() or 1) < 2:
        pytest.skip("needs two processors")
    calls, both = [], parallel.both
    monkeypatch.setattr(parallel, "SPLIT_SECONDS", 0.0)
    monkeypatch.setattr(parallel, "both", lambda *tasks: (calls.append(tasks), both(*tasks))[1])
    with parallel.team(2):
        yield calls


def with_low_parts(rng, high):
    return Long(np.array([high, np.spacing(high) * rng.uniform(-0.5, 0.5, high.shape) * (high != 0)]))


def random(rng, *shape, decades=3):
    return with_low_parts(rng, rng.normal(size=shape) * 10 ** rng.uniform(-decades, decades, shape))


def exact(array):
    return fractions(array.parts[0]) + fractions(array.parts[1])


def exact_product(A, B):
    """Over a common denominator, as integers multiply far faster than fractions."""
    unit = max((entry.denominator for M in (A, B) for entry in M.flat), default=1)
    integers = np.vectorize(lambda entry: entry.numerator * (unit // entry.denominator), otypes=[object])
    return (integers(A) @ integers(B)) * Fraction(1, unit**2)


def assert_close(found, expected, terms, tolerance=TOLERANCE):
    assert np.shape(found) == np.shape(expected)
    assert (abs(np.asarray(found - expected, float)) <= tolerance * np.asarray(terms, float)).all()


def assert_product(found, A, B):
    """Rounding errors add up as a random walk does."""
    walk = max(1, A.shape[-1] / 16) ** 0.5
    assert_close(exact(found), exact_product(exact(A), exact(B)), abs(A.rounded) @ abs(B.rounded), walk * TOLERANCE)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_entrywise_operations_have_thirty_digits_at_every_length(rng, operation):
    for n in LENGTHS:
        a, b = random(rng, n, decades=12), random(rng, n, decades=12)
        expected = operation(exact(a), exact(b))
        terms = abs(a.rounded) + abs(b.rounded) if operation in (operator.add, operator.sub) else abs(expected)
        assert_close(exact(operation(a, b)), expected, terms)


def test_a_root_squares_to_its_argument(rng):
    for n in LENGTHS:
        a = with_low_parts(rng, 10 ** rng.uniform(-100, 100, n))
        assert (a.sqrt().rounded > 0).all()
        assert_close(exact(a.sqrt()) ** 2, exact(a), a.rounded)


def test_a_difference_keeps_what_doubles_would_lose():
    small = np.array([1e-17, -3e-25, 2.0**-200])
    assert np.array_equal(((Long.of(np.ones(3)) + small) - 1.0).rounded, small)


@pytest.mark.parametrize("shapes", [((), ()), ((5,), ()), ((), (5,)), ((3, 1), (4,)), ((2, 3, 2), (2,))])
def test_shapes_broadcast_and_doubles_mix_in_on_either_side(rng, shapes):
    a, b = (with_low_parts(rng, np.asarray(rng.uniform(1, 2, shape))) for shape in shapes)
    double = b.parts[0]
    assert_close(exact(a / b), exact(a) / exact(b), 1)
    assert_close(exact(a - double), exact(a) - fractions(double), 1)
    assert_close(exact(double + a), exact(a) + fractions(double), 1)
    assert_close(exact(double * a), exact(a) * fractions(double), 1)


def test_strided_views_are_read_properly_and_left_alone(rng):
    a, b = random(rng, 6, 10), random(rng, 5, 6)
    before = a.parts.copy(), b.parts.copy()
    expected = exact(a)[::-1, ::2] * exact(b).T
    assert_close(exact(a[::-1, ::2] * b.T), expected, abs(expected))
    assert_product(a[:, ::2].T @ b.T, a[:, ::2].T, b.T)
    assert np.array_equal(a.parts, before[0])
    assert np.array_equal(b.parts, before[1])


def test_inner_products_have_thirty_digits_at_every_length(rng):
    for n in [*LENGTHS, 127, 128, 129, 300]:
        a, b = random(rng, n), random(rng, n)
        terms = abs(a.rounded) @ abs(b.rounded) * max(1, n / 16) ** 0.5
        assert_close(exact(a.dot(b)), exact(a) @ exact(b), terms)
        assert_close(exact(a.dot(b.rounded)), exact(a) @ fractions(b.rounded), terms)


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 5, 9])
def test_products_of_every_width(rng, rows):
    for columns in LENGTHS:
        A, B = random(rng, rows, 3), random(rng, 3, columns)
        assert_product(A @ B, A, B)


@pytest.mark.parametrize("shape", [(0, 3, 2), (2, 0, 3), (3, 127, 5), (2, 128, 8), (5, 129, 33), (3, 260, 7)])
def test_products_of_every_depth(rng, shape):
    A, B = random(rng, *shape[:2]), random(rng, *shape[1:])
    assert_product(A @ B, A, B)


def test_products_of_triangular_and_scattered_factors(rng):
    B = random(rng, 13, 35)
    for kept in (np.tri(13), np.tri(13).T, rng.random((13, 13)) < 0.2, np.zeros((13, 13))):
        A = Long(random(rng, 13, 13).parts * kept)
        assert_product(A @ B, A, B)


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (7, 2, 2, 2), (3, 5, 4, 9), (2, 3, 6, 33)])
def test_stacks_are_multiplied_matrix_by_matrix(rng, shape):
    count, rows, depth, columns = shape
    A, B = random(rng, count, depth, rows).T, random(rng, count, depth, columns)
    assert_product(A @ B, A, B)


@pytest.mark.parametrize("stack", [(), (3,)])
def test_two_threads_share_any_number_of_rows(rng, halves, stack):
    for rows in (1, 2, 7, 10):
        A, B = random(rng, *stack, rows, 5), random(rng, *stack, 5, 35)
        assert_product(A @ B, A, B)
    assert halves


def bordered(rng, order, extra, stack=(), repeated=()):
    """[M B] for M = F F'. The repeated rows of F are copies of the first, so their pivots are zero."""
    F = with_low_parts(rng, rng.normal(size=(*stack, order, 2 * order)) * 10 ** rng.uniform(-3, 3, (*stack, order, 1)))
    F.parts[..., list(repeated), :] = F.parts[..., :1, :]
    return Long.joined([F @ F.T, random(rng, *stack, order, extra)], axis=-1)


def assert_eliminated(given, lost=()):
    """U'[U, U^-T B] is [M B] again on the rows that are kept, beside the lengths of its columns."""
    order = given.shape[-2]
    A, kept = Long(given.parts.copy()), np.delete(np.arange(order), list(lost))
    A.parts[(..., *np.tril_indices(order, -1))] = np.nan
    assert eliminate(A, 1e-26) == len(lost) * np.prod(given.shape[:-2])
    U = A[..., :order]
    assert not np.tril(U.parts, -1).any()
    assert not A.parts[..., list(lost), :].any()
    assert (U.rounded[..., kept, kept] > 0).all()
    lengths = np.linalg.norm(A.rounded, axis=-2)
    found, terms = exact_product(exact(U.T), exact(A)), lengths[..., :order, None] * lengths[..., None, :]
    assert_close(found[..., kept, :], exact(given)[..., kept, :], terms[..., kept, :])


@pytest.mark.parametrize(("order", "extra"), [(1, 0), (2, 1), (9, 33), (PANEL, 0), (PANEL + 1, 2), (2 * PANEL + 3, 1)])
def test_elimination_gives_the_cholesky_factor_and_solves_with_it(rng, order, extra):
    assert_eliminated(bordered(rng, order, extra))


def test_a_dependent_row_is_lost_in_any_panel(rng):
    lost = [3, PANEL - 1, PANEL, PANEL + 4]
    assert_eliminated(bordered(rng, PANEL + 7, 2, repeated=lost), lost)


@pytest.mark.parametrize(("count", "order"), [(5, 6), (2, PANEL + 2)])
def test_a_stack_is_eliminated_matrix_by_matrix_on_two_threads(rng, halves, count, order):
    assert_eliminated(bordered(rng, order, 3, (count,), repeated=[2]), [2])


@pytest.mark.parametrize(("pivot", "floor", "lost"), [(1e-20, 1e-22, 0), (1e-20, 1e-18, 1), (-1e-20, 0, 1), (0, 0, 1)])
def test_a_pivot_is_judged_against_its_own_diagonal_entry(pivot, floor, lost):
    scale = np.array([2.0**-30, 2.0**40])
    A = (Long.of(np.ones((2, 2))) + np.diag([0, pivot])) * np.outer(scale, scale)
    assert eliminate(A, floor) == lost
    assert A.rounded[1, 1] == (0 if lost else pytest.approx(scale[1] * pivot**0.5, rel=1e-10))


def triangular(rng, order, extra=0):
    return with_low_parts(rng, np.triu(rng.normal(size=(order, order + extra))) + 5 * np.eye(order, order + extra))


@pytest.mark.parametrize("transpose", [False, True])
def test_substitution_leaves_a_residual_of_rounding(rng, transpose):
    for order in LENGTHS:
        U, b = triangular(rng, order, extra=2)[:, :order], random(rng, order)
        x, T = substitute(U, b, transpose), U.T if transpose else U
        assert_close(exact_product(exact(T), exact(x)), exact(b), abs(T.rounded) @ abs(x.rounded))


@pytest.mark.parametrize("transpose", [False, True])
def test_substitution_gives_zero_for_a_lost_row_and_solves_the_others(rng, transpose):
    U, b, kept = triangular(rng, 9), random(rng, 9), np.array([1, 2, 3, 5, 6, 7])
    U.parts[:, [0, 4, 8]] = 0
    x, T = substitute(U, b, transpose), (U.T if transpose else U)[kept]
    assert not x.parts[:, [0, 4, 8]].any()
    assert_close(exact(T) @ exact(x), exact(b)[kept], abs(T.rounded) @ abs(x.rounded))


def test_a_hilbert_system_that_defeats_doubles_is_solved():
    n = 14
    denominators = np.add.outer(np.arange(n), np.arange(n)) + 1.0
    U = Long.of(np.ones((n, n))) / denominators
    b = (U @ Long.of(np.ones((n, 1))))[:, 0]
    assert eliminate(U, 1e-28) == 0
    assert abs(substitute(U, substitute(U, b, transpose=True)).rounded - 1).max() < 1e-10


@pytest.mark.parametrize("density", [0.0, 0.15, 1.0])
@pytest.mark.parametrize("first", [0, 4, 9])
def test_sparse_products_from_any_row_on(rng, density, first):
    M = rng.normal(size=(9, 11)) * (rng.random((9, 11)) < density)
    matrix = Sparse(sparse.csc_array(M))
    for X in (random(rng, 11), random(rng, 3, 11).T, *(random(rng, 11, width) for width in (0, 1, 4, 9, 33))):
        assert_product(matrix.times(X, first), Long.of(M[first:]), X)
