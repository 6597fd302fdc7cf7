"""MINRES (Paige and Saunders 1975), a step at a time, so that the caller counts the work and decides when to stop."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from chompack.arrays import Floats, combination, dot, norm


def minimal_residuals(times: Callable[[Floats], Floats], r: Floats) -> Iterator[tuple[Floats, float]]:
    """The iterates for K x = r from x = 0, with the norms of their residuals. K is symmetric, and r is in its range.

    Lanczos gives K V = V T for a tridiagonal T, rotations give T = Q R, and x moves along the columns of V R^-1.
    """
    x = earlier_v = direction = earlier_direction = np.zeros(len(r))
    residual = beta = norm(r)
    cosine = earlier_cosine = 1.0
    sine = earlier_sine = 0.0
    while beta > 0:
        v = r / beta
        image = times(v)
        alpha = dot(v, image)
        r = combination((1, image), (-alpha, v), (-beta, earlier_v))
        earlier_v = v

        # The new column of T is (beta, alpha, |r|), and that of R is (far, near, pivot).
        far = earlier_sine * beta
        near = cosine * earlier_cosine * beta + sine * alpha
        diagonal = cosine * alpha - sine * earlier_cosine * beta
        beta = norm(r)
        pivot = math.hypot(diagonal, beta)
        if not pivot > 0:
            return
        earlier_cosine, earlier_sine = cosine, sine
        cosine, sine = diagonal / pivot, beta / pivot

        column = combination((1 / pivot, v), (-near / pivot, direction), (-far / pivot, earlier_direction))
        earlier_direction, direction = direction, column
        x = combination((1, x), (cosine * residual, direction))
        residual *= -sine
        yield x, abs(residual)
