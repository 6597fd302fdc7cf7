"""Every cone against the identities of a logarithmically homogeneous barrier, and against finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from smcp.cones._kernels.cone import probe
from smcp.cones.protocol import ExteriorError

SYMMETRIC = ["orthant", "small second-order", "large second-order", "dense", "dense blocks", "symmetric product"]
SYMMETRIC += ["hermitian"]
CHORDAL = ["chordal", "chordal blocks", "merged chordal", "product"]

every_cone = pytest.mark.parametrize("plain", [*SYMMETRIC, *CHORDAL, "exponential", "power"], indirect=True)
symmetric_cones = pytest.mark.parametrize("plain", SYMMETRIC, indirect=True)
chordal_cones = pytest.mark.parametrize("plain", CHORDAL, indirect=True)
generators = st.integers(0, 2**32).map(np.random.default_rng)
magnitudes = st.sampled_from([1.0, 1e-9, 1e7])
few = settings(max_examples=8)


def assert_close(found, expected, tolerance=1e-10):
    assert linalg.norm(np.atleast_1d(found - expected)) <= tolerance * linalg.norm(np.atleast_1d(expected))


def local_direction(H, rng):
    """A random u with u'Hu = 1."""
    u = rng.normal(size=len(H))
    return u / np.sqrt(u @ H @ u)


def scaled_dual(kernel, dz):
    """B*^-1 dz, which on a cone that is not symmetric is dz."""
    return linalg.solve(np.column_stack([probe(kernel, "unscaled", e) for e in np.eye(len(dz))]), dz)


def central_difference(function, point, direction, step=1e-4):
    return (function(point + step * direction) - function(point - step * direction)) / (2 * step)


@every_cone
def test_the_identity_is_its_own_inverse(plain):
    e = plain.cone.identity()
    assert_close(plain.cone.interior(e).inverse, e)
    assert e @ e == pytest.approx(plain.cone.degree, rel=1e-14)


@every_cone
@few
@given(generators, magnitudes)
def test_barrier_identities(plain, rng, magnitude):
    cone, point = plain.cone, magnitude * plain.random_point(rng)
    w, H, u = cone.interior(point), plain.hessian(point), rng.normal(size=cone.size)
    assert_close(w.point, point)
    assert w.barrier == pytest.approx(plain.barrier(point), abs=1e-9)
    assert w.inverse @ point == pytest.approx(cone.degree)
    assert_close(w.adjoint(w.factor(point)), w.inverse)
    assert_close(w.adjoint(w.factor(u)), H @ u)
    assert_close(w.solve(H @ u), u, 1e-8)
    R, adjoint = (np.column_stack([apply(e) for e in np.eye(cone.size)]) for apply in (w.factor, w.adjoint))
    assert_close(adjoint, R.T)


@every_cone
@few
@given(generators)
def test_derivatives_match_finite_differences(plain, rng):
    cone, point = plain.cone, plain.random_point(rng)
    w, u = cone.interior(point), local_direction(plain.hessian(point), rng)
    assert -w.inverse @ u == pytest.approx(central_difference(plain.barrier, point, u), abs=1e-7)
    assert_close(w.adjoint(w.factor(u)), -central_difference(lambda s: cone.interior(s).inverse, point, u), 1e-6)


@every_cone
@few
@given(generators, magnitudes)
def test_the_conjugate_inverts_the_gradient(plain, rng, magnitude):
    point = magnitude * plain.random_point(rng)
    H, u = plain.hessian(point), rng.normal(size=len(point))
    w = plain.cone.conjugate(H @ point)
    assert_close(w.point, point, 1e-9)
    assert_close(w.inverse, H @ point)
    assert w.barrier == pytest.approx(plain.barrier(point), abs=1e-8)
    assert_close(w.adjoint(w.factor(u)), H @ u, 1e-9)
    assert_close(w.solve(H @ u), u, 1e-8)


@every_cone
@few
@given(generators)
def test_membership_changes_at_the_boundary(plain, rng):
    cone, u, e = plain.cone, rng.normal(size=plain.cone.size), plain.cone.identity()
    s, z = u - plain.margin(u) * e, u - plain.dual_margin(u) * e
    assert np.isfinite(cone.interior(s + 1e-9 * e).barrier)
    assert cone.contains_dual(z + 1e-9 * e)
    assert np.isfinite(cone.conjugate(z + 1e-9 * e).barrier)
    assert not cone.contains_dual(z - 1e-9 * e)
    with pytest.raises(ExteriorError):
        cone.interior(s - 1e-9 * e)
    with pytest.raises(ExteriorError):
        cone.conjugate(z - 1e-9 * e)
    with pytest.raises(ExteriorError):
        cone.scaling(cone.interior(e), z - 1e-9 * e)


@every_cone
@pytest.mark.parametrize("position", [0, -1])
def test_nan_is_outside(plain, position):
    point = plain.cone.identity()
    point[position] = np.nan
    assert not plain.cone.contains_dual(point)
    with pytest.raises(ExteriorError):
        plain.cone.interior(point)


@symmetric_cones
@few
@given(generators, magnitudes, magnitudes)
def test_the_scaling_maps_s_to_z(plain, rng, s_size, z_size):
    s, z = s_size * plain.random_point(rng), z_size * plain.random_point(rng)
    w = plain.cone.scaling(plain.cone.interior(s), z)
    assert_close(plain.hessian(w.point) @ s, z)
    assert_close(w.adjoint(w.factor(s)), z)
    assert_close(w.solve(z), s)


@every_cone
@few
@given(generators, magnitudes)
def test_on_the_central_path_the_scaling_is_a_multiple_of_s(plain, rng, mu):
    s = plain.random_point(rng)
    w = plain.cone.scaling(plain.cone.interior(s), mu * plain.hessian(s) @ s)
    assert_close(w.point, s / np.sqrt(mu), 1e-9)


@chordal_cones
@few
@given(generators, magnitudes, st.sampled_from([0.3, 0.6, 0.9]))
def test_a_chordal_scaling_maps_s_near_z(plain, rng, mu, distance):
    """In the local norm, and in units of sqrt(mu). z is off the path in every entry, by `distance` in the largest."""
    cone, s = plain.cone, plain.random_point(rng)
    z = mu * plain.hessian(s) @ s
    noise = cone.interior(s).adjoint(rng.normal(size=cone.size))
    step = 1.0
    while plain.dual_margin(distance * z + step * mu * noise) <= 0:
        step *= 0.8
    z = z + step * mu * noise
    H = plain.hessian(cone.scaling(cone.interior(s), z).point)
    miss = H @ s - z
    assert miss @ linalg.solve(H, miss) <= 0.5**2 * (s @ z) / cone.degree


@every_cone
@few
@given(generators)
def test_on_the_central_path_the_curvature_is_a_third_derivative(plain, rng):
    """It is H'[ds] H^-1 dz / 2, which for the orthant is -ds dz / s. Chordal cones take a forward difference."""
    cone, mu, s = plain.cone, 0.01, plain.random_point(rng)
    H, slack = plain.hessian(s), cone.interior(s)
    ds = local_direction(H, rng)
    dz = -mu * H @ (s + ds)
    expected = central_difference(plain.hessian, s, ds) @ linalg.solve(H, dz) / 2
    z = mu * H @ s
    kernel = cone.kernel()
    kernel.scale_at(s, z)
    found = probe(kernel, "unscaled", probe(kernel, "quotient", probe(kernel, "scaled", ds), scaled_dual(kernel, dz)))
    by_differences = any(part.name == "chordal" for part in getattr(cone, "cones", [cone]))
    assert_close(slack.factor(slack.solve(found)), slack.factor(slack.solve(expected)), 0.1 if by_differences else 1e-6)


@symmetric_cones
@few
@given(generators, magnitudes)
def test_in_the_scaled_space_s_and_z_are_one_point(plain, rng, size):
    cone, s, z, u = (
        plain.cone,
        plain.random_point(rng),
        size * plain.random_point(rng),
        rng.normal(size=plain.cone.size),
    )
    kernel = cone.kernel()
    v = kernel.scale_at(s, z)
    assert_close(probe(kernel, "scaled", s), v)
    assert_close(probe(kernel, "unscaled", v), z)
    assert_close(probe(kernel, "unscaled", probe(kernel, "scaled", u)), plain.hessian(kernel.scaling().point) @ u)
    assert_close(probe(kernel, "unscaled", probe(kernel, "quotient", 0 * u, u, number=1)), cone.interior(s).inverse)
    assert_close(probe(kernel, "quotient", v, u), -u)


@every_cone
@few
@given(generators, st.booleans())
def test_a_kernel_has_the_hessian_of_its_scaling(plain, rng, imposed):
    cone, s, u = plain.cone, plain.random_point(rng), rng.normal(size=plain.cone.size)
    kernel = cone.kernel()
    if imposed:
        kernel.impose(cone.interior(s))
    else:
        kernel.scale_at(s, cone.interior(s).inverse)
    H = plain.hessian(s)
    assert_close(probe(kernel, "hessian", u), H @ u, 1e-8)
    assert_close(probe(kernel, "inverse_hessian", H @ u), u, 1e-7)
    assert linalg.norm(probe(kernel, "factor", u)) ** 2 == pytest.approx(u @ H @ u)


@symmetric_cones
@few
@given(generators)
def test_the_inverse_step_finds_the_boundary(plain, rng):
    cone, s, ds = plain.cone, plain.random_point(rng), rng.normal(size=plain.cone.size) - plain.cone.identity()
    kernel = cone.kernel()
    v = kernel.scale_at(s, plain.random_point(rng))
    inverse_step = probe(kernel, "inverse_step", probe(kernel, "scaled", ds))
    assert cone.contains_dual(1.01 * inverse_step * s + ds)
    assert inverse_step == 0 or not cone.contains_dual(0.99 * inverse_step * s + ds)
    assert probe(kernel, "inverse_step", v) == 0


@every_cone
@few
@given(generators)
def test_the_steps_of_any_cone_are_near_the_boundary(plain, rng):
    cone, s, d = plain.cone, plain.random_point(rng), rng.normal(size=plain.cone.size) - plain.cone.identity()
    z, kernel = cone.interior(s).inverse, cone.kernel()
    kernel.scale_at(s, z)
    of_s = probe(kernel, "inverse_step", probe(kernel, "scaled", d), number=1e-3)
    of_z = probe(kernel, "inverse_dual_step", scaled_dual(kernel, d), number=1e-3)
    for point, contains, step in ((s, cone.contains, 1 / of_s), (z, cone.contains_dual, 1 / of_z)):
        assert contains(point + 0.99 * step * d)
        assert not 0.02 < step < 1 or not contains(point + 2 * step * d)
