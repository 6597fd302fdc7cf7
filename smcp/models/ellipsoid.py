"""Minimum-volume ellipsoids and D-optimal designs, by the Frank-Wolfe method with away steps (Todd, 2007)."""

import math
import time
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import special
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, Indices
from smcp.builders.inputs import Data
from smcp.errors import InputError, explains_memory
from smcp.models.arguments import matrix
from smcp.models.dense import Cholesky, gram, squared_lengths, times
from smcp.models.solution import Solution
from smcp.models.span import Span
from smcp.settings import Settings
from smcp.status import Status

MAX_ITERATIONS = 1_000_000
ROUNDING = 1e-14  # no step can reduce a smaller error


@dataclass(frozen=True, eq=False, repr=False)
class Design(Solution):
    """A weight for each point. They add up to 1, and most are zero."""

    weights: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Ellipsoid(Design):
    """{x : (x - centre)' H (x - centre) <= 1}. The points with positive weights hold it in place."""

    centre: Floats
    H: Floats

    @property
    def log_volume(self) -> float:
        half = len(self.centre) / 2
        return self.objective / 2 + half * math.log(math.pi) - float(special.gammaln(half + 1))


@explains_memory("give it less data")
def enclosing_ellipsoid(
    points: Data,
    central: bool = False,
    *,
    tol: float = 1e-7,
    max_iterations: int = MAX_ITERATIONS,
    time_limit: float | None = None,
) -> Ellipsoid:
    """The ellipsoid of least volume around the rows of `points`, centred at the origin if `central`.

    Minimise -log det H subject to (x - centre)' H (x - centre) <= 1 for each point x. It is an `InputError` if the
    points do not span. The solution has `centre`, `H`, `log_volume` and the dual `weights`. Its ellipsoid holds every
    point, whatever the status.

    The method is Frank-Wolfe with away steps, from Kumar and Yildirim's start, for up to a million iterations by
    default. Each is a rank-one update and one product of the points with a vector, and points that can no longer matter
    are set aside. Many points near the boundary, as on a fine grid, make the last digits slow.

    `error` is the furthest that a point's variance is above its optimal bound, or that of a point with weight below it,
    relative to the bound. In dimension n, the objective is within about n times that of the optimum.
    """
    if not isinstance(central, Integral | np.bool_):
        raise InputError(f"central must be True or False, not {central!r}")
    X, limits = matrix(points, "points"), Settings(tol=tol, max_iterations=max_iterations, time_limit=time_limit)
    n, origin = X.shape[1], np.zeros(X.shape[1]) if central else X.mean(axis=0)
    X = X - origin
    span = Span(X) if central else Span(np.column_stack([X, np.ones(len(X))]), np.append(origin, 0))
    if (rank := len(span.kept) - (not central)) < n:
        flat = "a subspace" if central else "an affine subspace"
        raise InputError(f"the points do not span: they lie in {flat} of dimension {rank}, not {n}")
    u, status, iterations, error = _optimal_weights(span.basis, limits)
    shift = np.zeros(n) if central else times(X.T, u)
    X -= shift
    R = _root(X, u)
    inverse = lapack.dtrtri(R)[0]
    radius = squared_lengths(blas.dtrmm(1.0, inverse, X.T, trans_a=1).T).max()
    objective = _log_determinant(R) + n * math.log(radius)
    return Ellipsoid(status, objective, iterations, error, "", u, origin + shift, times(inverse, inverse.T) / radius)


@explains_memory("give it less data")
def d_optimal_design(
    points: Data, *, tol: float = 1e-7, max_iterations: int = MAX_ITERATIONS, time_limit: float | None = None
) -> Design:
    """Maximise log det(sum weights[i] x[i] x[i]') over the rows x[i] of `points`: the central ellipsoid's dual.

    The solution has `weights`, which are nonnegative and add up to 1. The points, the method and `error` are as in
    `enclosing_ellipsoid`.
    """
    X, limits = matrix(points, "points"), Settings(tol=tol, max_iterations=max_iterations, time_limit=time_limit)
    span = Span(X)
    if (rank := len(span.kept)) < X.shape[1]:
        raise InputError(f"the points do not span: they lie in a subspace of dimension {rank}, not {X.shape[1]}")
    u, status, iterations, error = _optimal_weights(span.basis, limits)
    return Design(status, _log_determinant(_root(X, u)), iterations, error, "", u)


def _optimal_weights(X: Floats, limits: Settings) -> tuple[Floats, Status, int, float]:
    """Weights under which no point has a variance above n (1 + tol), and none with weight one below n (1 - tol).

    The variance of x is x' M^-1 x, where M = X' diag(u) X. Between rounds of steps it is computed afresh, and points
    that cannot have weight in the end are set aside. The last check is on all of them.
    """
    (m, n), X = X.shape, np.ascontiguousarray(X)
    deadline = math.inf if limits.time_limit is None else time.perf_counter() + limits.time_limit
    u, live, points, iterations = np.zeros(m), np.arange(m), X, 0
    u[_kumar_yildirim(X)] = 1
    while True:
        u[live] = weights = u[live] / u[live].sum()
        held = weights > 0
        root = lapack.dtrtri(Cholesky(gram(points[held], weights[held])).L, lower=1)[0]
        variances = squared_lengths(blas.dtrmm(1.0, root, points.T, lower=1).T)
        error = float(max(variances.max() / n - 1, 1 - variances[held].min() / n))
        if status := _status(error, iterations, limits, deadline):
            if len(live) == m:
                return u, status, iterations, error
            live, points = np.arange(m), X
            continue
        needed = held | (variances >= _least_useful(variances.max(), n))
        if np.count_nonzero(needed) < 0.9 * len(live):
            live, points, weights, variances = live[needed], points[needed], weights[needed], variances[needed]
        steps = min(max(2 * n, min(iterations + 10, 2000)), _most(limits) - iterations)
        iterations += _descend(points, weights, gram(root), variances, steps, max(limits.tol, ROUNDING), deadline)
        u[live] = weights


def _most(limits: Settings) -> int:
    return MAX_ITERATIONS if limits.max_iterations is None else limits.max_iterations


def _status(error: float, iterations: int, limits: Settings, deadline: float) -> Status | None:
    if error <= limits.tol:
        return Status.OPTIMAL
    if error <= ROUNDING:
        return Status.INACCURATE
    if iterations >= _most(limits):
        return Status.ITERATION_LIMIT
    return Status.TIME_LIMIT if time.perf_counter() >= deadline else None


def _descend(X: Floats, u: Floats, inverse: Floats, variances: Floats, steps: int, tol: float, deadline: float) -> int:
    """Change one weight at a time, the one whose variance is furthest from n, by the best amount. Returns the count.

    The weights are not divided by their total, so M^-1 and the variances need only their rank-one updates. The
    variances only choose the point, so the product that updates them reads a copy of X in single precision.
    """
    n, total, idle, coarse = X.shape[1], 1.0, np.where(u > 0, 0, np.inf), X.T.astype(np.float32)
    for step in range(steps):
        toward, away = variances.argmax(), (variances + idle).argmin()
        excess, deficit = total * variances[toward] - n, n - total * variances[away]
        if step and (max(excess, deficit) <= n * tol or time.perf_counter() >= deadline):
            return step
        i = toward if excess > deficit else away
        g = blas.dsymv(1.0, inverse, X[i], lower=1)
        variances[i] = variance = blas.ddot(X[i], g)
        change = max((total * variance - n) / ((n - 1) * variance), -u[i]) if total * variance > 1 else -u[i]
        factor = -change / (1 + change * variance)
        blas.dsyr(factor, g, lower=1, a=inverse, overwrite_a=1)
        products = blas.sgemv(1.0, coarse, g, trans=1)
        blas.daxpy(np.square(products, dtype=float), variances, a=factor)
        u[i] += change
        total, idle[i] = total + change, 0 if u[i] > 0 else np.inf
    return steps


def _kumar_yildirim(X: Floats) -> Indices:
    """n points, each the furthest in a direction orthogonal to those before it: the pivots of Gaussian elimination."""
    order = np.arange(len(X))
    for k, pivot in enumerate(lapack.dgetrf(X)[1]):
        order[[k, pivot]] = order[[pivot, k]]
    return order[: X.shape[1]]


def _least_useful(largest: float, n: int) -> float:
    """Harman and Pronzato's bound: a point with less variance has no weight in any optimal design."""
    excess = max(largest - n, 0)
    return n * (1 + excess / 2 - math.sqrt(excess * (4 + excess - 4 / n)) / 2)


def _root(X: Floats, u: Floats) -> Floats:
    """The upper triangular R with R'R = X' diag(u) X."""
    held = u > 0
    return np.triu(lapack.dgeqrf(X[held] * np.sqrt(u[held, None]), lwork=64 * X.shape[1])[0][: X.shape[1]])


def _log_determinant(R: Floats) -> float:
    return 2 * float(np.log(abs(R.diagonal())).sum())
