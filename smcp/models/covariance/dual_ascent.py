"""A dense start for a pattern that has filled in, by block coordinate ascent on the dual.

The method is that of Banerjee, El Ghaoui and d'Aspremont (2008), and of Friedman, Hastie and Tibshirani (2008). A sweep
costs about one product with the Hessian, and it finds K's zeros in tens of sweeps where Newton's method takes thousands
of products. It proves nothing: its K is checked, and finished if need be, like any other.
"""

from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats
from smcp.models.covariance._kernels.regressions import Regressions
from smcp.models.covariance.correlations import Correlations
from smcp.models.covariance.costs import FLOP_SECONDS, TYPICAL_SAMPLES
from smcp.models.covariance.pattern import Pattern, entries_of
from smcp.models.covariance.penalties import Penalty
from smcp.models.covariance.restricted import Point, Restricted
from smcp.runtime import parallel
from smcp.runtime.memory import available_bytes

BYTES_AN_ENTRY = 64  # R, W and B, twice over
BAND = 64  # columns between two looks at the clock
INNER = 0.03  # a column is solved to this share of the last sweep's change, and of the least variance
FINAL = 1.0  # of the tolerance over K's largest entry: a W with less far to go usually gives a K that meets it
WINDOW = 25  # if so many sweeps do not reduce the change
SLOW = 0.7  # to this share, Newton's method is faster
ROUNDING = 1e-13  # a smaller change in a correlation is noise


def is_affordable(order: int) -> bool:
    return BYTES_AN_ENTRY * order**2 <= available_bytes()


def ascend(
    point: Point, correlations: Correlations, penalty: Penalty, tol: float, say: Callable[[str], None]
) -> Point | None:
    """A point that is better than this one, on a pattern of its own, or None."""
    order = point.problem.pattern.order
    bands = [slice(top, top + BAND) for top in range(0, order, BAND)]
    with parallel.wide(FLOP_SECONDS * TYPICAL_SAMPLES * order**2):
        R = correlations.whole()
    W, B, share = _start(point, R, penalty, bands)
    regressions = Regressions(W, B)
    variances = np.ones(order)
    tolerance = INNER * (min(penalty.typical, share or 1.0) or 1.0)
    changes: list[float] = []
    while not (_has_converged(changes, tol * variances.min()) or _is_slow(changes)):
        change = 0.0
        for rows in bands:
            parallel.checkpoint()
            weights = penalty.tile(rows, slice(None))
            change = max(change, regressions.update(rows.start, R[rows], weights, tolerance, variances))
        say(f"dense sweep: change {change:.1e}")
        if variances.min() > 0:
            changes.append(change)
            tolerance = min(tolerance, INNER * change, INNER * variances.min())
        elif tolerance > ROUNDING:  # an error beyond W's least eigenvalue has spoilt a column
            changes.clear()
            tolerance *= INNER**2
        else:
            return None
    found = _primal_point(R, B, variances, penalty)
    return found if found and found.objective < point.objective else None


def _has_converged(changes: list[float], tol: float) -> bool:
    """The changes fall geometrically, so those to come add up to the last times rate / (1 - rate)."""
    if len(changes) < 3:
        return bool(changes) and changes[-1] <= ROUNDING
    rate = max(changes[-1] / changes[-2], changes[-2] / changes[-3])
    return changes[-1] <= ROUNDING or changes[-1] * rate <= FINAL * tol * (1 - rate)


def _is_slow(changes: list[float]) -> bool:
    return len(changes) > 2 * WINDOW and min(changes[-WINDOW:]) > SLOW * min(changes[:-WINDOW])


def _start(point: Point, R: Floats, penalty: Penalty, bands: list[slice]) -> tuple[Floats, Floats, float]:
    """W on the way from R to the correlations of K^-1, as far as the weights allow; K's regressions; and how far."""
    pattern = point.problem.pattern
    order = pattern.order
    W = np.empty((order, order))
    for rows in bands:
        parallel.checkpoint()
        W[rows] = point.factor.solve(np.eye(order, len(W[rows]), -rows.start)).T
    deviations = np.sqrt(W.diagonal())
    W /= deviations
    W /= deviations[:, None]
    W -= R
    np.fill_diagonal(W, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = [np.fmin.reduce(penalty.tile(rows, slice(None)) / abs(W[rows]), None, initial=1.0) for rows in bands]
    W *= min(shares)
    W += R
    np.fill_diagonal(W, 1)
    B = np.zeros((order, order))
    values = np.where(pattern.is_diagonal, 0, -point.k / pattern.scale)
    diagonal = point.k[pattern.is_diagonal]
    B[pattern.row, pattern.col] = values / diagonal[pattern.row]
    B[pattern.col, pattern.row] = values / diagonal[pattern.col]
    return W, B, min(shares)


def _primal_point(R: Floats, B: Floats, variances: Floats, penalty: Penalty) -> Point | None:
    """Row j of K is (e_j - B[j]) / variances[j]. Mirror entries are averaged. It overwrites B."""
    order = len(R)
    np.fill_diagonal(B, -1)
    is_entry = B != 0
    keys = np.flatnonzero(np.triu(is_entry & is_entry.T))
    row, col = entries_of(keys, order)
    pattern = Pattern(keys, order)
    values = -(B[row, col] / variances[row] + B[col, row] / variances[col]) / 2
    return Restricted(pattern, R[col, row], penalty.at(row, col)).point(values * pattern.scale)
