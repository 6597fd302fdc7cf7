"""Preconditioned conjugate gradients."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, combination, dot


class Approximation(NamedTuple):
    x: Floats
    steps: int
    converged: bool


def conjugate_gradients(
    times: Callable[[Floats], Floats],
    precondition: Callable[[Floats], tuple[Floats, Floats]],
    r: Floats,
    fraction: float,
    steps: int,
) -> Approximation:
    """Solve M x = r from x = 0, until the residual has fallen to this fraction in the norm of the preconditioner B.

    `precondition(r)` returns B r and the residual to go on with, from which it may drop a part that B annihilates.
    The iteration also ends after so many steps, or where M or B is found not to be positive definite.
    """
    x = np.zeros(len(r))
    direction, r = precondition(r)
    energy = dot(r, direction)
    goal = fraction**2 * energy
    count = 0
    while count < steps and energy > max(goal, 0):
        image = times(direction)
        curvature = dot(direction, image)
        if not curvature > 0:
            break
        length = energy / curvature
        x = combination((1, x), (length, direction))
        smoothed, r = precondition(combination((1, r), (-length, image)))
        earlier = energy
        energy = dot(r, smoothed)
        direction = combination((1, smoothed), (energy / earlier, direction))
        count += 1
    return Approximation(x, count, abs(energy) <= goal)
