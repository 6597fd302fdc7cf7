"""Every direction against a dense solve of the whole Newton system, as the docstring of `newton` states it."""

import numpy as np
import pytest
from scipy import linalg

from smcp.builders import cone_program
from smcp.driver.plan import Plan
from smcp.kkt.protocol import Targets
from smcp.methods.extended.newton import LongSystem
from smcp.methods.extended.path import LongPath
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Variables
from smcp.methods.self_dual import parameters
from smcp.methods.self_dual._kernels.newton import Interpreted, Newton
from smcp.settings import Settings


def matrix(product, columns):
    return np.column_stack([product(e) for e in np.eye(columns)])


def dense_direction(program, point, scaling, homogeneous, eta, r, q):
    (x, y, s, z, tau, kappa), c, b, h = point, program.c, program.b, program.h
    n, p, m = len(x), len(y), len(s)
    G, A, H = matrix(program.G.apply, n), matrix(program.A.apply, n), matrix(scaling.apply, m)
    P = np.zeros((n, n)) if program.P is None else matrix(program.P.apply, n)
    dx, dy, ds, dz, dtau, dkappa = np.split(np.eye(n + p + 2 * m + 2), np.cumsum([n, p, m, m, 1]))
    tau_row = (c + 2 * P @ x / tau) @ dx + b @ dy + h @ dz - x @ P @ x / tau**2 * dtau + dkappa
    rows = [
        (P @ dx + A.T @ dy + G.T @ dz + np.outer(c, dtau), -eta * (P @ x + A.T @ y + G.T @ z + c * tau)),
        (A @ dx - np.outer(b, dtau), -eta * (A @ x - b * tau)),
        (G @ dx + ds - np.outer(h, dtau), -eta * (G @ x + s - h * tau)),
        (tau_row, -eta * (kappa + c @ x + b @ y + h @ z + x @ P @ x / tau)) if homogeneous else (dtau, 0),
        (dz + H @ ds, r),
        (tau * dkappa + kappa * dtau, q),
    ]
    return linalg.solve(np.vstack([left for left, _ in rows]), np.hstack([right for _, right in rows]))


def random_point(program, rng):
    """Off the central path, and far from feasible."""
    cone = program.cone

    def walk():
        w = cone.interior(cone.identity())
        for u in rng.normal(size=(3, cone.size)):
            w = cone.interior(w.point + 0.4 * w.solve(w.adjoint(u / linalg.norm(u))))
        return w

    return Variables(*(rng.normal(size=len(u)) for u in (program.c, program.b)), walk().point, walk().inverse, 0.7, 0.4)


def assert_solve_the_system(program, point, homogeneous, directions, r, q):
    scaling = program.cone.scaling(program.cone.interior(point.s), point.z)
    for found, right_side in zip(directions, [(1, -point.z, -point.tau * point.kappa), (0, r, q)], strict=True):
        expected = dense_direction(program, point, scaling, homogeneous, *right_side)
        assert np.hstack(found) == pytest.approx(expected, rel=1e-6, abs=1e-7)


NEGLIGIBLE = Targets(1e-12, 1e-12)
every_shape = pytest.mark.parametrize(("equalities", "rank"), [(0, 0), (2, 3)])
with_and_without_tau = pytest.mark.parametrize("homogeneous", [True, False])


@with_and_without_tau
@every_shape
@pytest.mark.parametrize("kkt", ["cholesky", "qr", "sparse"])
@pytest.mark.parametrize("cones", ["l", "q", "s", "c", "lqsc", "triples"])
def test_directions(random_program, monkeypatch, cones, equalities, rank, kkt, homogeneous):
    monkeypatch.setattr(parameters, "REFINEMENT", 1e-12)
    rng = np.random.default_rng(0)
    P, *arguments = random_program(
        cones.replace("triples", "l"), equalities=equalities, rank=rank, variables=5
    ).arguments
    if cones == "triples":
        arguments[1:4] = rng.normal(size=(12, 5)), rng.normal(size=12), {"ep": 2, "p": [0.3, 0.6]}
    method = Plan(cone_program(*arguments, P), Settings(method="chordal", kkt=kkt, presolve=False)).method
    program = method.vectorisation.program
    point, r, q = random_point(program, rng), rng.normal(size=len(program.h)), rng.normal()
    directions = Newton(Iterate(program, point), method.solver).directions(homogeneous, NEGLIGIBLE, r, q)
    assert_solve_the_system(program, point, homogeneous, directions, r, q)


@with_and_without_tau
@every_shape
@pytest.mark.parametrize("cones", ["l", "q", "s", "lqs"])
def test_directions_in_double_double(random_program, cones, equalities, rank, homogeneous):
    """The step rule sees them in local coordinates, in which r is given too."""
    rng = np.random.default_rng(0)
    P, *arguments = random_program(cones, equalities=equalities, rank=rank, variables=5).arguments
    method = Plan(cone_program(*arguments, P), Settings(precision="extended")).method
    program, packing = method.vectorisation.program, method.vectorisation.packing
    point, r, q = random_point(program, rng), rng.normal(size=len(program.h)), rng.normal()
    path = LongPath(LongSystem(method.plain.program), point, packing, 1e-7)
    local = Interpreted(Iterate(program, point), path).directions(homogeneous, NEGLIGIBLE, r, q)
    directions = [path.rounded(direction) for direction in path.newton.directions]
    assert_solve_the_system(program, point, homogeneous, directions, path.system.from_local(r).rounded / packing, q)
    for (_, _, ds, dz, *scalars), long in zip(local, path.newton.directions, strict=True):
        _, _, long_ds, long_dz, _, _ = long
        assert ds == pytest.approx(path.system.local(long_ds))
        assert path.system.from_local(dz).rounded == pytest.approx(long_dz.rounded)
        assert scalars == pytest.approx(list(long.rounded()[4:]))
