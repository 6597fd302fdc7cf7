"""The exponential and power cones against their barriers as textbooks state them, and their projections' conditions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from smcp.cones import registry
from smcp.cones.protocol import ExteriorError
from smcp.problem import Family

generators = st.integers(0, 2**32).map(np.random.default_rng)
every_kind = pytest.mark.parametrize("a", [None, 0.5, 0.2, 0.97])  # None is the exponential cone


def cone_of(a, count=1):
    return registry.cone(Family("ep" if a is None else "p", np.full(count, 3), a and np.full(count, a)))


def barrier(a, s):
    x, y, z = s
    if a is None:
        return -np.log(y * np.log(z / y) - x) - np.log(y) - np.log(z)
    return -np.log(x ** (2 * a) * y ** (2 - 2 * a) - z * z) - (1 - a) * np.log(x) - a * np.log(y)


def gradient(a, s):
    return np.array([barrier(a, s + 1e-30j * e).imag / 1e-30 for e in np.eye(3)])


def hessian(a, s, step=1e-6):
    return np.array([(gradient(a, s + step * e) - gradient(a, s - step * e)) / (2 * step) for e in np.eye(3)])


def inner_point(a, rng):
    p, q = np.exp(rng.normal(size=2) / 2)
    if a is None:
        return np.array([p * np.log(q / p) - np.exp(rng.normal() / 2), p, q])
    return np.array([p, q, rng.uniform(-0.8, 0.8) * p**a * q ** (1 - a)])


def contains(a, s, dual=False):
    x, y, z = s
    if a is None:
        x, y = (x - y, -x) if dual else (x, y)
        return y > 0 and z > 0 and x < y * np.log(z / y)
    x, y = (x / a, y / (1 - a)) if dual else (x, y)
    return x > 0 and y > 0 and x**a * y ** (1 - a) > abs(z)


@every_kind
def test_the_identity_is_its_own_inverse(a):
    e = cone_of(a).identity()
    assert -gradient(a, e) == pytest.approx(e, abs=1e-12)


@every_kind
@given(generators, st.sampled_from([1.0, 1e-9, 1e7]))
def test_barrier_identities(a, rng, size):
    cone, s, u = cone_of(a), inner_point(a, rng), rng.normal(size=3)
    w, H = cone.interior(size * s), hessian(a, s) / size**2
    assert w.barrier == pytest.approx(barrier(a, size * s))
    assert size * w.inverse == pytest.approx(-gradient(a, s), rel=1e-10)
    assert w.inverse @ w.point == pytest.approx(cone.degree)
    assert linalg.norm(w.adjoint(w.factor(u)) - H @ u) <= 1e-7 * linalg.norm(H)
    assert w.solve(w.adjoint(w.factor(u))) == pytest.approx(u, abs=1e-9)
    assert cone.conjugate(w.inverse).point / size == pytest.approx(s, abs=1e-9)


@every_kind
@given(generators, st.sampled_from([1.0, 1e-12]), st.sampled_from([1.0, 1e-3, 1e-9, 0.0]))
def test_the_scaling_meets_both_secant_equations(a, rng, mu, distance):
    """At any distance from the central path, on which the two equations become one."""
    cone, s = cone_of(a), inner_point(a, rng)
    z = -mu * gradient(a, s + distance * inner_point(a, rng))
    w = cone.scaling(slack := cone.interior(s), z)
    assert w.adjoint(w.factor(s)) / mu == pytest.approx(z / mu, abs=1e-7)
    assert w.adjoint(w.factor(cone.conjugate(z).point)) == pytest.approx(slack.inverse, abs=1e-6)


@every_kind
@given(generators, st.booleans())
def test_the_violation_is_the_way_to_the_boundary(a, rng, dual):
    cone, u = cone_of(a), rng.normal(size=3)
    t, e = cone.dual_violation(u) if dual else cone.violation(u), cone.identity()
    assert contains(a, u + (t + 1e-9) * e, dual)
    assert t == 0 or not contains(a, u + (0.99 * t - 1e-9) * e, dual)
    assert cone.contains_dual(u) == contains(a, u, dual=True)


@every_kind
@pytest.mark.parametrize("point", [[np.nan, 1, 1], [1, 1, np.nan], [0, 0, 0], [1, -1, 0.1]])
def test_what_is_outside(a, point):
    with pytest.raises(ExteriorError):
        cone_of(a).interior(np.array(point, float))


@every_kind
@pytest.mark.parametrize("decades", [0, 2, 8])
def test_a_projection_splits_a_point_into_complementary_parts(a, decades):
    """Moreau's conditions: p is in the cone, p - w in its dual, and the two are orthogonal."""
    rng, count = np.random.default_rng(decades), 3000
    w = rng.normal(size=(count, 3)) * 10 ** rng.uniform(-decades, decades, (count, 3)) * (rng.random((count, 3)) > 0.1)
    w /= linalg.norm(w, axis=1, keepdims=True) + 1e-300
    cone = cone_of(a, count)
    p = cone.project(w.ravel())
    assert cone.violation(p) <= 1e-12
    assert cone.dual_violation(p - w.ravel()) <= 1e-9
    assert abs((p * (p - w.ravel())).reshape(-1, 3).sum(axis=1)).max() <= 1e-9
