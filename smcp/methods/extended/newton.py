"""The Newton system of the self-dual method, solved in double-double arithmetic and seen in local coordinates.

The step rule combines directions in doubles. So each that it gets has, in place of x, a unit vector that numbers it;
and the weights that the step leaves there are applied to the long directions.
"""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, norm
from smcp.algebra.maps import join
from smcp.kkt.program import MatrixProgram
from smcp.methods.extended.arrays import Long, Sparse, eliminate, substitute
from smcp.methods.extended.cones import KINDS
from smcp.methods.interior.variables import Variables
from smcp.methods.self_dual.parameters import BALANCING_STEPS
from smcp.runtime import parallel

MOST_DIRECTIONS = 8  # in one iteration
ILL_CONDITIONED = 1e-20  # with a pivot this small beside its diagonal entry, a solution is refined:
MOST_SOLVES, SETTLED = 4, 1e-6  # so often at most, until the correction is this small beside z
BATCH, BATCH_ROOM = 128, 1 << 21  # the most columns of the Schur complement, and entries of H G, at one time
DEPENDENT = 1e-30  # a pivot this small beside its diagonal entry holds its variable still


class LongPoint:
    """x, y, s, z, tau and kappa in one vector, so that a combination of points is one operation."""

    def __init__(self, vector: Long, places: tuple[slice | int, ...]) -> None:
        self.vector, self.places = vector, places

    @classmethod
    def of(cls, x: Long, y: Long, s: Long, z: Long, tau: Long, kappa: Long) -> "LongPoint":
        ends = list(accumulate(part.shape[0] for part in (x, y, s, z)))
        places = (*map(slice, [0, *ends], ends), ends[-1], ends[-1] + 1)
        return cls(Long.joined([x, y, s, z, tau[None], kappa[None]]), places)

    def __iter__(self) -> Iterator[Long]:
        return (self.vector[place] for place in self.places)

    @property
    def tau(self) -> Long:
        return self.vector[-2]

    @property
    def kappa(self) -> Long:
        return self.vector[-1]

    def with_kappa(self, kappa: Long) -> "LongPoint":
        return LongPoint(Long.joined([self.vector[:-1], kappa[None]]), self.places)

    def rounded(self) -> Variables:
        x, y, s, z, tau, kappa = (part.rounded for part in self)
        return Variables(x, y, s, z, float(tau), float(kappa))

    def plus(self, weight: float, other: "LongPoint") -> "LongPoint":
        return LongPoint(self.vector.plus(weight, other.vector), self.places)


class Direction(NamedTuple):
    long: LongPoint
    s: Floats  # in local coordinates
    z: Floats

    def plus(self, weight: float, other: "Direction") -> "Direction":
        return Direction(self.long.plus(weight, other.long), self.s + weight * other.s, self.z + weight * other.z)


class LongSystem:
    """The program's maps, and the factors at one scaling point."""

    def __init__(self, program: MatrixProgram) -> None:
        self.program = program
        cone = program.cone
        n = len(program.c)
        cones = [KINDS[type(each)](each, part) for each, part in zip(cone.cones, program.G.parts, strict=True)]
        self.cones = list(zip(cones, cone.slices, strict=True))
        G = sparse.vstack([sparse.csr_array(part) for part in program.G.parts])
        A = sparse.csr_array(program.A.matrix)
        P = sparse.csr_array((n, n) if program.P is None else program.P.matrix)
        self.G, self.A, self.P = map(Sparse, (G, A, P))
        self.dense_P = P.toarray()
        self.dense_A = Long.of(A.toarray())
        rows = [P, A, sparse.csr_array((cone.size, n)), G, sparse.csr_array((2, n))]
        self.stationarity = Sparse(sparse.vstack(rows, "csr").T)  # takes a point to Px + A'y + G'z

    def local(self, ds: Long) -> Floats:
        return join(cone.local(ds[rows]) for cone, rows in self.cones)

    def from_local(self, dz: Floats) -> Long:
        return Long.joined(cone.from_local(dz[rows]) for cone, rows in self.cones)

    def factor(self) -> None:
        """U'U = P + G'HG + w A'A, then C = U^-T A' and K'K = C'C."""
        n = len(self.program.c)
        A = self.dense_A
        M = self._schur_complement()
        typical = float(np.median(M.rounded.diagonal())) if n else 0.0
        self.weight = typical or 1.0
        whole = Long.joined([M + (A.T @ A) * self.weight, A.T], 1) if A.shape[0] else M
        diagonal = whole.rounded.diagonal()
        eliminate(whole, DEPENDENT)
        self.is_ill_conditioned = bool((whole.rounded.diagonal() ** 2 < ILL_CONDITIONED * diagonal).any())
        self.U, self.C = whole[:, :n], whole[:, n:]
        self.K = self.C.T @ self.C
        eliminate(self.K, DEPENDENT)

    def _schur_complement(self) -> Long:
        """P + G'HG, right in its upper triangle. Two threads take batches of columns in turn."""
        n = len(self.program.c)
        M = Long.of(self.dense_P)
        seconds = 10 * sum(own.seconds for own in self.program.contributions)
        widest = -(-n // 4) if parallel.splits(seconds) else n
        width = max(1, min(BATCH, BATCH_ROOM // self.program.cone.size, widest))

        def assemble(starts: range) -> None:
            for first in starts:
                parallel.checkpoint()
                columns = slice(first, min(first + width, n))
                for cone, _ in self.cones:
                    M[columns, first:] += cone.schur(columns).T

        even = partial(assemble, range(0, n, 2 * width))
        odd = partial(assemble, range(width, n, 2 * width))
        parallel.both(even, odd, seconds)
        return M

    def solve(self, bx: Long, by: Long) -> tuple[Long, Long]:
        """(P + G'HG) dx + A'dy = bx and A dx = by."""
        w = substitute(self.U, bx, True)
        if not by.shape[0]:
            return substitute(self.U, w), by
        dy = substitute(self.K, substitute(self.K, (w[None] @ self.C)[0] - by, True))
        return substitute(self.U, w - (self.C @ dy[:, None])[:, 0]), dy + by * self.weight


class LongNewton:
    """The system at one point, factored, with the directions that it has given."""

    def __init__(self, system: LongSystem, at: LongPoint, homogeneous: bool) -> None:
        self.system = system
        self.at = at
        self.homogeneous = homogeneous
        self.cone = system.program.cone
        self.directions: list[LongPoint] = []
        self._scale()
        system.factor()

        program = system.program
        x, _, s, _, tau, kappa = at
        rx = system.stationarity.times(at.vector) + tau * program.c
        ry = system.A.times(x) - tau * program.b
        rz = system.G.times(x) + s - tau * program.h
        self.residuals = rx, ry, rz
        self.cancelling = self._solved(-self.point.z, self.residuals)

        # The last equation, c'x + b'y + h'z + kappa + x'Px / tau = 0, has this gradient but for its entry at tau.
        Px = system.P.times(x)
        of_x = Px * 2.0 / tau + program.c
        row: tuple[Long | Floats | float, ...] = (of_x, program.b, 0 * program.h, program.h, 0.0, 1.0)
        self.tau_row = LongPoint.of(*map(Long.of, row)).vector
        curvature = x.dot(Px) / tau
        if homogeneous:
            shrinking = self._solved(-self.scaling.apply(self.point.s), None)
            own = Direction(at.with_kappa(-kappa), self.point.s, self.point.z)
            self.unit = own.plus(1.0, self.cancelling).plus(1.0, shrinking)
            self.pivot = curvature - self.tau_row.dot(self.unit.long.vector)
        rt = self.tau_row.dot(at.vector) - curvature
        self.affine = self._completed(self.cancelling, -self.point.tau * self.point.kappa, rt)

    def _scale(self) -> None:
        """Take the point to local coordinates, where its slack is the identity, and find the scaling there."""
        _, _, s, z, tau, kappa = self.at
        cones = self.system.cones
        e = self.cone.identity()
        local_z = join(cone.centre_on(s[rows], z[rows]) for cone, rows in cones)
        weights = np.zeros(MOST_DIRECTIONS)
        self.point = Variables(weights, np.zeros(0), e, local_z, float(tau.rounded), float(kappa.rounded))
        self.scaling = self.cone.scaling(self.cone.interior(e), local_z)
        for cone, rows in cones:
            cone.scale_at(self.scaling.inverse[rows])

    def direction(self, r: Floats, q: float) -> Variables:
        return self._completed(self._solved(r, None), q, 0.0)

    def balanced(self) -> LongPoint | None:
        """As in `self_dual/polish.py`: half of the complementarity, with the same residuals."""
        d = self._solved(-self.point.z, None)
        for step in BALANCING_STEPS:
            if self.cone.contains(self.point.s + step * d.s) and self.cone.contains_dual(self.point.z + step * d.z):
                return self.at.plus(step, d.long)
        return None

    def _solved(self, r: Floats, residuals: tuple[Long, Long, Long] | None) -> Direction:
        """With dtau = 0. H is applied in local coordinates, or rounding would drown the small eigenvalues of dz."""
        system = self.system
        zero = Long.of(0.0)
        rx, ry, rz = residuals or (Long.zeros(*part.shape) for part in self.residuals)
        local_s = system.local(-rz) if residuals else 0 * r
        local_z = r - self.scaling.apply(local_s) if residuals else r
        x, y = Long.zeros(*rx.shape), Long.zeros(*ry.shape)
        d = Direction(LongPoint.of(x, y, -rz, system.from_local(local_z), zero, zero), local_s, local_z)
        for _ in range(MOST_SOLVES):
            dx, dy = system.solve(-rx - system.stationarity.times(d.long.vector), -ry)
            ds = -system.G.times(dx)
            local_s = system.local(ds)
            local_z = -self.scaling.apply(local_s)
            change = LongPoint.of(dx, dy, ds, system.from_local(local_z), zero, zero)
            d = d.plus(1.0, Direction(change, local_s, local_z))
            if not system.is_ill_conditioned or norm(local_z) < SETTLED * norm(self.point.z):
                break
            ry = ry + system.A.times(dx)
        return d

    def _completed(self, d: Direction, q: float, rt: Long | float) -> Variables:
        d = d._replace(long=d.long.with_kappa(Long.of(q) / self.at.tau))
        if self.homogeneous:
            shortfall = self.tau_row.dot(d.long.vector) + rt
            d = d.plus(float((shortfall / self.pivot).rounded), self.unit)
        weights = np.eye(MOST_DIRECTIONS)[len(self.directions)]
        self.directions.append(d.long)
        return Variables(weights, np.zeros(0), d.s, d.z, float(d.long.tau.rounded), float(d.long.kappa.rounded))
