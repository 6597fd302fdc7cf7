"""Minimum-volume ellipsoids and D-optimal designs."""

import itertools

import numpy as np
import pytest

import smcp
from smcp.models import d_optimal_design, enclosing_ellipsoid


def distances(ellipsoid, X):
    return np.einsum("ij,jk,ik->i", X - ellipsoid.centre, ellipsoid.H, X - ellipsoid.centre)


@pytest.mark.parametrize("central", [False, True])
def test_agrees_with_clarabel(central, rng, cp, least):
    X, B, shift = rng.normal(size=(40, 3)) + 1, cp.Variable((3, 3), PSD=True), cp.Variable((1, 3))
    found = enclosing_ellipsoid(X, central, tol=1e-9)
    images = X @ B + (0 if central else np.ones((40, 1)) @ shift)
    assert (found.status, found.objective) == ("optimal", least(-2 * cp.log_det(B), [cp.norm(images, axis=1) <= 1]))
    np.testing.assert_allclose(found.H, B.value @ B.value, atol=1e-4)
    assert distances(found, X).max() == pytest.approx(1, abs=1e-12)


def test_the_design_meets_the_equivalence_theorem(rng):
    X = rng.normal(size=(1500, 20)) * rng.random((1500, 1))
    design = d_optimal_design(X)
    M = X.T * design.weights @ X
    assert (design.status, design.weights.sum(), design.weights.min()) == ("optimal", pytest.approx(1), 0)
    assert (X * np.linalg.solve(M, X.T).T).sum(axis=1).max() <= 20 * (1 + 1e-7)
    assert design.objective == pytest.approx(np.linalg.slogdet(M)[1])
    assert enclosing_ellipsoid(X, central=True).objective == pytest.approx(design.objective + 20 * np.log(20))


def test_the_design_for_a_parabola():
    t = np.linspace(-1, 1, 21)
    assert d_optimal_design(np.vander(t, 3)).weights == pytest.approx(np.isin(t, [-1, 0, 1]) / 3, abs=1e-6)


def test_a_stretched_cube_far_from_the_origin(rng):
    cube = np.vstack([list(itertools.product([-1, 1], repeat=3)), rng.uniform(-1, 1, (50, 3))])
    found = enclosing_ellipsoid(cube * [1e-5, 1, 1e5] + [1, 1e5, 0])
    assert found.log_volume == pytest.approx(np.log(4 / 3 * np.pi * 3**1.5), abs=1e-6)
    assert found.H.diagonal() == pytest.approx(np.array([1e10, 1, 1e-10]) / 3, rel=1e-5, abs=0)


@pytest.mark.parametrize(("central", "centre", "radius"), [(False, 1, 3), (True, 0, 4)])
def test_points_on_a_line(central, centre, radius):
    found = enclosing_ellipsoid([[1], [-2], [4], [4], [0]], central)
    assert (found.centre[0], found.H[0, 0] ** -0.5) == pytest.approx((centre, radius))


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iterations": 5}, "iteration_limit"), ({"time_limit": 0}, "time_limit"), ({"tol": 1e-30}, "inaccurate")],
)
def test_a_stopped_ellipsoid_still_holds_every_point(limit, status, rng):
    X = rng.normal(size=(100, 4))
    found = enclosing_ellipsoid(X, **limit)
    assert found.status == status
    assert distances(found, X).max() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("solve", "cause"),
    [
        (lambda: enclosing_ellipsoid(np.eye(3)), "do not span: they lie in an affine subspace of dimension 2, not 3"),
        (lambda: enclosing_ellipsoid([[0.1, 1], [0.1, 2], [0.1, 4]]), "affine subspace of dimension 1"),
        (lambda: enclosing_ellipsoid(np.outer(np.sin(np.arange(50)), [1, 3]) + 1e6), "affine subspace of dimension 1"),
        (lambda: enclosing_ellipsoid([[1, 2], [2, 4], [3, 6]], central=True), "a subspace of dimension 1, not 2"),
        (lambda: enclosing_ellipsoid(np.eye(2), 1e-3), "central must be True or False"),
        (lambda: d_optimal_design(np.zeros((4, 2))), "dimension 0, not 2"),
        (lambda: d_optimal_design([1, 2, 3]), "points must be a matrix"),
        (lambda: d_optimal_design(np.eye(2), tol=0), "tol must be a positive number"),
    ],
)
def test_bad_input(solve, cause):
    with pytest.raises(smcp.InputError, match=cause):
        solve()
