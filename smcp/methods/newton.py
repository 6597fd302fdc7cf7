"""Newton directions of the homogeneous embedding."""

import math
import os

import numpy as np

from chompack.arrays import Floats, dot, norm
from smcp.kkt.protocol import Solution
from smcp.kkt.refinement import Refined, Targets
from smcp.methods.variables import Iterate, Variables
from smcp.program import Program

REFINEMENT = float(os.environ.get("REF", 1e-2))  # a direction's error, as a fraction of the residual that it is to cancel


class Newton:
    """Directions that cancel all or none of the linear residuals, with dz + H ds = r and tau dkappa + kappa dtau = q.

    The embedding is homogeneous, so each direction is one with dtau = 0 plus theta times `self.stretch`, which
    has dtau = tau and changes neither the residuals nor, as far as H s = z, the left-hand side dz + H ds. This
    way c and h, whose terms would cancel, never enter.
    """

    def __init__(self, program: Program, kkt: Refined, iterate: Iterate, negligible: Targets) -> None:
        self.program, self.kkt, self.iterate = program, kkt, iterate
        x, y, s, z, tau, kappa = iterate.point
        primal = math.hypot(norm(iterate.ry), norm(iterate.rz))
        self.targets = Targets(
            max(REFINEMENT * norm(iterate.rx), negligible.dual), max(REFINEMENT * primal, negligible.primal)
        )
        shrinking = self._fixed_tau(-z, iterate.Gz)
        self.affine_part = self._fixed_tau(-z, iterate.Gz - iterate.rx, -iterate.ry, -iterate.rz)
        dx = self.affine_part.x + shrinking.x
        dy, ds, dz = (a + b + own for a, b, own in zip(self.affine_part[1:], shrinking[1:], (y, s, z), strict=True))
        self.stretch = Solution(x + dx, dy, ds, dz)
        self.pivot = tau * kappa + max(0.0, -dot(ds, dz)) + (0 if program.P is None else dot(dx, program.P.apply(dx)))

    def affine(self) -> Variables:
        """Towards zero residuals and zero complementarity."""
        product = self.iterate.point.tau * self.iterate.point.kappa
        return self._free_tau(self.affine_part, -product, self.iterate.gap + product)

    def corrector(self, r: Floats, q: float) -> Variables:
        """A direction that leaves the residuals as they are."""
        return self._free_tau(self._fixed_tau(r, -self.program.G.transpose(r)), q, 0.0)

    def _fixed_tau(self, r: Floats, bx: Floats, by: Floats | None = None, bz: Floats | None = None) -> Solution:
        d = self.kkt.solve(bx, np.zeros(len(self.program.b)) if by is None else by, bz, self.targets)
        return d._replace(z=d.z + r)

    def _free_tau(self, d: Solution, q: float, cancelled: float) -> Variables:
        """Choose theta by the linearisation of s'z + tau kappa + x'rx - y'ry - z'rz, which is tau times the gap residual."""
        iterate, (_, _, s, z, tau, kappa) = self.iterate, self.iterate.point
        change = dot(s, d.z) + dot(z, d.s) + dot(d.x, iterate.rx) - dot(d.y, iterate.ry) - dot(d.z, iterate.rz)
        theta = (q + cancelled + change) / self.pivot
        dx, dy, ds, dz = (u + theta * v for u, v in zip(d, self.stretch, strict=True))
        return Variables(dx, dy, ds, dz, theta * tau, q / tau - theta * kappa)
