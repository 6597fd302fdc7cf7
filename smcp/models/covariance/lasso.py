"""The graphical lasso."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from chompack.arrays import Indices
from chompack.caching import cached
from smcp.builders.inputs import Data
from smcp.errors import explains_memory
from smcp.models.covariance import dual_ascent, newton
from smcp.models.covariance.correlations import Correlations, FromCovariance, FromSamples, require_one
from smcp.models.covariance.descent import Descent
from smcp.models.covariance.labels import aligned, names_of
from smcp.models.covariance.pattern import Pattern, diagonal_keys
from smcp.models.covariance.penalties import Penalty, checked_weights, penalties
from smcp.models.covariance.restricted import Point, Restricted
from smcp.models.covariance.search import Search, Shortlist, Sweep
from smcp.progress import Progress
from smcp.runtime import parallel
from smcp.settings import Settings
from smcp.status import STALLED, Status

GROWTH = 5  # entries for each variable that may join the pattern at once, or as many as it has if that is more
FORCING = 0.1  # the error on the pattern falls to this share of that off it before the next search
KEPT_ZEROS = 0.9  # a zero whose gradient is above this share of its weight may be needed again, and stays


@explains_memory("raise the weight")
def graphical_lasso(
    covariance: Data = None,
    weight: Data = None,
    *,
    samples: Data = None,
    tol: float = 1e-7,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
    callback: Callable[[Progress], object] | None = None,
) -> Any:
    """Minimise S.K - log det K + the sum of weight * abs(K) off the diagonal.

    S is `covariance`, which must be positive semidefinite, or that of `samples`: an array or a table with a row for
    each sample, which is centred, with products divided by their number. From samples, S is never formed.

    `weight` is a number, or a symmetric matrix in which infinity holds an entry at zero. The solution has
    `inverse_covariance`, a sparse K whose zeros are exact. A sequence of numbers gives a list of solutions in the same
    order; they are found from the largest weight down, each from the one before. `max_iterations` is then for each of
    them, and `time_limit` for all.

    With W = K^-1, the optimum has W - S = weight * sign(K) where K is not zero, |W - S| <= weight where it is, and
    W = S on the diagonal. `error` is the most by which an entry (i, j) fails that, over the root of S[i, i] S[j, j], or
    the duality gap over the order if that is more. After a time limit or an interruption it is only an estimate.

    The method is Newton's, with conjugate gradients, on a pattern that grows by the entries that fail most. A step
    costs some Cholesky factorisations of K, so a weight that lets in many chance correlations is expensive.
    """
    started = time.perf_counter()
    settings = Settings(
        tol=tol,
        max_iterations=max_iterations,
        time_limit=time_limit,
        threads=threads,
        verbose=verbose,
        callback=callback,
    )
    require_one(covariance, samples)
    weights = checked_weights(aligned(weight, names_of(covariance if samples is None else samples), "weight"))
    with parallel.team(threads):
        correlations: Correlations = FromCovariance(covariance) if samples is None else FromSamples(samples)
    problems = penalties(weights, correlations.deviations)
    descending = np.argsort(-weights, kind="stable") if weights.ndim == 1 else [0]
    path = Path(correlations, problems[descending[-1]])
    point = diagonal = _diagonal_point(len(correlations.deviations))
    solutions = {}
    is_interrupted = False
    for number in descending:
        penalty = problems[number]
        descent = Descent(_reweighted(point, penalty), correlations.deviations, settings, started)
        descent.budget.is_interrupted = is_interrupted
        solutions[number] = descent.run(partial(_minimise, descent, path, penalty))
        point = diagonal if solutions[number].status == Status.DUAL_INFEASIBLE else descent.point
        is_interrupted = descent.budget.is_interrupted
    return [solutions[number] for number in range(len(problems))] if weights.ndim == 1 else solutions[0]


class Path:
    """The searches of a sequence of weights. One reading of the correlations serves all, if its list is short."""

    def __init__(self, correlations: Correlations, least: Penalty) -> None:
        self.correlations = correlations
        self.least = least

    @cached
    def shared(self) -> Shortlist | None:
        return Shortlist.screened(self.correlations, self.least)

    def search(self, penalty: Penalty) -> Search:
        if self.shared is not None:
            return self.shared
        own = None if penalty is self.least else Shortlist.screened(self.correlations, penalty)
        return own or Sweep(self.correlations)


def _minimise(descent: Descent, path: Path, penalty: Penalty) -> Status:
    """Search and step in turn, until a search finds nothing at a point that is optimal on its pattern."""
    tol = descent.tol
    descent.outside_error = math.inf
    if (limit := descent.budget.limit_reached()) and limit != Status.ITERATION_LIMIT:
        return limit
    with descent.log.doing("reading the correlations"):
        search = path.search(penalty)
    may_ascend = dual_ascent.is_affordable(len(descent.deviations))
    ended = None
    while True:
        pattern = descent.point.problem.pattern
        found = search.violations(descent.point, penalty, max(GROWTH * pattern.order, len(pattern.keys)), tol)
        descent.outside_error = found.error
        if found.error <= tol and descent.meets(tol):
            descent.begin()
            return Status.OPTIMAL
        if ended == Status.ITERATION_LIMIT or (ended and found.error <= max(tol, descent.point.error)):
            return ended
        goal = max(tol, FORCING * found.error)
        if found.error > tol:
            descent.point = _grown(descent.point, found.keys, search, penalty)
            descent.log.say(f"pattern: {descent.point.problem.pattern}")
        if may_ascend and descent.point.problem.pattern.has_filled_in:
            may_ascend = False
            descent.ascend(partial(dual_ascent.Ascent, path.correlations, penalty, tol))
        ended = descent.reduce_error(goal)
        if ended not in (None, Status.ITERATION_LIMIT, *STALLED):
            return ended


def _diagonal_point(order: int) -> Point:
    return Restricted(Pattern(diagonal_keys(order), order), np.ones(order), np.zeros(order)).identity()


def _reweighted(point: Point, penalty: Penalty) -> Point:
    pattern = point.problem.pattern
    problem = Restricted(pattern, point.problem.correlations, penalty.at(pattern.row, pattern.col))
    return Point(problem, point.k, point.factor)


def _grown(point: Point, new: Indices, search: Search, penalty: Penalty) -> Point:
    """The same K on a pattern with these keys too, and without its settled zeros. A diagonal K gives way to a start."""
    old = point.problem
    kept = (point.k != 0) | (abs(point.gradient) >= KEPT_ZEROS * old.w)
    keys = np.concatenate([old.pattern.keys[kept], new])
    ascending = np.argsort(keys)
    pattern = Pattern(keys[ascending], old.pattern.order)
    correlations = np.concatenate([old.correlations[kept], search.correlations_at(new)])[ascending]
    problem = Restricted(pattern, correlations, penalty.at(pattern.row, pattern.col))
    if len(old.pattern.keys) == pattern.order:
        return newton.start(problem.identity())
    k = np.concatenate([point.k[kept], np.zeros(len(new))])[ascending]
    return problem.point(k) or newton.start(problem.identity())  # rounding may fail K in the new order
