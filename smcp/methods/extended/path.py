"""The iterates in double-double arithmetic, and their Newton systems as the self-dual method's loop asks for them."""

from chompack.arrays import Floats, dot
from smcp.methods.extended.arrays import Long
from smcp.methods.extended.newton import MOST_DIRECTIONS, LongNewton, LongPoint, LongSystem
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Variables
from smcp.methods.protocol import RoundedAway

BEYOND_ROUNDING = 1e-4  # times the tolerance: with a smaller gap, what keeps the errors up is rounding to double


class LongPath:
    """A `LocalSystem`. Its own points hold the matrices' plain entries, and the loop's those times `packing`."""

    unknowns = MOST_DIRECTIONS
    solves_per_factorisation = 2.0

    def __init__(self, system: LongSystem, first: Variables, packing: Floats, tol: float) -> None:
        self.system = system
        self.packing = packing
        self.tol = tol
        plain: tuple[Floats | float, ...] = first._replace(s=first.s / packing, z=first.z * packing)
        self.point = LongPoint.of(*map(Long.of, plain))
        self.newton: LongNewton | None = None

    def rounded(self, point: LongPoint) -> Variables:
        plain = point.rounded()
        return plain._replace(s=plain.s * self.packing, z=plain.z / self.packing)

    def factor(self, homogeneous: bool, iterate: Iterate) -> tuple[Variables, Variables]:
        """The point in local coordinates, and the affine direction."""
        self.newton = None  # its vectors are large
        self.newton = LongNewton(self.system, self.point, homogeneous)
        local = self.newton.point
        gap = dot(local.s, local.z) / local.tau / iterate.value_size
        if gap < BEYOND_ROUNDING * max(self.tol, 1e-16) and local.kappa < local.tau:
            raise RoundedAway("rounding the solution to double precision breaks the tolerance")
        return local, self.newton.affine

    def direction(self, r: Floats, q: float) -> Variables:
        assert self.newton is not None
        return self.newton.direction(r, q)

    def move(self, weights: Floats) -> Variables:
        """Along the directions of this iteration. Returns the new point, rounded."""
        assert self.newton is not None
        for weight, direction in zip(weights, self.newton.directions, strict=False):
            self.point = self.point.plus(weight, direction)
        if not self.newton.homogeneous:
            _, _, s, z, tau, _ = self.point
            self.point = self.point.with_kappa(s.dot(z) / self.system.program.cone.degree / tau)
        return self.rounded(self.point)
