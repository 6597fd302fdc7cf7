"""The Newton system of the homogeneous embedding, for H the barrier's Hessian at the scaling point:

    P dx + A'dy + G'dz + c dtau                                       = -eta rx
    A dx - b dtau                                                     = -eta ry
    G dx + ds - h dtau                                                = -eta rz
    (c + 2 Px / tau)'dx + b'dy + h'dz - (x'Px / tau^2) dtau + dkappa  = -eta rt       (the tau row)
    dz + H ds                                                         = r
    tau dkappa + kappa dtau                                           = q

The affine direction has eta = 1, r = -z and q = -tau kappa. The correctors have eta = 0.
"""

import math
from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats, combinations, dot, norm
from smcp.kkt.program import Program
from smcp.kkt.protocol import Solution
from smcp.kkt.refinement import Done, Refined, Targets
from smcp.methods.interior.variables import Iterate, Variables
from smcp.methods.self_dual import parameters as p
from smcp.runtime import parallel


class Newton:
    """The system with dtau = 0 in place of the tau row."""

    homogeneous = False

    def __init__(self, program: Program, kkt: Refined, iterate: Iterate, negligible: Targets) -> None:
        self.program, self.kkt, self.iterate, self.negligible = program, kkt, iterate, negligible
        self.cone, self.point, self.scaling = program.cone, iterate.point, kkt.scaling
        self.solves_per_factorisation = kkt.solves_per_factorisation
        primal = math.hypot(norm(iterate.ry), norm(iterate.rz))
        self.targets = Targets(
            max(p.REFINEMENT * norm(iterate.rx), negligible.dual), max(p.REFINEMENT * primal, negligible.primal)
        )
        self._no_y = np.zeros(len(program.b))
        self.affine = self._affine()
        if program.cone.degree:  # else only the last direction is to come, with far tighter targets
            kkt.trust_if_accurate()

    def direction(self, r: Floats, q: float) -> Variables:
        bx = -self.program.G.transpose(r)
        return self._completed(self.kkt.reliably(lambda: self._solve(r, bx)), q, cancelled=0.0)

    def restoring(self, iterate: Iterate) -> Variables:
        """The direction that cancels the residuals of an iterate nearby, and keeps the complementarity."""
        return Variables(*self.kkt.refine(-iterate.rx, -iterate.ry, -iterate.rz, self.negligible), 0.0, 0.0)

    def descending(self) -> Variables:
        """The direction that cancels the complementarity, and keeps the residuals and tau."""
        return Variables(*self._solve(-self.iterate.point.z, self.iterate.Gz), 0.0, 0.0)

    def both(self, first: Callable[[], Done], second: Callable[[], Done]) -> tuple[Done, Done]:
        return self.kkt.reliably(lambda: parallel.both(first, second, self.kkt.seconds))

    def _affine(self) -> Variables:
        return Variables(*self.kkt.reliably(self._cancelling), 0.0, -self.iterate.point.kappa)

    def _completed(self, d: Solution, q: float, cancelled: float) -> Variables:
        return Variables(*d, 0.0, q / self.iterate.point.tau)

    def _cancelling(self) -> Solution:
        iterate = self.iterate
        rz = None if norm(iterate.rz) < p.UNSEEN * self.negligible.primal else -iterate.rz
        return self._solve(-iterate.point.z, iterate.Gz - iterate.rx, -iterate.ry, rz)

    def _solve(self, r: Floats, bx: Floats, by: Floats | None = None, bz: Floats | None = None) -> Solution:
        dx, dy, ds, dz = self.kkt.refine(bx, self._no_y if by is None else by, bz, self.targets)
        return Solution(dx, dy, ds, dz + r)


class HomogeneousNewton(Newton):
    """The whole system. Each direction is one with dtau = 0, plus the multiple theta of `tau_direction`.

    That one has dtau = tau, and zeros on the right of the first three rows and the fifth. The embedding is
    homogeneous, so it is the point itself plus a correction. This way c and h, whose terms would cancel, never enter.
    """

    homogeneous = True

    def _affine(self) -> Variables:
        point, P = self.iterate.point, self.program.P
        shrinking, affine = self.both(self._shrinking, self._cancelling)
        self.tau_direction = Solution(*combinations((1, affine), (1, shrinking), (1, point)))
        dx, product = affine.x + shrinking.x, point.tau * point.kappa
        curved = 0.0 if P is None else dot(dx, P.apply(dx))
        self.pivot = product + max(0.0, -dot(self.tau_direction.s, self.tau_direction.z)) + curved
        return self._completed(affine, -product, cancelled=self.iterate.gap + product)

    def _shrinking(self) -> Solution:
        """The direction with r = -H s."""
        point = self.iterate.point
        Hs = self.program.cone.image(self.kkt.scaling, point.s, point.z)
        return self._solve(-Hs, self.iterate.Gz if Hs is point.z else self.program.G.transpose(Hs))

    def _completed(self, d: Solution, q: float, cancelled: float) -> Variables:
        """The tau row gives theta, by the identity tau rt = s'z + tau kappa + x'rx - y'ry - z'rz."""
        iterate, (_, _, s, z, tau, kappa) = self.iterate, self.iterate.point
        change = dot(s, d.z) + dot(z, d.s) + dot(d.x, iterate.rx) - dot(d.y, iterate.ry) - dot(d.z, iterate.rz)
        theta = (q + cancelled + change) / self.pivot
        dx, dy, ds, dz = combinations((1, d), (theta, self.tau_direction))
        return Variables(dx, dy, ds, dz, theta * tau, q / tau - theta * kappa)
