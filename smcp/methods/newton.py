"""Newton directions of the homogeneous embedding."""

import math
from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats, combination, dot, norm
from smcp import parallel
from smcp.cones.product import Joint
from smcp.cones.protocol import Affine
from smcp.kkt.protocol import Solution
from smcp.kkt.refinement import Done, Refined, Targets
from smcp.methods.variables import Iterate, Variables
from smcp.program import Program

REFINEMENT = 1e-2  # a direction's error, as a fraction of the residual that it is to cancel


class Newton:
    """Directions that cancel all or none of the linear residuals, with dz + H ds = r and tau dkappa + kappa dtau = q.

    Each is a direction with dtau = 0 plus theta times the stretch, which has dtau = tau and changes neither the
    residuals nor dz + H ds. The embedding is homogeneous, so the stretch is the point itself plus a correction.
    This way c and h, whose terms would cancel, never enter.
    """

    def __init__(self, program: Program, kkt: Refined, iterate: Iterate, slack: Joint, negligible: Targets) -> None:
        self.program, self.kkt, self.iterate, self.slack = program, kkt, iterate, slack
        x, y, s, z, tau, kappa = iterate.point
        primal = math.hypot(norm(iterate.ry), norm(iterate.rz))
        self.targets = Targets(
            max(REFINEMENT * norm(iterate.rx), negligible.dual), max(REFINEMENT * primal, negligible.primal)
        )
        rz = None if norm(iterate.rz) < 1e-3 * negligible.primal else -iterate.rz
        shrinking, affine = self._both(
            self._shrinking, lambda: self._fixed_tau(-z, iterate.Gz - iterate.rx, -iterate.ry, rz)
        )

        self.stretch = Solution(
            *(combination((1, u), (1, v), (1, w)) for u, v, w in zip((x, y, s, z), affine, shrinking, strict=True))
        )
        self._parts = affine, shrinking
        dx = affine.x + shrinking.x
        curved = 0.0 if program.P is None else dot(dx, program.P.apply(dx))
        self.pivot = tau * kappa + max(0.0, -dot(self.stretch.s, self.stretch.z)) + curved
        self.affine = self._free_tau(affine, -tau * kappa, cancelled=iterate.gap + tau * kappa)

    def corrector(self, centring: float) -> Variables:
        """The affine direction's second-order term, plus this much of the direction to the central path."""
        return self.kkt.reliably(lambda: self._corrector(centring, True))

    def correctors(self) -> tuple[Variables, Variables]:
        """The second-order term, and the direction to the central path."""
        return self._both(lambda: self._corrector(0, True), lambda: self._corrector(1, False))

    def restoring(self) -> Variables:
        """The direction that cancels the residuals and keeps tau and the complementarity."""
        dx, dy, ds, dz = (u - v for u, v in zip(*self._parts, strict=True))
        return Variables(dx, dy, ds, dz, 0.0, 0.0)

    def _both(self, first: Callable[[], Done], second: Callable[[], Done]) -> tuple[Done, Done]:
        return self.kkt.reliably(lambda: parallel.both(first, second, self.kkt.seconds))

    def _shrinking(self) -> Solution:
        """The direction with r = -H s."""
        point = self.iterate.point
        self.Hs = self.program.cone.image(self.kkt.scaling, point.s, point.z)
        return self._fixed_tau(-self.Hs, self.iterate.Gz if self.Hs is point.z else self.program.G.transpose(self.Hs))

    def _corrector(self, centring: float, second_order: bool) -> Variables:
        point, affine, cone, terms, q = self.iterate.point, self.affine, self.program.cone, [], 0.0
        if centring:
            mu = point.mu(cone.degree)
            terms += [(centring * mu, self.slack.inverse), (-centring, point.z)]
            q += centring * (mu - point.tau * point.kappa)
        if second_order:
            terms.append(
                (1, cone.curvature(self.slack, self.kkt.scaling, Affine(point.z, self.Hs, affine.s, affine.z)))
            )
            q -= affine.tau * affine.kappa
        r = combination(*terms)
        return self._free_tau(self._fixed_tau(r, -self.program.G.transpose(r)), q, cancelled=0.0)

    def _fixed_tau(self, r: Floats, bx: Floats, by: Floats | None = None, bz: Floats | None = None) -> Solution:
        d = self.kkt.refine(bx, np.zeros(len(self.program.b)) if by is None else by, bz, self.targets)
        return d._replace(z=d.z + r)

    def _free_tau(self, d: Solution, q: float, cancelled: float) -> Variables:
        """Choose theta by linearising s'z + tau kappa + x'rx - y'ry - z'rz, which is tau times the gap's residual."""
        iterate, (_, _, s, z, tau, kappa) = self.iterate, self.iterate.point
        change = dot(s, d.z) + dot(z, d.s) + dot(d.x, iterate.rx) - dot(d.y, iterate.ry) - dot(d.z, iterate.rz)
        theta = (q + cancelled + change) / self.pivot
        dx, dy, ds, dz = (combination((1, u), (theta, v)) for u, v in zip(d, self.stretch, strict=True))
        return Variables(dx, dy, ds, dz, theta * tau, q / tau - theta * kappa)
