"""Truncated conjugate gradients, after Steihaug and Toint: a step within a trust region."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from chompack.arrays import Floats, combination, dot
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.factored import flat
from smcp.methods.low_rank.work import Pausing


class Model(Protocol):
    """Of the value near V, with half its gradient and half its Hessian."""

    V: Floats
    gradient: Floats

    def hessian(self, U: Floats) -> Floats: ...


class Step(NamedTuple):
    change: Floats  # of V
    length: float
    fall: float  # of the value, as the model predicts it
    is_on_boundary: bool
    products: int


def truncated_step(
    at: Model,
    radius: float,
    tolerance: Callable[[float], float],
    precondition: Callable[[Floats], Floats],
    most_products: int = p.CONJUGATE_GRADIENTS,
) -> Pausing[Step]:
    """Lengths are in the preconditioner's norm, and residuals in its dual. `tolerance` takes that of the gradient."""
    shape = at.V.shape
    gradient = residual = flat(at.gradient)
    descent = flat(precondition(at.gradient))
    square = dot(residual, descent)
    enough = tolerance(math.sqrt(max(square, 0.0))) ** 2
    step = np.zeros(len(gradient))
    direction = -descent
    # The inner products of the step and the direction, by their recurrences.
    step_step = step_direction = 0.0
    direction_direction = square
    is_on_boundary = False
    products = 0
    while square > 0 and products < most_products:
        yield
        products += 1
        image = flat(at.hessian(direction.reshape(shape)))
        curvature = dot(direction, image)
        room = max(radius**2 - step_step, 0.0)
        longest = (math.sqrt(step_direction**2 + direction_direction * room) - step_direction) / direction_direction
        is_on_boundary = curvature * longest <= square
        a = longest if is_on_boundary else square / curvature
        step = combination((1, step), (a, direction))
        residual = combination((1, residual), (a, image))
        step_step += 2 * a * step_direction + a * a * direction_direction
        if is_on_boundary:
            break
        descent = flat(precondition(residual.reshape(shape)))
        earlier = square
        square = dot(residual, descent)
        if square < enough:
            break
        beta = square / earlier
        direction = combination((beta, direction), (-1, descent))
        step_direction = beta * (step_direction + a * direction_direction)
        direction_direction = square + beta**2 * direction_direction
    fall = -dot(gradient, step) - dot(residual, step)
    return Step(step.reshape(shape), math.sqrt(step_step), fall, is_on_boundary, products)


def superlinear(size: float, gradient: float) -> float:
    """The tolerance of a step that gives Newton's method the order 3/2. `size` is that of the value."""
    return gradient * min(p.FORCING, max(math.sqrt(gradient / math.sqrt(size)), p.FORCING**3))


def judged(step: Step, fall: float, rounding: float, radius: float) -> tuple[bool, float]:
    """Whether to take a step that has lowered the value by so much, and the next radius."""
    agreement = (fall + rounding) / (step.fall + rounding)
    if not agreement >= 0.25:
        radius = step.length / 4
    elif agreement > 0.75 and step.is_on_boundary:
        radius *= 2
    return agreement > 0.1, radius
