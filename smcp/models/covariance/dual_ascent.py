"""A dense start for a pattern that has filled in, by block coordinate ascent on the dual.

The method is that of Banerjee, El Ghaoui and d'Aspremont (2008), and of Friedman, Hastie and Tibshirani (2008). A sweep
costs about one product with the Hessian, and it finds K's zeros in tens of sweeps where Newton's method takes thousands
of products. It proves nothing: its K is checked, and finished if need be, like any other.
"""

import math

import numpy as np
from scipy.linalg import lapack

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
BAND = 64  # columns whose weights are formed together
INNER = 0.03  # a column is solved to this share of the last sweep's change, and of the least variance
FINAL = 1.0  # of the tolerance over K's largest entry: a W with less far to go usually gives a K that meets it
WINDOW = 25  # if so many sweeps do not reduce the change
SLOW = 0.7  # to this share, Newton's method is faster
ROUNDING = 1e-13  # a smaller change in a correlation is noise


def is_affordable(order: int) -> bool:
    return BYTES_AN_ENTRY * order**2 <= available_bytes()


class Ascent:
    """Row j of its K is (e_j - B[j]) / variances[j], with mirror entries averaged. That K need not be definite."""

    def __init__(self, correlations: Correlations, penalty: Penalty, tol: float, point: Point) -> None:
        pattern = point.problem.pattern
        self.penalty = penalty
        self.tol = tol
        self.bands = [slice(top, top + BAND) for top in range(0, pattern.order, BAND)]
        with parallel.wide(FLOP_SECONDS * TYPICAL_SAMPLES * pattern.order**2):
            self.R = correlations.whole()
        W, self.B, share = _start(point, self.R, penalty, self.bands)
        self.regressions = Regressions(W, self.B)
        self.variances = 1 / point.k[pattern.is_diagonal]
        self.tolerance = INNER * (min(penalty.typical, share or 1.0) or 1.0)
        self.change = math.inf  # the largest in W, in the last sweep
        self.changes: list[float] = []

    def sweep(self) -> bool:
        """Returns whether another should follow."""
        self.change = max(map(self._update, self.bands))
        least = self.variances.min()
        if least > 0:
            self.changes.append(self.change)
            self.tolerance = min(self.tolerance, INNER * self.change, INNER * least)
            return not (_has_converged(self.changes, self.tol * least) or _is_slow(self.changes))
        if self.tolerance <= ROUNDING:
            return False
        self.changes.clear()  # an error beyond W's least eigenvalue has spoilt a column
        self.tolerance *= INNER**2
        return True

    def objective_and_gap(self) -> tuple[float, float]:
        """As a `Point` has them, but without an ordering or an inverse. They are infinite unless K is definite."""
        if not self.variances.min() > 0:
            return math.inf, math.inf
        order = len(self.R)
        K = np.empty((order, order))
        linear = 0.0
        for rows in self.bands:
            K[rows] = self._rows(rows)
            paid = np.where(K[rows] != 0, self.penalty.tile(rows, slice(None)), 0)
            np.fill_diagonal(paid[:, rows], 0)
            linear += float(np.sum(self.R[rows] * K[rows] + paid * abs(K[rows])))
        with parallel.wide(FLOP_SECONDS * order**3 / 3):
            factor, failure = lapack.dpotrf(K.T, clean=False, overwrite_a=True)
        if failure:
            return math.inf, math.inf
        return linear - 2 * float(np.log(factor.diagonal()).sum()), linear - order

    def point(self) -> Point | None:
        """On a pattern of its own. None unless K is definite."""
        if not self.variances.min() > 0:
            return None
        order = len(self.R)
        is_entry = self.B != 0
        np.fill_diagonal(is_entry, True)
        keys = np.flatnonzero(np.triu(is_entry & is_entry.T))
        row, col = entries_of(keys, order)
        pattern = Pattern(keys, order)
        values = -(self.B[row, col] / self.variances[row] + self.B[col, row] / self.variances[col]) / 2
        values[pattern.is_diagonal] = 1 / self.variances
        return Restricted(pattern, self.R[col, row], self.penalty.at(row, col)).point(values * pattern.scale)

    def _update(self, rows: slice) -> float:
        parallel.checkpoint()
        weights = self.penalty.tile(rows, slice(None))
        return self.regressions.update(rows.start, self.R[rows], weights, self.tolerance, self.variances)

    def _rows(self, rows: slice) -> Floats:
        """Of K."""
        own = self.B[rows] / self.variances[rows, None]
        mirrored = self.B[:, rows].T / self.variances
        band = np.where((own != 0) & (mirrored != 0), -(own + mirrored) / 2, 0)
        np.fill_diagonal(band[:, rows], 1 / self.variances[rows])
        return band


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
