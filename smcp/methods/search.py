"""Choose the next point: as far along the Newton directions as a neighbourhood of the central path allows."""

import os
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from smcp.cones.product import Joint, Product
from smcp.cones.protocol import ExteriorError
from smcp.methods.newton import Newton
from smcp.methods.variables import Variables, combined

Found = TypeVar("Found")
T = lambda name, default: float(os.environ.get(name, default))

STEPS = (0.0, 0.003, 0.015, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.57, 0.64, 0.7, 0.75, 0.8, 0.85, 0.89, 0.92, 0.95, 0.97, 0.985, 0.995, 0.999)
FLOOR_SYMMETRIC, FLOOR, CEILING = T("BS", 0.1), T("BETA", 0.25), T("GAM", 6.0)
WIDEST = 8
SHORTEST_LINE = T("SL", 0.2)  # a shorter step along the line means that the point needs centring


class Position(NamedTuple):
    point: Variables
    slack: Joint  # point.s, factored
    step: float  # the fraction of the residuals that the step here removed
    near: "Neighbourhood"


@dataclass(frozen=True)
class Neighbourhood:
    """The points at which no eigenvalue of the product of s and z is far below their mean mu.

    On a cone that is not symmetric none may be far above it either, for only then is the scaling point cheap.
    Each unit of width loosens both bounds threefold.
    """

    cone: Product
    width: int

    def admit(self, point: Variables, step: float) -> Position | None:
        cone, mu, slack_factor = self.cone, point.mu(self.cone.degree), 3.0**self.width
        floor = (FLOOR_SYMMETRIC if cone.symmetric else FLOOR) * mu / slack_factor
        if not (point.tau > 0 and point.tau * point.kappa > floor / 2 > 0):
            return None
        try:
            return Position(point, cone.centred(point.s, point.z, floor, CEILING * mu * slack_factor), step, self)
        except ExteriorError:
            return None


def longest(attempt: Callable[[float], Found | None], guess: float, shortest: float = 0.0) -> Found | None:
    """The result at the longest of STEPS that has one, found by galloping from a guess and then bisecting."""
    best, bottom = None, bisect_left(STEPS, shortest)
    low, high = bottom - 1, len(STEPS)
    k, stride = min(max(bisect_left(STEPS, guess), bottom), high - 1), 1
    while high - low > 1:
        found = attempt(STEPS[k])
        if found is None:
            high = k
        else:
            best, low = found, k
        if best is None:
            k = max(high - stride, bottom)
        elif high == len(STEPS):
            k = min(low + stride, high - 1)
        else:
            k = (low + high) // 2
        stride *= 2
    return best


def along_line(newton: Newton, position: Position) -> Position | None:
    """Mehrotra's rule, for symmetric cones: the further the affine direction could go, the less it is centred."""
    point, cone, affine = position.point, position.near.cone, newton.affine
    near = Neighbourhood(cone, max(position.near.width - 1, 0))

    def interior(a: float) -> float | None:
        trial = combined((1, point), (a, affine))
        return a if min(trial.tau, trial.kappa) > 0 and cone.contains_dual(trial.z) and cone.contains_dual(trial.s) else None

    reach = longest(interior, position.step or 0.5) or 0.0
    sigma = max((1 - reach) ** T("P", 2), 1e-4)
    direction = combined((1 - sigma, affine), (1, newton.corrector(centring=sigma, second_order=1)))
    return longest(lambda a: near.admit(combined((1, point), (a, direction)), a * (1 - sigma)), (1 + reach) / 2, SHORTEST_LINE)


def along_curve(newton: Newton, position: Position) -> Position | None:
    """The largest a with point + a affine + a^2 second order + (1 - a) centring in the neighbourhood.

    Failing that, a damped centring step, in a wider neighbourhood if need be.
    """
    point, affine, (cone, width) = position.point, newton.affine, (position.near.cone, position.near.width)
    centring, second = newton.corrector(centring=1), newton.corrector(second_order=1)
    for near in (Neighbourhood(cone, k) for k in range(max(width - 1, 0), min(width + 2, WIDEST))):

        def on_curve(a: float, near: Neighbourhood = near) -> Position | None:
            return near.admit(combined((1, point), (a, affine), (a * a, second), (1 - a, centring)), a)

        if found := longest(on_curve, position.step or 0.5):
            return found
        for damping in (0.6, 0.3, 0.1, 0.02):
            if found := near.admit(combined((1, point), (damping, centring)), 0.0):
                return found
    return None
