"""A new kind of cone, from outside and in one file, as docs/architecture.md describes."""

import numpy as np
import pytest
from scipy import optimize

import smcp
from smcp.cones import registry
from smcp.cones.protocol import ExteriorError
from smcp.cones.vector import VectorCone

D = np.array([[1.0, -1.0], [0.0, 1.0]])  # the cone is D s >= 0, and its dual D^-T z >= 0
D_INVERSE = np.linalg.inv(D)
CENTRE = optimize.fsolve(lambda e: D.T @ (1 / (D @ e)) - e, [2, 1], xtol=1e-12)


def times(matrix, u):
    return (u.reshape(-1, 2) @ matrix.T).ravel()


class Inside:
    """The point with D w = margins, for the barrier -sum log(D w)."""

    def __init__(self, margins):
        if not margins.min() > 0:
            raise ExteriorError("a pair is out of order")
        self.margins, self.barrier = margins, -np.log(margins).sum()
        self.point, self.inverse = times(D_INVERSE, margins), times(D.T, 1 / margins)

    def factor(self, u):
        return times(D, u) / self.margins

    def adjoint(self, u):
        return times(D.T, u / self.margins)

    def solve(self, u):
        return times(D_INVERSE, self.margins**2 * times(D_INVERSE.T, u))


class Ordered(VectorCone):
    """Pairs with s0 >= s1 >= 0."""

    name, rows = "ordered", 2

    def identity(self):
        return np.tile(CENTRE, len(self.sizes))

    def violation(self, s):
        return max(0, -(times(D, s) / times(D, self.identity())).min())

    def dual_violation(self, z):
        return max(0, -(times(D_INVERSE.T, z) / times(D_INVERSE.T, self.identity())).min())

    def interior(self, s):
        return Inside(times(D, s))

    def conjugate(self, z):
        return Inside(1 / times(D_INVERSE.T, z))

    def contains_dual(self, z):
        return times(D_INVERSE.T, z).min() > 0

    def scaling(self, s, z):
        return Inside(np.sqrt(s.margins * self.conjugate(z).margins))

    def curvature(self, s, scaling, ds, dz):
        return times(D.T, -times(D, ds) * times(D_INVERSE.T, dz) / s.margins)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(registry.KINDS, "ordered", Ordered)


@pytest.mark.parametrize("kkt", ["cholesky", "qr", "sparse"])
@pytest.mark.parametrize("unit", [1, 1e8])
def test_it_is_solved_beside_the_other_cones(kkt, unit):
    """Fit two ordered pairs. x0 <= 9, a block [5 x2; x2 5] >= 0, and an empty cone that presolve drops."""
    target, block = np.array([1.0, 3.0, 7.0, -2.0]), np.outer([0, -1, -1, 0], np.eye(4)[2])
    G = np.vstack([np.eye(1, 4), block, -unit * np.eye(4), np.zeros((2, 4))])
    result = smcp.coneqp(
        np.eye(4), -target, G, h := np.r_[9, 5, 0, 0, 5, np.zeros(6)], {"l": 1, "s": [2], "ordered": 3}, kkt=kkt
    )
    assert result.status == "optimal"
    assert result.x == pytest.approx([2, 2, 5, 0], abs=1e-5)
    assert result.s == pytest.approx(h - G @ result.x, abs=1e-6 * unit)
    assert result.x - target + G.T @ result.z == pytest.approx(np.zeros(4), abs=1e-6)


def test_its_infeasibility_is_proved_in_its_own_dual_cone():
    """x0 >= x1 >= 0, but x0 + 1 <= x1."""
    result = smcp.conelp([1, 1], [[1, -1], [-1, 0], [0, -1]], [-1, 0, 0], {"l": 1, "ordered": 1})
    assert result.status == "primal_infeasible"
    assert result.z == pytest.approx([1, 1, -1], abs=1e-6)


def test_a_format_without_it_says_so(tmp_path):
    problem = smcp.builders.cone_program([1, 1], -np.eye(2), [0, 0], {"ordered": 1})
    with pytest.raises(smcp.InputError, match="cannot hold ordered cones"):
        smcp.write(problem, tmp_path / "p.dat-s")


def test_splitting_declines_it_for_want_of_a_projection():
    with pytest.raises(smcp.InputError, match="needs a projection"):
        smcp.conelp([1, 1], -np.eye(2), [0, 0], {"ordered": 1}, method="splitting")
