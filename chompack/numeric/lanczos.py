"""The extreme eigenvalues of a symmetric operator, roughly."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from chompack.arrays import Floats, dot, norm


def ritz_values(operator: Callable[[Floats], Floats], order: int, steps: int) -> Floats:
    """Ascending estimates, all within the spectrum, from a few Lanczos steps with a fixed start."""
    v = np.cos(np.arange(1.0, order + 1) ** 2)
    v /= norm(v)
    previous, beta = v, 0.0
    diagonal, below = [], []
    for _ in range(min(steps, order)):
        w = operator(v) - beta * previous
        alpha = dot(v, w)
        w -= alpha * v
        size, beta = abs(alpha) + beta, norm(w)
        diagonal.append(alpha)
        below.append(beta)
        if not beta > 1e-10 * size:
            break
        previous, v = v, w / beta
    if not np.isfinite(diagonal + below).all():
        return np.array([np.nan])
    return np.asarray(eigvalsh_tridiagonal(diagonal, below[:-1], check_finite=False), np.float64)
