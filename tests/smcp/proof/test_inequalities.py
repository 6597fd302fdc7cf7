"""Each inequality of docs/proof.md against rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from smcp.problem import Cones
from smcp.proof.cones import less_outer_product, prove_vector_cones
from smcp.proof.convexity import is_convex
from smcp.proof.definite import Pattern
from smcp.proof.equations import Equations
from smcp.proof.intervals import Intervals, Matrix, Unproved, inner

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
rational = np.vectorize(Fraction, otypes=[object])


def holds(intervals, values):
    return (abs(rational(intervals.middle) - values) <= rational(intervals.radius)).all()


def is_semidefinite(matrix):
    rest = rational(matrix)
    while len(rest):
        pivot, column = rest[0, 0], rest[1:, 0]
        if pivot < 0 or (pivot == 0 and column.any()):
            return False
        rest = rest[1:, 1:] - (np.outer(column, column) / pivot if pivot else 0)
    return True


def proved(matrix, mask=None, radius=0.0, partial=False):
    row, col = np.nonzero(np.tril(np.ones(matrix.shape) if mask is None else mask))
    pattern = Pattern(np.array([len(matrix)]), row, col, partial)
    return pattern.is_semidefinite(Intervals(matrix[row, col], np.full(len(row), radius)))


@pytest.mark.parametrize("exponents", [(0, 1), (-60, 60), (-560, -500), (-1074, 0), (400, 500)])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_product_is_enclosed_through_cancellation_and_underflow(exponents, transposed):
    rng = np.random.default_rng(1)
    for _ in range(10):
        M, x = (np.ldexp(rng.normal(size=shape), rng.integers(*exponents, shape)) for shape in ((6, 6), 6))
        radius = abs(x) * rng.choice([0, 1e-17]) * rng.random(6)
        exact = rational(M.T if transposed else M)
        start = -(exact @ rational(x)).astype(float)
        found = Matrix(sparse.csc_array(M)).times(Intervals(x, radius), Intervals.exact(start), transposed)
        for sign in (1, -1):
            corners = rational(x) + sign * np.sign(exact) * rational(radius)
            values = rational(start) + (exact * corners).sum(axis=1)
            assert holds(found, values)
            assert (rational(found.lower) <= values).all()
            assert (values <= rational(found.upper)).all()


def test_an_exact_sum_has_no_radius_and_an_overflow_no_bound():
    assert inner(Intervals.exact([3, 0.5]), Intervals.exact([1, -6])).magnitude == 0
    assert inner(Intervals.exact([1e-200]), Intervals.exact([1e-200])).upper > 0
    assert not np.isfinite(inner(Intervals.exact([1e300, 1e300]), Intervals.exact([1e10, -1e10])).upper)
    assert Intervals.exact([5e-324]).scaled(-1).upper > 0


@pytest.mark.parametrize("order", [2, 3, 7, 12])
def test_a_matrix_on_the_boundary_is_never_proved_wrongly(order):
    """Plain Cholesky accepts some of these that are indefinite."""
    rng = np.random.default_rng(order)
    for _ in range(15):
        V = rng.normal(size=(order, order - 1))
        d = np.ldexp(1.0, rng.integers(-250, 250, order))
        for shift in (0, 3e-16, -3e-16, 1e-15):
            matrix = (V @ V.T + shift * np.eye(order)) * np.outer(d, d)
            matrix = np.tril(matrix) + np.tril(matrix, -1).T
            assert not (proved(matrix) or proved(matrix, partial=True)) or is_semidefinite(matrix)
        assert proved((V @ V.T + 1e-10 * np.eye(order)) * np.outer(d, d))


def test_a_sparse_matrix_just_outside_the_cone_is_refused():
    ring = np.roll(np.eye(300), 1, axis=0)
    signs = np.where(np.arange(300) % 3, 1.0, -4.0)
    laplacian = (2 * np.eye(300) - ring - ring.T) * np.outer(signs, signs)
    lowered = laplacian.copy()
    lowered[7, 7] = np.nextafter(lowered[7, 7], 0)
    assert not proved(lowered, laplacian != 0)
    assert proved(laplacian + 1e-10 * np.eye(300), laplacian != 0)
    assert not proved(laplacian + 1e-10 * np.eye(300), laplacian != 0, radius=1e-9)


def test_a_partial_matrix_needs_a_completion_and_not_only_definite_edges():
    path = np.eye(3) + 0.9 * (np.eye(3, k=1) + np.eye(3, k=-1))
    assert proved(path, path != 0, partial=True)
    assert not proved(path, path != 0)
    cycle = np.eye(4) + 0.9 * np.array([[0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1], [-1, 0, 1, 0]])
    assert not proved(cycle, cycle != 0, partial=True)


@pytest.mark.parametrize(
    ("matrix", "answer"),
    [
        ([[0, 0, 0], [0, 1, 2], [0, 2, 5]], True),
        ([[0, 5e-324], [5e-324, 1e300]], False),
        ([[5e-324, 1e-323], [1e-323, 1.5e-323]], False),
        ([[1e-300, 1e300], [1e300, 1e-300]], False),
        ([[np.nan, 0], [0, 1]], False),
        ([[np.inf, 0], [0, 1]], False),
    ],
)
def test_zeros_and_extremes(matrix, answer):
    assert proved(np.array(matrix, float)) == answer


@pytest.mark.parametrize("unit", [1.0, 2.0**-600, 2.0**600])
def test_a_second_order_cone_is_not_left_by_one_unit(unit):
    cones = Cones(second_order=np.array([3, 1]))
    prove_vector_cones(cones, Intervals.exact(unit * np.array([5 + 1e-13, 3, 4, 0])))
    for vector in ([np.nextafter(5, 0), 3, 4, 0], [-6, 3, 4, 0], [6, 3, 4, -1e-100], [0, 1e-100, 0, 0]):
        with pytest.raises(Unproved, match="second-order"):
            prove_vector_cones(cones, Intervals.exact(unit * np.array(vector)))


@pytest.mark.parametrize("nearness", [1, 1e-3, 1e-5])
def test_the_enclosure_holds_the_one_solution_of_a_square_system(nearness):
    rng = np.random.default_rng(2)
    for _ in range(10):
        M = rng.normal(size=(2, 2))
        M[:, 1] = M[:, 0] + nearness * np.array([M[1, 0], -M[0, 0]])
        M *= np.ldexp(1.0, rng.integers(-300, 300, 2))
        r = M.T @ rng.normal(size=2)
        (a, b), (c, d) = rational(M.T)
        solution = np.array([[d, -b], [-c, a]]) @ rational(r) / (a * d - b * c)
        equations = Equations(Matrix(sparse.csc_array(M)), Intervals.exact(r), np.ones(2))
        for error in (0, 1e-9, 1):
            assert holds(equations.enclosure(solution.astype(float) + error * rng.normal(size=2)), solution)


def test_equations_that_only_nearly_have_a_solution_are_refused():
    M = Matrix(sparse.csc_array([[1.0, 3.0], [1.0, 3.0]]))
    with pytest.raises(Unproved, match="dependent"):
        Equations(M, Intervals.exact([0.1, 0.3]), np.ones(2)).enclosure(np.array([0.05, 0.05]))
    with pytest.raises(Unproved, match="can move"):
        Equations(M, Intervals.exact([0.1, 0.3]), np.zeros(2)).enclosure(np.array([0.05, 0.05]))


@pytest.mark.parametrize("unit", [1.0, 1e-160])
def test_the_difference_from_an_outer_product_is_enclosed(unit):
    V = unit * np.random.default_rng(3).normal(size=(5, 9))
    row, col = np.tril_indices(5)
    Z = (V @ V.T)[row, col]
    exact = rational(Z) - (rational(V) @ rational(V).T)[row, col]
    assert holds(less_outer_product(Intervals.exact(Z), row, col, V), exact)


def test_convexity_agrees_with_rational_elimination():
    rng = np.random.default_rng(4)
    answers = []
    for seed in range(30):
        F = rng.integers(-3, 4, (3, 6)) / (3 if seed % 2 else 4)
        P = np.tril(F.T @ F) + np.tril(F.T @ F, -1).T
        answers.append(is_convex(sparse.csc_array(P)))
        assert answers[-1] == is_semidefinite(P)
    assert 15 <= sum(answers) < 30
