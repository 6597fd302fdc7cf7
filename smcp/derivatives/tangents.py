"""The linear system that changes of a solution obey, factored at a mu that is small enough to stand for zero.

At a central point the optimality conditions have the derivative

    P dx + A'dy + G'dz = -(dc + dP x + dA'y + dG'z),    A dx = db - dA x,    G dx + ds = dh - dG x,    dz + H ds = 0.

This is the KKT system, and it is its own adjoint. As mu falls its solution tends to the derivative of a unique and
strictly complementary solution. It grows as 1 / mu if the solution is not unique. If the solution is not strictly
complementary, the distance from it falls only as the root of mu.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, norm
from smcp.derivatives.centring import Centring
from smcp.derivatives.forms import Form, Forms, Sides
from smcp.errors import InputError
from smcp.kkt.protocol import Solution
from smcp.point import Point
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import parallel
from smcp.status import Status


class Regime(NamedTuple):
    """How far to go along the path. A gap is relative, as in `Centring`."""

    first_gaps: tuple[float, float]  # the solver's own is kept if it lies between these
    least_gap: float
    eccentricity: float  # the derivative's relative error is a fraction of it
    straight: float  # a squared distance from the solution above this times mu may be one of the order of mu
    settled: float  # the relative error that may be left in the derivative, to judge by its last change


# On a curved cone the derivative's error is about gap + eps / gap.
CURVED = Regime(first_gaps=(1e-9, 1e-7), least_gap=1e-11, eccentricity=3e-5, straight=1e-3, settled=1e-4)
# The error of `refined_x` is the eccentricity times the root of mu, which differences of it magnify.
PRECISE = CURVED._replace(eccentricity=1e-7)
# On linear rows it is about the gap, and z / s has its limit on any way to the solution. The eccentricity is for each
# row, and only keeps a slack and its multiplier from both vanishing unseen. Steps are cheap, so they go on.
LINEAR = Regime(first_gaps=(1e-12, 1e-10), least_gap=1e-14, eccentricity=2, straight=1e-5, settled=0)

LOWER = 1e-2  # the factor from one gap to the next, while the derivative has not settled
SMOOTHED_GAPS = 1e-6, 1e-4, 1e-2  # where there is no derivative: the first at which the solves are accurate

# What is read at a point of the path, in the program's units.
USUAL_SPEED = 30  # a distance from the solution within this times mu, for each slack, is that of a regular path
SUSPECT = 1e-5  # a relative response above this over mu may be one that grows as 1 / mu
POWER = 0.5  # of the ratio of two gaps. It lies halfway between a regular solution's change and a degenerate one's
INACCURATE = 1e-5  # a solve with a larger relative residual shows a singular matrix
ROUGHLY = 5e-2  # an eccentricity at which it shows whether a lower gap is needed
NOISY = 1e-4  # where rounding leaves a larger eccentricity, a lower gap would not make the derivative more accurate

NOT_UNIQUE = "the solution is not unique"
NOT_STRICT = "the solution is not strictly complementary"


class Probe(NamedTuple):
    """A typical change of the data that may change, and the part of a solution that matters, in the form's units."""

    sides: Sides
    observed: Callable[[Solution], Floats]


class Reading(NamedTuple):
    gap: float
    response: Floats  # to the probe
    bend: float  # the squared distance from the solution, over mu
    may_grow: bool
    may_bend: bool

    def doubt_after(self, earlier: "Reading") -> str:
        factor = (earlier.gap / self.gap) ** POWER
        if self.may_grow and norm(self.response) > factor * norm(earlier.response):
            return NOT_UNIQUE
        return NOT_STRICT if self.may_bend and factor * self.bend > earlier.bend else ""

    def error_after(self, earlier: "Reading") -> float:
        """Of the response, if that falls as mu does."""
        return norm(self.response - earlier.response) * self.gap / earlier.gap


class Tangents:
    """Its vectors lie on the rows of `form.cones`. `doubt` says why there may be no derivative, or is empty."""

    def __init__(
        self,
        problem: Problem,
        point: Point,
        probe: Callable[[Form, Solution], Probe],
        smoothing: float,
        forms: Forms,
        curved: Regime = CURVED,
    ) -> None:
        self._regime = curved
        if problem.cones.linear == len(problem.h):
            self._regime = LINEAR._replace(eccentricity=LINEAR.eccentricity * math.sqrt(len(problem.h)))
        self._take(forms.of(problem, point, independent=False), probe)
        self.doubt = doubt = self._go_to(smoothing) if smoothing else self._settle()
        if doubt and (form := forms.of(problem, point, independent=True)).has_dropped:
            self._take(form, probe)
            doubt = self._go_to(smoothing) if smoothing else self._settle()
        if doubt:
            self._smooth(smoothing)
        self.is_smoothed = bool(smoothing or doubt)
        self.mu = self._path.mu * self.form.unit
        self.point = self.form.point(Solution(*self._path.iterate.point[:4]))

    @property
    def warning(self) -> str:
        return f"{self.doubt}, or nearly so, and may have no derivative: this one is smoothed, with mu = {self.mu:.1e}"

    def solve(self, sides: Sides) -> Solution:
        with parallel.wide(self._centring.call_seconds):
            return self.form.outward(self._path.solve(*self.form.inward(sides))[0], sides)

    def refined_x(self) -> Floats:
        """That at the end of the path. Unless `is_smoothed`, it is far more accurate than the solver's."""
        return self.point.x + self._remainder.x

    def _take(self, form: Form, probe: Callable[[Form, Solution], Probe]) -> None:
        self.form = form
        self._centring = Centring(form)
        self._path = self._centring.path
        solution = form.point(form.start)
        self._probe = probe(form, solution)
        self._size = norm(self._probe.observed(solution)) or 1.0

    def _reach(self, smoothing: float, least_gap: float) -> bool:
        gap = smoothing / self.form.unit / self._centring.mu_of_unit_gap
        return self._centring.reach(max(gap, least_gap), CURVED.eccentricity)

    def _go_to(self, smoothing: float, least_gap: float = CURVED.least_gap) -> str:
        """Returns the doubt, if there is any."""
        return "" if self._reach(smoothing, least_gap) and self._response() is not None else NOT_UNIQUE

    def _smooth(self, smoothing: float) -> None:
        """If no solve is accurate, the probe has no solution, but changes that have one may still be found."""
        if all(self._go_to(smoothing, gap) for gap in SMOOTHED_GAPS) and not self._reach(smoothing, SMOOTHED_GAPS[0]):
            raise InputError("no point of the central path has a KKT matrix that can be solved in double precision")

    def _settle(self) -> str:
        """Lower mu until the derivative stays the same. Returns the doubt, if it does not."""
        centring = self._centring
        (lowest, highest), least, tolerance, _, settled = self._regime
        gap = min(max(centring.first_gap, lowest), highest)
        reading = self._first_reading(gap)
        if reading is None:
            return NOT_UNIQUE
        doubt = NOT_UNIQUE if reading.may_grow else NOT_STRICT if reading.may_bend else ""
        while (reading.may_grow or reading.may_bend) and gap > 2 * least:
            if not doubt and self._path.eccentricity > max(NOISY, tolerance):
                break
            gap = max(LOWER * gap, least)
            lower = self._read(gap) if centring.advance(gap, tolerance) else None
            if lower is None:
                return doubt or ("" if centring.reach(reading.gap, tolerance) else NOT_UNIQUE)
            doubt = lower.doubt_after(reading)
            if not doubt and lower.error_after(reading) <= settled * norm(lower.response):
                break
            reading = lower
        return doubt

    def _first_reading(self, gap: float) -> Reading | None:
        """On a chordal cone the last centring steps are dear, and wasted if the gap is to be lowered."""
        tolerance = self._regime.eccentricity
        if self._centring.cone.rough:
            reading = self._read(gap) if self._centring.reach(gap, ROUGHLY) else None
            if reading is None or reading.may_grow or reading.may_bend:
                return reading
        return self._read(gap) if self._centring.reach(gap, tolerance) else None

    def _read(self, gap: float) -> Reading | None:
        """None if the matrix is singular."""
        response = self._response()
        if response is None:
            return None
        with parallel.wide(self._centring.call_seconds):
            self._remainder = self.form.outward(self._path.remainder(), None)
        mu = self._path.mu
        bend = norm(self._probe.observed(self._remainder)) ** 2 / mu if mu else 0.0
        usual = USUAL_SPEED**2 * mu * self._centring.cone.degree
        if self._centring.cone.rough:  # a point off the path is so much further from the solution
            usual += self._path.eccentricity**2
        may_grow = norm(response) * mu > SUSPECT * self._size
        return Reading(gap, response, bend, may_grow, may_bend=bend > self._regime.straight + usual)

    def _response(self) -> Floats | None:
        sides = self._probe.sides
        with parallel.wide(self._centring.call_seconds):
            d, error = self._path.solve(*self.form.inward(sides))
        return self._probe.observed(self.form.outward(d, sides)) if error < INACCURATE else None


def check_is_optimal(result: Result) -> None:
    if result.status != Status.OPTIMAL:
        raise InputError(f"only an optimal solution has a derivative, and the status is {str(result.status)!r}")


def checked_smoothing(smoothing: object) -> float:
    if not (isinstance(smoothing, Real) and 0 <= float(smoothing) < math.inf):
        raise InputError(f"smoothing must be a number, 0 or more, not {smoothing!r}")
    return float(smoothing)


def noise(size: int) -> Floats:
    """Numbers of size 1 that no data is aligned with, and that are the same each time."""
    return np.sqrt(12) * (np.arange(1.0, size + 1) ** 1.5 * math.pi % 1 - 0.5)
