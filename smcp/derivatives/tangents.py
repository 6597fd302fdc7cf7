"""The linear system that changes of a solution obey, factored at a mu that is small enough to stand for zero.

At a central point the optimality conditions have the derivative

    P dx + A'dy + G'dz = -(dc + dP x + dA'y + dG'z),    A dx = db - dA x,    G dx + ds = dh - dG x,    dz + H ds = 0.

This is the KKT system, and it is its own adjoint. As mu falls its solution tends to the derivative of a unique and
strictly complementary solution. It grows as 1 / mu if the solution is not unique, and the path keeps a bend if the
solution is not strictly complementary.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, norm
from smcp.derivatives.centring import CENTRAL, Centring
from smcp.derivatives.forms import Form, Forms, Sides
from smcp.errors import InputError
from smcp.kkt.protocol import Solution
from smcp.point import Point
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import parallel
from smcp.status import Status

# Relative gaps. The derivative's error is about gap + eps / gap on a curved cone, and only the first on linear rows.
FIRST_GAPS = 1e-9, 1e-7  # the solver's own is kept if it lies between these
LEAST_GAP = 1e-11
LEAST_LINEAR_GAP = 1e-14
LOWER = 1e-2  # the factor from one gap to the next, while the derivative has not settled
SMOOTHED_GAPS = 1e-6, 1e-4, 1e-2  # where there is no derivative: the first at which the solves are accurate

STRAIGHT = 1e-3  # a path with less bend has settled,
KINKED = 0.05  # and one with more at the least gap is not strictly complementary
SUSPECT = 1e-6  # a relative response above this over mu may be one that grows as 1 / mu,
GROWTH = 0.5  # and is if it grows as this power of that at the least gap
INACCURATE = 1e-5  # a solve with a larger relative residual shows a singular matrix

NOT_UNIQUE = "the solution is not unique"
NOT_STRICT = "the solution is not strictly complementary"


class Probe(NamedTuple):
    """A typical change of the data that may change, and the size of the part of a solution that matters."""

    sides: Sides
    size: Callable[[Solution], float]


class Reading(NamedTuple):
    gap: float
    bend: float
    response: float  # the probe's solution over the point; infinite if the solve failed
    is_suspect: bool


class Tangents:
    """Its vectors lie on the rows of `form.cones`. `doubt` says why there may be no derivative, or is empty."""

    def __init__(
        self,
        problem: Problem,
        point: Point,
        probe: Callable[[Form, Solution], Probe],
        smoothing: float,
        forms: Forms,
    ) -> None:
        self.doubt = ""
        self.is_smoothed = smoothing > 0
        self._make_probe = probe
        self._take(forms.of(problem, point, independent=False))
        if not self._settle(smoothing):
            form = forms.of(problem, point, independent=True)
            if form.has_dropped:
                self._take(form)
            if not (form.has_dropped and self._settle(smoothing)):
                self._smooth(smoothing)
        self.mu = self._path.mu * self.form.unit
        self.point = self.form.outward(Solution(*self._path.iterate.point[:4]), None)
        del self._make_probe, self._probe

    @property
    def warning(self) -> str:
        return f"{self.doubt}, or nearly so, and may have no derivative: this is the smoothed one, at mu = {self.mu:.1e}"

    def solve(self, sides: Sides) -> Solution:
        with parallel.wide(self._centring.call_seconds):
            return self.form.outward(self._path.solve(*self.form.inward(sides))[0], sides)

    def refined_x(self) -> Floats:
        """That at the end of the path. Unless `is_smoothed`, it is far more accurate than the solver's."""
        return self.form.outward(self._path.end(), None).x

    def _take(self, form: Form) -> None:
        self.form = form
        self._centring = Centring(form)
        self._path = self._centring.path
        solution = form.outward(form.start, None)
        self._probe = self._make_probe(form, solution)
        self._size = self._probe.size(solution) or 1.0

    def _gap_of(self, smoothing: float) -> float:
        return smoothing / self.form.unit / self._centring.mu_of_unit_gap

    def _settle(self, smoothing: float) -> bool:
        """Go to the mu that was asked for, or lower it until the derivative stays the same. Else set `doubt`."""
        if smoothing:
            return self._centring.reach(max(self._gap_of(smoothing), LEAST_GAP)) and self._response() < math.inf
        cones = self.form.cones
        is_linear = cones.linear == len(cones.multiplicity)  # then z / s has its limit along any way to the solution
        tolerance = math.inf if is_linear else CENTRAL
        least = LEAST_LINEAR_GAP if is_linear else LEAST_GAP
        gap = min(max(self._centring.first_gap, FIRST_GAPS[0]), FIRST_GAPS[1])
        if not self._centring.reach(gap, tolerance):
            self.doubt = self.doubt or NOT_UNIQUE
            return False
        reading = self._read(gap)
        grows = reading.response == math.inf
        while (reading.bend > STRAIGHT or reading.is_suspect) and reading.response < math.inf and gap > 2 * least:
            gap = max(LOWER * gap, least)
            lower = self._read(gap) if self._centring.advance(gap, tolerance) else None
            if lower is None or lower.response == math.inf:
                grows = reading.is_suspect and (grows or lower is not None)
                if not self._centring.reach(reading.gap, tolerance):
                    grows = True
                break
            grows = lower.is_suspect and lower.response > reading.response * (reading.gap / gap) ** GROWTH
            reading = lower
        if grows or reading.bend > KINKED:
            self.doubt = NOT_UNIQUE if grows else NOT_STRICT
            return False
        return True

    def _read(self, gap: float) -> Reading:
        with parallel.wide(self._centring.call_seconds):
            response = self._response()
            return Reading(gap, self._path.bend(), response, response * self._path.mu > SUSPECT)

    def _response(self) -> float:
        sides = self._probe.sides
        d, error = self._path.solve(*self.form.inward(sides))
        return self._probe.size(self.form.outward(d, sides)) / self._size if error < INACCURATE else math.inf

    def _smooth(self, smoothing: float) -> None:
        self.is_smoothed = True
        self.doubt = self.doubt or NOT_UNIQUE
        for gap in SMOOTHED_GAPS:
            if self._centring.reach(max(gap, self._gap_of(smoothing))) and self._response() < math.inf:
                return
        raise InputError("no point of the central path has a KKT matrix that can be solved in double precision")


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


def length(*vectors: Floats) -> float:
    return math.hypot(*map(norm, vectors))
