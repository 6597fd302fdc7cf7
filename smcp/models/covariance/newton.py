"""A step of Newton's method within an orthant, where the penalty is linear."""

import math

import numpy as np

from chompack.arrays import Floats, Mask, dot
from smcp.algebra.conjugate_gradients import conjugate_gradients
from smcp.models.covariance.restricted import Point

SUFFICIENT_DECREASE = 1e-4  # Armijo's
HALVINGS = 50  # a shorter step changes no digit
LOOSEST = 0.1  # conjugate gradients reduce the residual to this fraction or less,
MOST_PRODUCTS = 500  # or give up after so many
CORRECTIONS = 10  # of the entries that are held at zero, within one step
DAMPINGS = (1, 1 / 4, 1 / 16)  # beyond these the line search shortens the step as well
KEPT_DECREASE = 0.8  # no correction is needed if the orthant leaves this share of the model's decrease
START_HALVINGS = 4  # a start that must be shortened more is no better than a Newton step


def step(point: Point, goal: float, loosest: float) -> tuple[Point, float] | None:
    """The next point and the length of the step to it, or None if the objective cannot be lowered.

    Conjugate gradients reduce the residual to the fraction `loosest`, and to less as the error falls, though not to
    less than an error of `goal` needs.
    """
    orthant = Orthant(point)
    direction = orthant.direction(min(loosest, max(math.sqrt(point.error), 0.1 * goal / max(point.error, goal))))
    length = 1.0
    for _ in range(HALVINGS):
        change = orthant.projected(length * direction)
        slope = dot(point.subgradient, change)
        trial = point.problem.point(point.k + change) if slope < 0 else None
        if trial and trial.objective <= point.objective + SUFFICIENT_DECREASE * slope + point.rounding:
            return trial, length
        length /= 2
    return None


class Orthant:
    """The signs that the entries have, or that the gradient would give them. An entry without a weight has none."""

    def __init__(self, point: Point) -> None:
        self.k = point.k
        self.g = point.subgradient
        self.curvature = point.curvature
        self.precondition = point.preconditioner()
        self.signs = np.sign(np.where(self.k == 0, -self.g, self.k)) * (point.problem.w > 0)
        self.free = (self.signs != 0) | (point.problem.w == 0)

    def crossed(self, change: Floats) -> Mask:
        return (self.k + change) * self.signs < 0

    def projected(self, change: Floats) -> Floats:
        return np.where(self.crossed(change), -self.k, change)

    def direction(self, fraction: float) -> Floats:
        """Towards the minimum in the orthant of the model g.d + d.Hd / 2, or of a damped one, which crosses less."""
        d = self._solve(-self.g, self.free, fraction)
        for damping in DAMPINGS:
            corrected = self._corrected(damping * self.g, damping * d)
            if corrected is not None:
                return corrected
        return d

    def _corrected(self, g: Floats, d: Floats) -> Floats | None:
        """From the model's free minimum d, a point in the orthant at which it is negative, if one is found.

        Where W is ill conditioned, merely stopping some entries at zero undoes the step, as the others had counted
        on them. So those are held there, and the others are solved for again.
        """
        free = self.free
        best = None
        least = 0.0
        unprojected = dot(g, d) / 2
        for _ in range(CORRECTIONS):
            crossed = self.crossed(d)
            if not crossed.any():
                return d if unprojected < least else best
            d = self.projected(d)
            residual = g + self.curvature.times(d)
            model = dot(g + residual, d) / 2
            if model < least:
                best = d
                least = model
            if least < 0 and least <= KEPT_DECREASE * unprojected:
                break
            free = free & ~crossed
            correction = self._solve(-residual, free, LOOSEST)
            d = d + correction
            unprojected = model + dot(residual, correction) / 2
        return best

    def _solve(self, right: Floats, free: Mask, fraction: float) -> Floats:
        def times(vector: Floats) -> Floats:
            return self.curvature.times(vector) * free

        def precondition(residual: Floats) -> tuple[Floats, Floats]:
            return self.precondition(residual) * free, residual

        return conjugate_gradients(times, precondition, right * free, fraction, MOST_PRODUCTS).x


def start(identity: Point) -> Point:
    """The solution as it would be if the pattern were a forest, or a point on the way to it from the identity.

    With c the correlation of an edge, shrunk by its weight, the edge adds [c^2 -c; -c c^2] / (1 - c^2) to the identity.
    """
    problem = identity.problem
    pattern = problem.pattern
    shrunk = (problem.r - np.clip(problem.r, -problem.w, problem.w)) / pattern.scale
    c = np.where(pattern.is_diagonal | (abs(shrunk) >= 1), 0, shrunk)
    change = -c / (1 - c * c) * pattern.scale
    change[pattern.is_diagonal] = pattern.row_sums(c * c / (1 - c * c))
    for halvings in range(START_HALVINGS):
        trial = problem.point(identity.k + change / 2**halvings)
        if trial and trial.objective < identity.objective:
            return trial
    return identity
