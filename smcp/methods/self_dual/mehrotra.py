"""The step: Mehrotra's predictor and corrector, the corrector repeated while that pays."""

from bisect import bisect
from functools import partial
from itertools import accumulate
from operator import itemgetter, mul
from typing import NamedTuple, Protocol

from chompack.arrays import Floats, combination, combinations
from smcp.cones.product import Joint, Product
from smcp.cones.protocol import ExteriorError, ScaledSpace
from smcp.methods.interior.variables import Position, Variables, combined
from smcp.methods.self_dual import parameters as p
from smcp.runtime import parallel


class System(Protocol):
    """A Newton system at one point, factored, as `newton.py` writes it out."""

    cone: Product
    point: Variables
    scaling: Joint
    affine: Variables
    homogeneous: bool  # whether tau moves
    solves_per_factorisation: float

    def direction(self, r: Floats, q: float) -> Variables:
        """With eta = 0."""


class Scaled(NamedTuple):
    """What a direction does to the complementary pairs, with s and z in the scaled space."""

    s: Floats
    z: Floats
    tau: float
    kappa: float


def step(newton: System, position: Position, centring: bool = False) -> Position | None:
    """The further the affine direction could go, and the more it will be corrected, the less it is centred.

    A `centring` step keeps mu, and only goes back to the central path.
    """
    point, cone = position.point, newton.cone
    repeats = 1 + bisect(p.CORRECTORS, newton.solves_per_factorisation / (p.ROUGH_SOLVES if cone.rough else 1))
    enough = p.ENOUGH if repeats > 2 or not cone.rough else p.ROUGH_ENOUGH[position.shortest < p.SHORT_STEP]
    line = _Line(newton, cone.scaled_space(position.slack, point.z, newton.scaling))
    affine = line.scaled(newton.affine, -line.space.point)
    if centring:
        affine = Scaled(0 * affine.s, 0 * affine.z, 0.0, 0.0)
    longest = 0.0 if centring else min(1.0, line.max_step(affine))
    sigma = max((1 - longest) ** (p.CENTRING_POWER + (0 if cone.rough else repeats)), p.LEAST_CENTRING)
    direction, length, cancelled = line.corrected(affine, sigma, max(repeats, 2 * cone.rough), enough)
    # The step length rule: the shorter the way to the boundary, the further the step keeps from it.
    fraction = p.FRACTION + p.FRACTION_GAIN * min(1.0, length)
    for a in accumulate(p.BACKTRACKING, mul, initial=min(1.0, fraction * length)):
        trial = combined((1, point), (a, direction))
        tests = partial(cone.interior, trial.s), partial(cone.contains_dual, trial.z)
        try:
            slack, interior = parallel.both(*tests, cone.seconds / 2)
        except ExteriorError:
            continue
        if interior:
            return Position(trial, slack, a * cancelled, min(position.shortest, a * cancelled))
    return None


class _Line:
    """Directions from one point. In the scaled space s and z are both v, and a direction has v o (ds + dz) given."""

    def __init__(self, newton: System, space: ScaledSpace) -> None:
        self.newton, self.space, self.point, self.cone = newton, space, newton.point, newton.cone

    def scaled(self, d: Variables, total: Floats) -> Scaled:
        ds = self.space.scaled(d.s)
        return Scaled(ds, self.space.scaled_dual(d.z, total, ds), d.tau, d.kappa)

    def max_step(self, d: Scaled) -> float:
        """The longest step that stays in the cones."""
        space, point = self.space, self.point
        least = max(p.LEAST_INVERSE_STEP, -d.tau / point.tau, -d.kappa / point.kappa)
        s, z = partial(space.inverse_step, d.s), partial(space.inverse_dual_step, d.z)
        if parallel.splits(self.cone.seconds / 2):
            return 1 / max(least, *parallel.both(partial(s, least), partial(z, least), self.cone.seconds / 2))
        least = max(least, s(least))
        return 1 / max(least, z(least))

    def corrected(self, affine: Scaled, sigma: float, repeats: int, enough: float) -> tuple[Variables, float, float]:
        """A direction to the point with s o z = sigma mu e, its longest step, and its eta.

        The term ds o dz is taken from the affine direction, and then from the best direction so far.
        """
        newton, point, v = self.newton, self.point, self.space.point
        target, kept = sigma * point.mu(self.cone.degree), sigma if newton.homogeneous else 0.0
        r, q = self._aim(target, affine)
        total = combination((1, r), (-kept, v))
        direction = combined((1 - kept, newton.affine), (1, self._solve(total, q - kept * point.tau * point.kappa)))
        scaled = self.scaled(direction, r - v)
        longest = self.max_step(scaled)
        for _ in range(repeats):
            if longest > enough:
                break
            new_r, new_q = self._aim(target, scaled)
            new_r -= r
            change = self._solve(new_r, new_q - q)
            weight, scaled, longest = self._best_blend(scaled, longest, self.scaled(change, new_r), enough)
            if not weight:
                break
            direction = combined((1, direction), (weight, change))
            r, q = combination((1, r), (weight, new_r)), q + weight * (new_q - q)
        return direction, longest, 1 - kept

    def _aim(self, target: float, d: Scaled) -> tuple[Floats, float]:
        return self.space.quotient(target, 1.0, d.s, d.z), target - d.tau * d.kappa

    def _solve(self, total: Floats, q: float) -> Variables:
        parallel.checkpoint()
        return self.newton.direction(self.space.unscaled(total), q)

    def _best_blend(self, d: Scaled, longest: float, change: Scaled, enough: float) -> tuple[float, Scaled, float]:
        """The weight of the change, the sum and its longest step."""

        def blend(weight: float) -> tuple[float, Scaled, float]:
            total = Scaled(*combinations((1, d), (weight, change)))
            return weight, total, self.max_step(total)

        best = max((0.0, d, longest), blend(1.0), key=itemgetter(2))
        return best if best[2] > enough else max(best, blend(p.MORE if best[0] else p.LESS), key=itemgetter(2))
