"""Newton directions of the homogeneous embedding."""

import math
import os
from functools import cached_property

import numpy as np

from chompack.arrays import Floats, combination, dot, norm
from smcp.cones.product import Joint
from smcp.cones.protocol import Affine
from smcp.kkt.protocol import Solution
from smcp.kkt.refinement import Refined, Targets
from smcp.methods.variables import Iterate, Variables
from smcp.program import Program

REFINEMENT = float(os.environ.get("REF", 1e-2))  # a direction's error, as a fraction of the residual that it is to cancel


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
        self.targets = Targets(max(REFINEMENT * norm(iterate.rx), negligible.dual), max(REFINEMENT * primal, negligible.primal))
        self.Hs = program.cone.image(kkt.scaling, s, z)
        rz = None if norm(iterate.rz) < 1e-3 * negligible.primal else -iterate.rz
        affine = self._fixed_tau(-z, iterate.Gz - iterate.rx, -iterate.ry, rz)
        shrinking = self._fixed_tau(-self.Hs, iterate.Gz if self.Hs is z else program.G.transpose(self.Hs))

        self.stretch = Solution(*(combination((1, u), (1, v), (1, w)) for u, v, w in zip((x, y, s, z), affine, shrinking, strict=True)))
        dx = affine.x + shrinking.x
        curved = 0.0 if program.P is None else dot(dx, program.P.apply(dx))
        self.pivot = tau * kappa + max(0.0, -dot(self.stretch.s, self.stretch.z)) + curved
        self.affine = self._free_tau(affine, -tau * kappa, cancelled=iterate.gap + tau * kappa)

    @cached_property
    def _curvature(self) -> Floats:
        point, affine = self.iterate.point, self.affine
        return self.program.cone.curvature(self.slack, self.kkt.scaling, Affine(point.z, self.Hs, affine.s, affine.z))

    def corrector(self, centring: float = 0.0, second_order: float = 0.0) -> Variables:
        """A mix of the direction to the central path and the affine direction's second-order term."""
        point, terms, q = self.iterate.point, [], 0.0
        if centring:
            mu = point.mu(self.program.cone.degree)
            terms += [(centring * mu, self.slack.inverse), (-centring, point.z)]
            q += centring * (mu - point.tau * point.kappa)
        if second_order:
            terms.append((second_order, self._curvature))
            q -= second_order * self.affine.tau * self.affine.kappa
        r = combination(*terms)
        return self._free_tau(self._fixed_tau(r, -self.program.G.transpose(r)), q, cancelled=0.0)

    def _fixed_tau(self, r: Floats, bx: Floats, by: Floats | None = None, bz: Floats | None = None) -> Solution:
        d = self.kkt.solve(bx, np.zeros(len(self.program.b)) if by is None else by, bz, self.targets)
        return d._replace(z=d.z + r)

    def _free_tau(self, d: Solution, q: float, cancelled: float) -> Variables:
        """Choose theta by linearising s'z + tau kappa + x'rx - y'ry - z'rz, which is tau times the gap's residual."""
        iterate, (_, _, s, z, tau, kappa) = self.iterate, self.iterate.point
        change = dot(s, d.z) + dot(z, d.s) + dot(d.x, iterate.rx) - dot(d.y, iterate.ry) - dot(d.z, iterate.rz)
        theta = (q + cancelled + change) / self.pivot
        dx, dy, ds, dz = (combination((1, u), (theta, v)) for u, v in zip(d, self.stretch, strict=True))
        return Variables(dx, dy, ds, dz, theta * tau, q / tau - theta * kappa)
