"""Minimise over V by sweeps or by the method of multipliers, and raise the rank until the slack is semidefinite."""

import math
from collections.abc import Iterator

import numpy as np

from chompack.arrays import Floats, norm
from smcp.algebra.factors import principal_axes
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank import rank, work
from smcp.methods.low_rank.duals import Duals
from smcp.methods.low_rank.factored import flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.sweeps import Sweeps
from smcp.methods.low_rank.trust_region import TrustRegion
from smcp.methods.protocol import Candidate, Stalled


def descend(
    minimiser: Sweeps | TrustRegion, duals: Duals, V: Floats, y: Floats, rng: np.random.Generator
) -> Iterator[Candidate | None]:
    """None is a chance to pause. It ends only if the sweeps cannot keep a balance."""
    data = minimiser.data
    tol = duals.tol
    by_sweeps = isinstance(minimiser, Sweeps)
    data.meter.count(work.SET_UP, V.shape[1])
    at = Lagrangian(data, V, y, 0.0)
    tolerance = p.FIRST_GRADIENT
    shortest = 0.0
    earlier_products = 0
    while True:
        # 1. The errors, with the least eigenvalue of S: from V alone, and by Lanczos steps if that may matter.
        if not math.isfinite(at.size):
            raise Stalled("the iterates left the range of floating-point numbers")
        V, lengths = principal_axes(at.V)
        length = norm(flat(at.V))
        least = rank.least_ritz_value(at)
        data.meter.count(work.REVIEW, V.shape[1])
        full = minimiser.products > 0 and lengths[-1] > max(p.FULL * lengths[0], p.STEADY * shortest)
        is_nearly_solved = duals.errors(at, least).worst <= p.NEARLY_SOLVED * tol
        products = minimiser.products - (0 if by_sweeps or is_nearly_solved else earlier_products)
        earlier_products = minimiser.products
        steps = min(p.LANCZOS_STEPS + products, p.MOST_LANCZOS_STEPS, 10 * data.order)
        if full or not by_sweeps or is_nearly_solved:
            least = min(least, (yield from rank.least_lanczos_value(at, steps)))
        errors = duals.errors(at, least)
        yield duals.candidate(at, least, errors)

        # 2. The rank.
        saddle = -least > (p.SADDLE if full else p.DEEP_SADDLE) * at.size / length
        if saddle and minimiser.products and V.shape[1] <= data.order and errors.worst > tol:
            if not full:
                V = rank.without_spare_columns(V, lengths, at.size / length)
            V = yield from rank.with_more_columns(at, V, lengths[: V.shape[1]], least, steps, rng)
            shortest = math.inf
            if not by_sweeps:  # a subproblem that ends before the new columns have grown meets the same saddle again
                tolerance = _tightened(tolerance, at, duals, p.SADDLE_FALL)
        else:
            V = rank.without_spare_columns(V, lengths, at.size / length)
            if not by_sweeps:
                V = rank.without_vanished_columns(V, lengths[: V.shape[1]])
            shortest = lengths[-1]
            tolerance = _tightened(tolerance, at, duals, p.FASTEST_FALL)

        # 3. The next V, and its multipliers.
        V = data.retract(V)
        at = yield from minimiser.advance(V, tolerance * (1 / data.unit + abs(at.primal)) / length)
        if at.pull and at.pull.weight < 0 and minimiser.products > p.BALANCE_PATIENCE:
            return
        yield None


def _tightened(tolerance: float, at: Lagrangian, duals: Duals, fastest_fall: float) -> float:
    """The next subproblem's, which follows the gap and the residual."""
    unmet = max(abs(at.primal - at.dual) / duals.size(at), norm(at.residual) / norm(flat(at.V)))
    wanted = max(unmet / p.AHEAD, tolerance / fastest_fall)
    return max(duals.tol / p.FINEST, min(tolerance, wanted))
