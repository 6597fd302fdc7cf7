"""The extreme eigenvalues of a symmetric operator, roughly."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from chompack._kernels.lanczos import tridiagonal
from chompack.arrays import Floats, norm


def ritz_values(operator: Callable[[Floats], Floats], order: int, steps: int) -> Floats:
    """Ascending estimates, all within the spectrum, from a few Lanczos steps with a fixed start."""
    start = np.cos(np.arange(1.0, order + 1) ** 2)
    diagonal, below = tridiagonal(operator, start / norm(start), min(steps, order), 1e-10)
    if not np.isfinite([diagonal, below]).all():
        return np.array([np.nan])
    return np.asarray(eigvalsh_tridiagonal(diagonal, below[:-1], check_finite=False), np.float64)
