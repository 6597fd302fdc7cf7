"""The Newton system of `self_dual/newton.py`, solved in double-double arithmetic and seen in local coordinates.

The step rule combines directions in doubles. So each that it gets has, in place of x, a unit vector that numbers it;
and the weights that the step leaves there are applied to the long directions.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.maps import dense, join
from smcp.kkt.program import MatrixProgram
from smcp.methods.extended.arrays import Long, Sparse, eliminate, substitute
from smcp.methods.extended.cones import KINDS
from smcp.methods.interior.variables import Position, Variables
from smcp.runtime import parallel

MOST_DIRECTIONS = 8  # in one iteration
BATCH, BATCH_ROOM = 128, 1 << 21  # the most columns of the Schur complement, and entries of H G, at one time
DEPENDENT = 1e-30  # a pivot this small beside its diagonal entry holds its variable still


class LongPoint(NamedTuple):
    x: Long
    y: Long
    s: Long
    z: Long
    tau: Long
    kappa: Long

    def rounded(self) -> Variables:
        x, y, s, z, tau, kappa = (part.rounded for part in self)
        return Variables(x, y, s, z, float(tau), float(kappa))

    def plus(self, weight: Long | float, other: "LongPoint") -> "LongPoint":
        return LongPoint(*(own + part * weight for own, part in zip(self, other, strict=True)))


class LongSystem:
    """The program's maps, and the factors at one scaling point."""

    def __init__(self, program: MatrixProgram) -> None:
        self.program, cone, n = program, program.cone, len(program.c)
        cones = [KINDS[each.name](each, part) for each, part in zip(cone.cones, program.G.parts, strict=True)]
        self.cones = list(zip(cones, cone.slices, strict=True))
        G = sparse.vstack([sparse.csr_array(part) for part in program.G.parts])
        self.G, self.Gt, self.A, self.At = map(Sparse, (G, G.T, program.A.matrix, program.A.matrix.T))
        self.dense_P = np.zeros((n, n)) if program.P is None else dense(program.P.matrix)
        self.P, self.dense_A = Sparse(self.dense_P), Long.of(dense(program.A.matrix))

    def hessian(self, u: Long) -> Long:
        return Long.joined(cone.hessian(u[rows, None])[:, 0] for cone, rows in self.cones)

    def factor(self) -> None:
        """U'U = P + G'HG + w A'A, then C = U^-T A' and K'K = C'C."""
        n, M, A = len(self.program.c), Long.of(self.dense_P), self.dense_A
        width = max(1, min(BATCH, BATCH_ROOM // self.program.cone.size, -(-n // 4)))

        def assemble(starts: range) -> None:
            for columns in (slice(first, min(first + width, n)) for first in starts):
                parallel.checkpoint()
                for cone, _ in self.cones:
                    M[columns, columns.start :] += cone.schur(columns).T

        halves = [partial(assemble, range(k * width, n, 2 * width)) for k in range(2)]
        parallel.both(halves[0], halves[1], 10 * sum(own.seconds for own in self.program.contributions))
        self.weight = float(np.median(M.rounded.diagonal())) or 1.0 if n else 1.0
        whole = Long.joined([M + (A.T @ A) * self.weight, A.T], 1) if A.shape[0] else M
        eliminate(whole, DEPENDENT)
        self.U, self.C = whole[:, :n], whole[:, n:]
        self.K = self.C.T @ self.C
        eliminate(self.K, DEPENDENT)

    def solve(self, bx: Long, by: Long, bz: Long | None, r: Long | None) -> tuple[Long, Long, Long, Long]:
        """The system of `kkt.protocol`, with r on the right of its last equation."""
        known = Long.zeros(self.program.cone.size) if r is None else -r
        w = substitute(self.U, bx + self.Gt.times(known if bz is None else known + self.hessian(bz)), True)
        dy = substitute(self.K, substitute(self.K, (w[None] @ self.C)[0] - by, True))
        dx = substitute(self.U, w - (self.C @ dy[:, None])[:, 0])
        ds = -self.G.times(dx) if bz is None else bz - self.G.times(dx)
        return dx, dy + by * self.weight, ds, -(known + self.hessian(ds))


class LongNewton:
    """One iteration, for `mehrotra.step`."""

    solves_per_factorisation = 2.0

    def __init__(self, system: LongSystem, at: LongPoint, homogeneous: bool) -> None:
        self.system, self.at, self.homogeneous, self.cone = system, at, homogeneous, system.program.cone
        (x, y, s, z, tau, kappa), program, e = at, system.program, self.cone.identity()
        local_z = join(cone.centre_on(s[rows], z[rows]) for cone, rows in system.cones)
        point = Variables(np.zeros(MOST_DIRECTIONS), np.zeros(0), e, local_z, float(tau.rounded), float(kappa.rounded))
        self.point, self.position = point, Position(point, self.cone.interior(e), 0.0)
        self.scaling = self.cone.scaling(self.position.slack, local_z)
        for cone, rows in system.cones:
            cone.scale_at(self.scaling.inverse[rows])
        system.factor()

        Px, self.directions = system.P.times(x), list[LongPoint]()
        rx = Px + system.At.times(y) + system.Gt.times(z) + tau * program.c
        ry, rz = system.A.times(x) - tau * program.b, system.G.times(x) + s - tau * program.h
        self.gradient, curvature = Px * 2.0 / tau + program.c, x.dot(Px) / tau
        if homogeneous:
            c, b, h = map(Long.of, (program.c, program.b, program.h))
            self.unit = LongPoint(*system.solve(-c, b, h, None), Long.of(1.0), -kappa / tau)
            self.pivot = curvature / tau - self._tau_row(self.unit)
        rt = kappa + curvature + x.dot(program.c) + y.dot(program.b) + z.dot(program.h)
        self.affine = self._completed(system.solve(-rx, -ry, -rz, -z), -local_z, -point.tau * point.kappa, rt)

    def direction(self, r: Floats, q: float) -> Variables:
        system, (x, y, *_) = self.system, self.at
        right = Long.joined(cone.from_local(r[rows]) for cone, rows in system.cones)
        return self._completed(system.solve(Long.zeros(*x.shape), Long.zeros(*y.shape), None, right), r, q, 0.0)

    def _tau_row(self, d: LongPoint) -> Long:
        program = self.system.program
        return d.x.dot(self.gradient) + d.y.dot(program.b) + d.z.dot(program.h) + d.kappa

    def _completed(self, solution: tuple[Long, Long, Long, Long], r: Floats, q: float, rt: Long | float) -> Variables:
        d = LongPoint(*solution, Long.of(0.0), Long.of(q) / self.at.tau)
        if self.homogeneous:
            d = d.plus((self._tau_row(d) + rt) / self.pivot, self.unit)
        ds, number = join(cone.local(d.s[rows]) for cone, rows in self.system.cones), len(self.directions)
        self.directions.append(d)
        dz, dtau, dkappa = r - self.scaling.apply(ds), float(d.tau.rounded), float(d.kappa.rounded)
        return Variables(np.eye(MOST_DIRECTIONS)[number], np.zeros(0), ds, dz, dtau, dkappa)

    def moved(self, position: Position) -> LongPoint:
        point = self.at
        for weight, direction in zip(position.point.x, self.directions, strict=False):
            point = point.plus(weight, direction)
        return point
