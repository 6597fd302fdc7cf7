"""From a point that is nearly feasible to one that can be proved so.

The cone is convex, so a short step from the point towards an *anchor*, a feasible point well inside the cone, ends
inside it too. The first anchor is a guess. The others solve the problem with the cone shifted inwards.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from smcp.driver.solve import solve
from smcp.point import Point
from smcp.problem import Problem
from smcp.proof.data import Data
from smcp.proof.intervals import Unproved
from smcp.result import Result
from smcp.status import INFEASIBLE, Status
from smcp.verification.sides import Candidate, Side

# A step is measured by its loss: the share of the objective that it costs.
LEAST_LOSS = 1e-11  # which is tried if the next one succeeds
USUAL_LOSS = 1e-8  # a tenth of the default tolerance
SLIGHT_LOSS = 1.5e-7  # a step that costs more is shortened by bisection,
BISECTIONS = 5  # at most so many times
GUESSED_LOSS = 1e-4  # the most that is tried towards a guess
STEP_RANGE = 1e-6, 1e3  # of a step over its loss, for where the objective or its slope is about zero
FIRST_SHIFT = 1e-5  # of the depths: far above a solve's residual, and seldom more than the interior allows
SHIFT_FACTOR = 50  # from one shift to the next
LEAST_SHIFT = 1e-8  # less than this is lost in the residual
MARGIN = 1e-2  # the tolerance of a shifted solve, over its shift,
TIGHTEST = 1e-10  # but no less than double precision often reaches


class Solves:
    """The solver, for a limited number of calls. The user's settings come before those of a call."""

    def __init__(self, count: int, defaults: dict[str, Any], settings: dict[str, Any]) -> None:
        self.left = count
        self.made = 0
        self.defaults = defaults
        self.settings = settings

    def __call__(self, problem: Problem, tol: float, start: Point | None = None) -> Result:
        self.left -= 1
        self.made += 1
        result = solve(replace(problem, stated=None), **self.defaults | {"tol": tol, "start": start} | self.settings)
        if result.status == Status.INTERRUPTED:
            self.left = 0
        return result


class Search:
    """The least proved cost on one side. While that is infinite, `reason` says why."""

    def __init__(self, kind: type[Side], data: Data, is_warm: bool = False) -> None:
        self.kind = kind
        self.is_warm = is_warm  # whether the point is near enough to a solution for a solve to start from
        self.data = data
        self.cost = math.inf
        self.reason = ""
        self.loss = math.inf  # the cost less that of the point that it was found from
        self.side: Side | None = None
        self.anchor: Point | None = None
        self.shift = FIRST_SHIFT
        self.is_flat = False

    def begin_at(self, point: Point) -> None:
        """Try the point itself, and then the anchors that take no solve."""
        with self._attempt():
            side = self.side = self.kind(self.data, point)
            self.loss = self.cost - side.estimate(side.start)
            if self._proves(side, side.start):
                return
            if side.is_flat():
                self.is_flat = True
                raise Unproved("this side has no feasible point inside the cone")
            if self.anchor is not None:
                self._use(self.anchor)
            for guess in side.guesses():
                if self._approach(side, side.start, guess, is_proved=False):
                    return

    def solve_for_anchor(self, solves: Solves) -> None:
        """If the shifted problem is infeasible the next shift is less, and if its solution is too rough, more."""
        side = self.side
        if side is None or self.is_flat:
            return
        shift = self.shift
        with self._attempt():
            shifted = side.shifted(shift)
            if not (np.isfinite(shifted.c).all() and np.isfinite(shifted.h).all()):
                raise Unproved("the point is not finite, or its terms overflow")
            result = solves(shifted, max(MARGIN * shift, TIGHTEST), side.point if self.is_warm else None)
            is_too_far = result.status in INFEASIBLE or shift < FIRST_SHIFT
            self.shift = shift / SHIFT_FACTOR if is_too_far else shift * SHIFT_FACTOR
            if result.status in INFEASIBLE:
                excess = max(side.excess(result._point), 0.0)
                self.shift = min(self.shift, shift * excess / (1 + excess) / 2)  # half of what the ray allows
                self.is_flat = not self.shift >= LEAST_SHIFT
                raise Unproved("this side seems to have no feasible point inside the cone")
            self._use(side.unshifted(result._point, shift))

    def _use(self, anchor: Point) -> None:
        """The anchor's own sizes weight the corrections, as none of its entries is near zero."""
        assert self.side is not None
        inner = self.kind(self.data, anchor)
        if not self._proves(inner, inner.start):
            return
        self.anchor = anchor
        start = inner.candidate(self.side.point)
        if start is not None:
            self._approach(inner, start, inner.start, is_proved=True)

    def _approach(self, side: Side, start: Candidate, anchor: Candidate, is_proved: bool) -> bool:
        """Look for a short step towards an anchor that is proved, or only guessed. Returns whether there is one."""
        cost = side.estimate(start)
        slope = abs(side.estimate(anchor) - cost)
        ratio = min(max(abs(cost) / slope, STEP_RANGE[0]), STEP_RANGE[1]) if slope > 0 else 1.0

        def is_enough(loss: float) -> bool:
            """Whether this step is proved, or costs more than one that is."""
            candidate = start.towards(anchor, min(loss * ratio, 1.0))
            return side.estimate(candidate) >= self.cost or self._proves(side, candidate)

        if is_enough(USUAL_LOSS):
            is_enough(LEAST_LOSS)
            return True
        low = USUAL_LOSS
        high = GUESSED_LOSS
        if not is_enough(high):
            if not is_proved:
                return False
            low = high
            high = 1 / ratio
        for _ in range(BISECTIONS):
            if high <= SLIGHT_LOSS:
                break
            middle = math.sqrt(low * high)
            if is_enough(middle):
                high = middle
            else:
                low = middle
        return True

    def _proves(self, side: Side, candidate: Candidate) -> bool:
        with self._attempt():
            self.cost = min(self.cost, side.cost(candidate))
            if self.side is not None:
                self.loss = self.cost - self.side.estimate(self.side.start)
            return True
        return False

    @contextmanager
    def _attempt(self) -> Iterator[None]:
        try:
            yield
        except Unproved as failure:
            self.reason = str(failure)
        except MemoryError:
            self.reason = "the proof does not fit in memory"
