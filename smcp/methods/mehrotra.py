"""The step on symmetric cones: Mehrotra's predictor and corrector, the corrector repeated while that pays."""

from bisect import bisect
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from typing import NamedTuple

from chompack.arrays import Floats, combination, combinations
from smcp import parallel
from smcp.cones.protocol import ExteriorError, Frame
from smcp.methods.newton import Newton
from smcp.methods.variables import Position, Variables, combined

LEAST_CENTRING = 1e-4
SHORT_STEP = 0.1  # a shorter one is tried again with more centring and less of the second-order term
MORE, LESS = 1.6, 0.5  # the second weight to try for a further corrector, after 1 has helped or has not
ENOUGH = 1.05  # a direction that reaches this far needs no further corrector


class Scaled(NamedTuple):
    """What a direction does to the complementary pairs, with s and z in the frame."""

    s: Floats
    z: Floats
    tau: float
    kappa: float


def step(newton: Newton, position: Position) -> Position | None:
    """The further the affine direction could go, and the more it will be corrected, the less it is centred."""
    point, cone, repeats = position.point, newton.program.cone, _repeats(newton.kkt.solves_per_factorisation)
    line = Line(newton, cone.frame(position.slack, newton.kkt.scaling))
    affine = line.scaled(newton.affine, -line.frame.point)
    reach = min(1.0, line.reach(affine))
    sigma = max((1 - reach) ** (3 + repeats), LEAST_CENTRING)
    direction, length, cancelled = line.corrected(affine, sigma, 1.0, repeats)
    if length < SHORT_STEP:
        cautious = line.corrected(affine, max(sigma, 0.5), reach, repeats)
        direction, length, cancelled = max(cautious, (direction, length, cancelled), key=itemgetter(1))
    fraction = 0.8 + 0.199 * min(1.0, length)  # the shorter the step, the further it keeps from the boundary
    for a in _backtracking(min(1.0, fraction * length)):
        trial = combined((1, point), (a, direction))
        tests = partial(cone.interior, trial.s), partial(cone.contains_dual, trial.z)
        try:
            slack, interior = parallel.both(*tests, cone.seconds / 2)
        except ExteriorError:
            continue
        if interior:
            return Position(trial, slack, a * cancelled)
    return None


def _repeats(solves_per_factorisation: float) -> int:
    """The first further corrector saves about a sixth of the iterations, the second a tenth, the others less."""
    return bisect((1, 3, 8, 20), solves_per_factorisation) + 1


def _backtracking(a: float) -> Iterator[float]:
    """The reach is an estimate, and an inaccurate direction may not be the one that was measured."""
    for factor in (0.95, 0.8, 0.7, *[0.5] * 8):
        yield a
        a *= factor


class Line:
    """Directions from one point, where in the frame s and z are both v, and a direction has v o (ds + dz) given."""

    def __init__(self, newton: Newton, frame: Frame) -> None:
        self.newton, self.frame, self.point, self.cone = newton, frame, newton.iterate.point, newton.program.cone

    def scaled(self, d: Variables, total: Floats) -> Scaled:
        ds = self.frame.scaled(d.s)
        return Scaled(ds, total - ds, d.tau, d.kappa)

    def reach(self, d: Scaled) -> float:
        """The longest step that stays in the cones."""
        frame, point = self.frame, self.point
        s, z = parallel.both(lambda: frame.shrinkage(d.s), lambda: frame.shrinkage(d.z), self.cone.seconds / 2)
        return 1 / max(1e-3, s, z, -d.tau / point.tau, -d.kappa / point.kappa)

    def corrected(self, affine: Scaled, sigma: float, weight: float, repeats: int) -> tuple[Variables, float, float]:
        """A direction to the point with s o z = sigma mu e, its reach, and the fraction of the residuals in it.

        The term ds o dz is taken from the affine direction, and then from the best direction so far.
        """
        newton, point, v = self.newton, self.point, self.frame.point
        target, kept = sigma * point.mu(self.cone.degree), sigma if newton.homogeneous else 0.0
        r, q = self._aim(target, weight, affine)
        total = combination((1, r), (-kept, v))
        direction = combined((1 - kept, newton.affine), (1, self._solve(total, q - kept * point.tau * point.kappa)))
        scaled = self.scaled(direction, r - v)
        reach = self.reach(scaled)
        for _ in range(repeats):
            if reach > ENOUGH:
                break
            new_r, new_q = self._aim(target, 1.0, scaled)
            new_r -= r
            change = self._solve(new_r, new_q - q)
            weight, scaled, reach = self._best_blend(scaled, reach, self.scaled(change, new_r))
            if not weight:
                break
            direction = combined((1, direction), (weight, change))
            r, q = combination((1, r), (weight, new_r)), q + weight * (new_q - q)
        return direction, reach, 1 - kept

    def _aim(self, target: float, weight: float, d: Scaled) -> tuple[Floats, float]:
        return self.frame.quotient(target, weight, d.s, d.z), target - weight * d.tau * d.kappa

    def _solve(self, total: Floats, q: float) -> Variables:
        parallel.checkpoint()
        r = self.frame.unscaled(total)
        return self.newton.kkt.reliably(lambda: self.newton.direction(r, q))

    def _best_blend(self, d: Scaled, reach: float, change: Scaled) -> tuple[float, Scaled, float]:
        """The weight of the change, the sum and its reach."""

        def blend(weight: float) -> tuple[float, Scaled, float]:
            total = Scaled(*combinations((1, d), (weight, change)))
            return weight, total, self.reach(total)

        best = max((0.0, d, reach), blend(1.0), key=itemgetter(2))
        return best if best[2] > ENOUGH else max(best, blend(MORE if best[0] else LESS), key=itemgetter(2))
