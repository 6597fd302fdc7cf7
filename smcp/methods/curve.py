"""The step on cones that are not symmetric: along a curve, as far as a neighbourhood of the central path allows."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from chompack.arrays import Floats, combination, norm
from smcp import parallel
from smcp.cones.product import Product
from smcp.cones.protocol import Affine, ExteriorError
from smcp.methods.newton import Newton
from smcp.methods.variables import Position, Variables, combined

Found = TypeVar("Found")

SHORT_STEPS = (0.0, 0.001, 0.003, 0.008, 0.015, 0.023, 0.035, 0.05, 0.07, 0.1, 0.13, 0.17, 0.26, 0.37)
STEPS = (*SHORT_STEPS, 0.5, 0.62, 0.73, 0.82, 0.89, 0.94, 0.975, 0.993, 0.999)
FLOOR, CEILING = 0.15, 5.0  # the neighbourhood's bounds, over mu
WIDEST = 8
SHORTEST_CURVE = 0.1  # a shorter step along the curve is sought with less centring too
BEARABLE = 2  # centring may change the dual residual by this multiple of itself
BOOST, LONG_STEP = 0.8, 0.5  # the second-order term gains BOOST (1 - a) of itself; a shorter step is tried without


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
        floor = FLOOR * mu / slack_factor
        if not (point.tau > 0 and point.tau * point.kappa > floor / 2 > 0):
            return None
        try:
            return Position(point, cone.centred(point.s, point.z, floor, CEILING * mu * slack_factor), step, self.width)
        except ExteriorError:
            return None


def longest(
    cone: Product, attempt: Callable[[float], Found | None], guess: float, shortest: float = 0.0
) -> Found | None:
    """The result at the longest of STEPS that has one: gallop from the guess, then bisect, in pairs if that pays."""
    seconds = 2 * cone.seconds
    parts = 3 if parallel.splits(seconds) else 2
    best, bottom = None, bisect_left(STEPS, shortest)
    low, high, stride = bottom - 1, len(STEPS), 1
    centre = min(max(bisect_left(STEPS, guess), bottom), high - 1)
    window = centre - parts, centre + parts
    while high - low > 1:
        probes = sorted(
            {min(max(window[0] + (window[1] - window[0]) * k // parts, low + 1), high - 1) for k in range(1, parts)}
        )
        tasks = [partial(attempt, STEPS[k]) for k in probes]
        results = parallel.both(tasks[0], tasks[1], seconds) if len(tasks) == 2 else (tasks[0](),)
        for k, found in zip(probes, results, strict=True):
            if found is not None:
                best, low = found, k
        high = min([high, *(k for k in probes if k > low)])
        if best is None:
            window = high - parts * stride, high
        else:
            window = low, (low + parts * stride if high == len(STEPS) else high)
        stride *= 2
    return best


def step(newton: Newton, position: Position) -> Position | None:
    """The largest a with point + a affine + a^2 second order + (1 - a) centring in the neighbourhood.

    Where the path bends sharply the terms of higher order mostly point as the second does, so the curve takes
    more of that one. If no step fits, the centring is damped, and then the neighbourhood widened.
    """
    point, affine, cone, width = position.point, newton.affine, newton.program.cone, position.width
    second, centring = newton.both(partial(_second_order, newton, position), partial(_centring, newton, position))

    def on_curve(near: Neighbourhood, boost: float, centring: Variables, a: float) -> Position | None:
        terms = (1, point), (a, affine), ((1 + boost * (1 - a)) * a * a, second), (1 - a, centring)
        return near.admit(combined(*terms), a)

    for near in (Neighbourhood(cone, k) for k in range(max(width - 1, 0), min(width + 2, WIDEST))):
        found = longest(cone, partial(on_curve, near, BOOST, centring), position.step or 0.5, SHORTEST_CURVE)
        if found is None or found.step < LONG_STEP:
            further = SHORTEST_CURVE if found is None else STEPS[bisect_left(STEPS, found.step) + 1]
            found = longest(cone, partial(on_curve, near, 0, centring), further, further) or found
        if found:
            return found
        for damped in _dampings(newton, position, centring):
            if found := longest(cone, partial(on_curve, near, 0, damped), SHORTEST_CURVE / 2):
                return found
    return None


def _dampings(newton: Newton, position: Position, centring: Variables) -> Iterator[Variables]:
    """The centring direction, and then less and less of it.

    Keeping the residuals while n eigenvalues are centred can move one of them sqrt(n) times as far, and a damping that
    tames this centres nothing. So if the dual residual can bear it, z alone makes up the rest, which always fits.
    """
    yield centring
    (x, y, s, _, tau, _), (r, q) = position.point, _deviation(position, newton.program.cone.degree)
    if norm(newton.program.G.transpose(r)) < BEARABLE * norm(newton.iterate.rx):
        alone = Variables(0 * x, 0 * y, 0 * s, r, 0.0, q / tau)
        yield from (combined((damping, centring), (1 - damping, alone)) for damping in (0.3, 0.0))
    else:
        yield from (combined((damping, centring)) for damping in (0.5, 0.2, 0.05))


def _second_order(newton: Newton, position: Position) -> Variables:
    d = newton.affine
    affine = Affine(position.point.z, d.s, d.z, newton.pace)
    term = newton.program.cone.curvature(position.slack, newton.kkt.scaling, affine)
    return newton.direction(term, -d.tau * d.kappa)


def _centring(newton: Newton, position: Position) -> Variables:
    return newton.direction(*_deviation(position, newton.program.cone.degree))


def _deviation(position: Position, degree: int) -> tuple[Floats, float]:
    """What z, and the product of tau and kappa, lack to be central."""
    point, mu = position.point, position.point.mu(degree)
    return combination((mu, position.slack.inverse), (-1, point.z)), mu - point.tau * point.kappa
