"""Trust regions on the spheres, with a rank that follows the solution's.

Columns that have become short are dropped at once. That matters where there is no strict complementarity, as in exact
phase retrieval: a spare column then vanishes sublinearly, while at the right rank the convergence is quadratic.

A factorisation is rented before it is bought. Once the products since the last one have cost as much as another, the
slack is factored with the least shift that makes it definite. A shift far beyond the gradient shows a saddle point,
and the rank rises. Either way the inverse is the preconditioner from then on.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from chompack.arrays import Floats, dot
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import rank
from smcp.methods.low_rank.dense.cost import DenseCost, parts
from smcp.methods.low_rank.dense.inverse import Inverse
from smcp.methods.low_rank.dense.iterate import Iterate
from smcp.methods.low_rank.duals import ADVICE
from smcp.methods.low_rank.factored import flat
from smcp.methods.low_rank.steihaug import judged, superlinear, truncated_step
from smcp.methods.low_rank.work import Pausing
from smcp.methods.protocol import Candidate, Estimate, Stalled


class DenseStaircase:
    def __init__(self, cost: DenseCost, tol: float) -> None:
        self.cost = cost
        self.tol = tol
        self.rng = np.random.default_rng(0)
        self.radius = math.sqrt(cost.order) / 8
        self.short = p.FULL  # a column goes if it is below this fraction of the longest
        self.inverse: Inverse | None = None
        self.shift = 0.0  # of the latest factorisation
        self.rent = 0.0  # the work of the steps since then
        self.has_climbed = False

    def iterations(self, start: Floats | None) -> Iterator[Candidate | None]:
        """From this factor of the problem's X, if there is one. None is a chance to pause."""
        at = Iterate(self.cost, self._first_factor(start))
        refactored = None
        while True:
            if not math.isfinite(at.slope):
                raise Stalled("the iterates left the range of floating-point numbers")
            at = self._without_short_columns(at)
            allowed = p.LEAST_SHIFT * self.tol * self._size(at) / self.cost.order
            is_stationary = at.slope <= p.NEARLY_SOLVED * allowed
            is_proved = is_stationary and self.cost.factor(at.multipliers, allowed) is not None
            yield self._candidate(at, allowed, is_proved)
            if at is not refactored and (is_stationary or self.rent > self._price_of_an_inverse):
                at = refactored = self._refactored(at, allowed)
                yield None
            at = yield from self._descend(at)

    def _first_factor(self, start: Floats | None) -> Floats:
        if start is None:
            return self.cost.random(self.rng, min(rank.first_rank(self.cost.order), self.cost.order))
        V = self.cost.lowered(start)
        return V + p.START_NOISE * self.rng.standard_normal(V.shape)

    def _size(self, at: Iterate) -> float:
        """The denominator of the gap, in the method's units. It is the componentwise error's if that is smaller."""
        unit = self.cost.unit
        return min(1 / unit + 2 * abs(self.cost.problem.offset / unit - at.value), 1 + 2 * abs(at.value))

    @property
    def _price_of_an_inverse(self) -> float:
        prices = self.cost.prices
        return p.SHIFTS_TRIED * prices.factorisation + prices.inversion

    def _candidate(self, at: Iterate, allowed: float, is_proved: bool) -> Candidate:
        """The multipliers are lowered by a shift, which the gap pays for. Unless it is proved, it is a guess."""
        cost = self.cost
        shift = allowed if is_proved else max(at.slope, p.NEARLY_SOLVED * allowed / p.LEAST_SHIFT)
        price = shift * cost.order
        value = cost.problem.offset - cost.unit * at.value
        errors = Estimate(value + cost.unit * price, value, 0.0, 0.0, min(price / self._size(at), 1.0))
        phase = "at a higher rank" if self.has_climbed else ""
        self.has_climbed = False
        return Candidate(errors, partial(cost.point, at.V, at.multipliers - shift), phase=phase, advice=lambda: ADVICE)

    def _descend(self, at: Iterate) -> Pausing[Iterate]:
        """One step. Its conjugate gradients stop once they have earned a new factorisation."""
        meter = self.cost.meter
        size = self._size(at)
        precondition = np.asarray if self.inverse is None else self.inverse.on_tangent_space(at)
        product = self.cost.prices.product(at.V.shape[1]) * (1 if self.inverse is None else 3)
        most = max(math.ceil(self._price_of_an_inverse / product), p.LEAST_PRODUCTS)
        if self.radius == math.inf:  # the norm is new
            self.radius = 2 * math.sqrt(abs(dot(flat(at.gradient), flat(precondition(at.gradient)))))
        before = meter.work
        step = yield from truncated_step(at, self.radius, partial(superlinear, size), precondition, most)
        trial = Iterate(self.cost, at.V + step.change)
        self.rent += meter.work - before
        rounding = 1e-13 * size + p.ROUNDING * self.cost.order
        is_taken, self.radius = judged(step, at.fall_to(trial), rounding, min(self.radius, 2 * step.length))
        return trial if is_taken else at

    def _without_short_columns(self, at: Iterate) -> Iterate:
        left, lengths, _ = at.axes
        is_long = lengths > self.short * lengths[0]
        return at if is_long.all() else Iterate(self.cost, parts(left[:, is_long] * lengths[is_long]))

    def _refactored(self, at: Iterate, allowed: float) -> Iterate:
        """Make the inverse anew. Returns a point of a higher rank if this is a saddle point, and else the same."""
        self.inverse = None
        self.shift = max(allowed, at.slope, self.shift / 16)
        while (factor := self.cost.factor(at.multipliers, self.shift)) is None:
            self.shift *= 4
        self.inverse = Inverse(self.cost, factor)
        self.rent = 0.0
        self.radius = math.inf
        is_saddle = self.shift > max(4 * p.DENSE_SADDLE * at.slope, allowed)
        return self._with_more_columns(at, self.inverse) if is_saddle else at

    def _with_more_columns(self, at: Iterate, inverse: Inverse) -> Iterate:
        """The slack's negative eigenvectors, at the length that lowers the value most. They are never short."""
        left, lengths, _ = at.axes
        count = min(math.ceil(p.GROWTH * len(lengths)) + 1, self.cost.order - len(lengths))
        if not count:
            return at
        values, U = inverse.lowest_eigenvectors(at, self.cost.random(self.rng, count))
        U = U[:, values < min(-p.DENSE_SADDLE * at.slope, values[0] / 10)]
        if not U.size:
            return at
        best = at
        fraction = 1.0
        while fraction > p.VANISHED:
            trial = Iterate(self.cost, parts(np.hstack([left * lengths, p.ESCAPE * fraction * lengths[0] * U])))
            if best is not at and trial.value >= best.value:
                break
            best = trial if trial.value < best.value else best
            fraction *= p.ESCAPE
        self.short = min(self.short, fraction / 10)
        self.has_climbed = True
        return best
