"""The problem with K zero off a pattern, and its points: minimise r.k + w.|k| - log det K."""

import numpy as np

from chompack import Cholesky, NotPositiveDefiniteError
from chompack.arrays import Floats, dot
from chompack.caching import cached
from smcp.models.covariance.curvature import ChordalCurvature, Costs, Curvature, DenseCurvature, Operator
from smcp.models.covariance.forest import Forest
from smcp.models.covariance.pattern import Pattern
from smcp.runtime import parallel

EPSILON = float(np.finfo(float).eps)


class Restricted:
    def __init__(self, pattern: Pattern, correlations: Floats, weights: Floats) -> None:
        self.pattern = pattern
        self.correlations = correlations
        self.r = correlations * pattern.scale
        self.w = weights * pattern.scale
        self.costs = Costs(pattern)
        self.takes_forest = self.costs.suits_forest and not weights.any()  # it knows of no entry held at zero

    def point(self, k: Floats) -> "Point | None":
        """None unless K is positive definite."""
        parallel.checkpoint()
        try:
            with parallel.wide(self.costs.largest_call):
                factor = self.pattern.matrix(k).cholesky()
        except NotPositiveDefiniteError:
            return None
        return Point(self, k, factor)

    def identity(self) -> "Point":
        k = self.pattern.is_diagonal.astype(float)
        return Point(self, k, self.pattern.matrix(k).cholesky())


class Point:
    """A positive definite K."""

    def __init__(self, problem: Restricted, k: Floats, factor: Cholesky) -> None:
        self.problem = problem
        self.k = k
        self.factor = factor
        penalty = dot(problem.w, abs(k))
        self.linear = dot(problem.r, k) + penalty
        self.objective = self.linear - factor.logdet()
        self.gap = self.linear - problem.pattern.order  # to the dual objective at W, which is log det W + n
        self.rounding = 100 * EPSILON * (dot(abs(problem.r), abs(k)) + penalty + abs(self.objective))

    @cached
    def curvature(self) -> Curvature:
        costs = self.problem.costs
        kind = DenseCurvature if costs.is_dense else ChordalCurvature
        return kind(self.problem.pattern, costs, self.k, self.factor)

    def preconditioner(self) -> Operator:
        if self.problem.takes_forest:
            return Forest(self.problem.pattern, self.curvature.inverse, self.curvature.times)
        return self.curvature.preconditioner()

    @cached
    def gradient(self) -> Floats:
        """Of the smooth part: R - W."""
        return self.problem.r - self.curvature.inverse

    @cached
    def subgradient(self) -> Floats:
        """The shortest one, which is zero at the optimum."""
        w = self.problem.w
        return self.gradient + np.where(self.k == 0, np.clip(-self.gradient, -w, w), w * np.sign(self.k))

    @cached
    def error(self) -> float:
        """The largest error in the optimality conditions on the pattern, or the gap for each variable."""
        pattern = self.problem.pattern
        return max(float(abs(self.subgradient / pattern.scale).max()), abs(self.gap) / pattern.order)

    @property
    def eigenvalue_bound(self) -> float:
        """No matrix within the weights of R on the pattern has a least eigenvalue above this."""
        return self.linear / float(self.k[self.problem.pattern.is_diagonal].sum())
