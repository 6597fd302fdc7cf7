"""The method of multipliers, its subproblems solved by Riemannian trust regions and truncated conjugate gradients."""

import math

import numpy as np

from chompack.arrays import Floats, combination, dot, norm
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.factored import Factored, flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.work import Pausing


class TrustRegion:
    def __init__(self, data: Factored, y: Floats) -> None:
        self.data, self.y, self.sigma, self.products = data, y, p.FIRST_PENALTY, 0
        self.radius, self.infeasibility = math.sqrt(data.order) / 8, math.inf

    def advance(self, V: Floats, tolerance: float) -> Pausing[Lagrangian]:
        """Minimise until the gradient is within the tolerance, and update the multipliers and the penalty."""
        data = self.data
        at, self.radius = Lagrangian(data, V, self.y, self.sigma), max(self.radius, 1e-3 * norm(flat(V)))
        for _ in range(p.TRUST_STEPS):
            if at.size < tolerance:
                break
            step, predicted, on_boundary = yield from self._step(at, max(p.FORCING * at.size, tolerance / 2))
            trial = Lagrangian(data, data.retract(at.V + step.reshape(V.shape)), self.y, self.sigma)
            rounding = 1e-13 * max(1, abs(at.value))
            agreement = (at.value - trial.value + rounding) / (predicted + rounding)
            if not agreement >= 0.25:
                self.radius = norm(step) / 4
            elif agreement > 0.75 and on_boundary:
                self.radius *= 2
            at = trial if agreement > 0.1 else at
        infeasibility = norm(at.residual)
        if infeasibility > max(self.infeasibility / 2, at.size / 3):
            self.sigma *= p.PENALTY_FACTOR
        elif at.size > max(tolerance, 30 * infeasibility):
            self.sigma /= p.PENALTY_FACTOR
        self.y, self.infeasibility = at.y, infeasibility
        return at

    def _step(self, at: Lagrangian, tolerance: float) -> Pausing[tuple[Floats, float, bool]]:
        """Steihaug's step, the fall that the model predicts for it, and whether it reached the radius."""
        gradient = residual = flat(at.gradient)
        step, direction, square, on_boundary = np.zeros(len(gradient)), -gradient, at.size**2, False
        step_step, step_direction, direction_direction = 0.0, 0.0, square
        for _ in range(p.CONJUGATE_GRADIENTS):
            yield
            self.products += 1
            image = flat(at.hessian(direction.reshape(at.V.shape)))
            curvature, room = dot(direction, image), self.radius**2 - step_step
            longest = (math.sqrt(step_direction**2 + direction_direction * room) - step_direction) / direction_direction
            on_boundary = curvature * longest <= square
            a = longest if on_boundary else square / curvature
            step, residual = combination((1, step), (a, direction)), combination((1, residual), (a, image))
            step_step += 2 * a * step_direction + a * a * direction_direction
            square, beta = (new := dot(residual, residual)), new / square
            if on_boundary or square < tolerance**2:
                break
            direction = combination((beta, direction), (-1, residual))
            step_direction = beta * (step_direction + a * direction_direction)
            direction_direction = square + beta**2 * direction_direction
        return step, -dot(gradient, step) - dot(residual, step), on_boundary
