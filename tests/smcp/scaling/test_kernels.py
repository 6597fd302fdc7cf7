"""The compiled pieces of the scaling, against dense formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from smcp.builders import cone_program
from smcp.driver.units import Units
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import equilibrated
from smcp.scaling.noise import denoised
from smcp.scaling.unfolded import Unfolded, mixed


@pytest.fixture(params=range(3))
def constraints(request, random_program):
    P, c, G, h, dims, A, b = random_program("lqs", seed=request.param, equalities=2, rank=2).arguments
    return Constraints(cone_program(c, G, h, dims, A, b, P))


def test_the_matrix_is_g_above_a(constraints):
    problem = constraints.problem
    assert_array_equal(constraints.matrix.toarray(), np.vstack([problem.G.toarray(), problem.A.toarray()]))
    assert_array_equal(constraints.row_lengths, np.count_nonzero(constraints.matrix.toarray(), axis=1))
    assert_array_equal(constraints.multiplicity[: len(problem.h)], problem.cones.multiplicity)
    constraints.matrix.check_format()


def test_rows_take_the_mean_of_their_groups_and_groups_the_largest_of_their_rows(constraints):
    rng = np.random.default_rng(0)
    first, second = constraints.first, constraints.second
    per_group, per_row = rng.random(constraints.groups), rng.random(len(first))
    assert_allclose(constraints.rows(per_group), np.sqrt(per_group[first] * per_group[second]))
    largest = [per_row[(first == group) | (second == group)].max() for group in range(constraints.groups)]
    assert_array_equal(constraints.largest(per_row), largest)


def test_equilibrated_columns_have_the_length_one(constraints):
    scales = equilibrated(constraints)
    M = scales.rows[:, None] * constraints.matrix.toarray() * scales.column
    assert_allclose(constraints.multiplicity @ M**2, 1)
    assert_array_equal(np.log2(scales.groups) % 1, 0)


@pytest.mark.parametrize("seed", range(3))
def test_without_outliers_the_fit_is_least_squares(seed):
    rng = np.random.default_rng(seed)
    row, col = np.nonzero(rng.random((30, 12)) < 0.4)
    logarithms = rng.uniform(-30, 30, 30)[row] + rng.uniform(-30, 30, 12)[col] + rng.uniform(-1, 1, len(row))
    G = sparse.csc_array((np.exp2(logarithms), (row, col)))
    fit = Constraints(cone_program(np.zeros(12), G, np.zeros(30))).fit.whole
    design = np.hstack([np.eye(30)[row], np.eye(12)[col]])
    best = np.linalg.lstsq(design, -logarithms)[0]
    kept = logarithms > np.log2(1e-13) + np.log2(np.minimum(G.max(axis=1).toarray()[row], G.max(axis=0).toarray()[col]))
    assert_allclose((fit.groups[row] + fit.columns[col])[kept], (design @ best)[kept], atol=0.6)
    assert np.median(fit.groups) == pytest.approx(0)


@pytest.mark.parametrize("seed", range(3))
def test_mixing_rows_is_a_product(seed):
    rng = np.random.default_rng(seed)
    M = rng.integers(-1, 2, (9, 7)).astype(float)
    diagonal, gains = rng.integers(-1, 2, (2, 9)).astype(float)
    targets = rng.integers(9, size=9)
    product = mixed(sparse.csc_array(M), diagonal, targets, gains)
    assert_array_equal(product.toarray(), (np.diag(diagonal) + np.eye(9)[:, targets] * gains) @ M)
    assert product.has_canonical_format
    assert product.data.all()


def test_a_rotated_cone_is_unfolded_into_its_factors():
    G = -np.array([[1.0, 1, 0], [0, 0, 2], [1, -1, 0], [1, 0, 0], [0, 1, 0]])
    constraints = Unfolded(Constraints(cone_program(np.ones(3), G, np.zeros(5), {"q": [3, 2]})))
    assert (constraints.heads.tolist(), constraints.partners.tolist()) == ([0], [2])
    assert_array_equal(constraints.matrix.toarray()[:3], -2 * np.eye(3)[[0, 2, 1]])
    assert constraints.split_rows.tolist() == [0, 1, 2]


@pytest.mark.parametrize(("bound", "levels"), [(1e3, 1), (1e12, 2)])
def test_a_far_bound_is_a_level_of_its_own_and_is_scaled_down(bound, levels):
    G = np.vstack([-np.eye(3), np.ones((1, 3)), np.eye(3)[:1]])
    units = Units(denoised(cone_program(np.ones(3), G, [-1, -1, -1, 9, bound])))
    assert len(units.outliers.guesses) == levels
    assert abs(units.reduction.problem.h).max() <= 1e3
