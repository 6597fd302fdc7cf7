"""The least eigenvalue of a sparse symmetric matrix that is too large to factor."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from chompack.arrays import Floats, dot, norm
from smcp._kernels import factors

FAILURE = 1e-9  # the probability that `least_eigenvalue_bound` is no bound
FIRST_STEPS, GROWTH, ROUNDS = 50, 1.3, 32
ENTRIES_PER_CALL = 1e8  # between two looks at the clock


class Lanczos:
    """From a start that is random on the rows that `weights` keeps. The matrix holds both triangles.

    `square` adds a multiple of a unit vector's square to it, and an infinite one confines it to that vector's plane.
    """

    def __init__(
        self,
        matrix: sparse.csr_array,
        weights: Floats | float = 1.0,
        seed: int = 0,
        square: tuple[Floats, float] | None = None,
    ) -> None:
        self._square = square or (np.zeros(0), 0.0)
        self._arrays = np.asarray(matrix.indptr, np.intp), np.asarray(matrix.indices, np.intc), matrix.data
        self._pair, self._alpha, self._beta = np.zeros((2, matrix.shape[0])), np.zeros(0), np.zeros(1)
        start = weights * np.random.default_rng(seed).normal(size=matrix.shape[0])
        if square and square[1] == math.inf:
            start -= dot(start, square[0]) * square[0]
        self._pair[0], self.exact = start / norm(start), False

    def least(self, steps: int, checkpoint: Callable[[], None] = lambda: None) -> float:
        """The least Ritz value after so many steps in all, which is above the least eigenvalue."""
        while (done := len(self._alpha)) < steps and not self.exact:
            checkpoint()
            more = min(steps - done, 1 + int(ENTRIES_PER_CALL / (1 + len(self._arrays[1]))))
            alpha, beta = np.pad(self._alpha, (0, more)), np.pad(self._beta, (0, more))
            made = factors.lanczos(*self._arrays, self._pair, done, alpha, beta, *self._square)
            self._alpha, self._beta, self.exact = alpha[:made], beta[: made + 1], made < done + more
        if not np.isfinite(self._alpha).all():
            return -math.inf
        return float(eigvalsh_tridiagonal(self._alpha, self._beta[1:-1], "i", (0, 0))[0])


def largest_bound(matrix: sparse.csr_array) -> float:
    """Gershgorin's bound on the largest eigenvalue."""
    return float(abs(matrix).sum(axis=1).max())


def least_eigenvalue_bound(matrix: sparse.csr_array) -> float:
    """A lower bound but with probability FAILURE: not negative if that can be shown, and else within a factor of two.

    After k steps the Ritz value is above the eigenvalue by more than e times the width of the spectrum with probability
    at most 1.648 sqrt(n) exp(-sqrt(e) (2k - 1)) (Kuczynski and Wozniakowski 1992).
    """
    lanczos, top, bound = Lanczos(matrix, seed=1), largest_bound(matrix), -math.inf
    exponent = math.log(1.648 * math.sqrt(matrix.shape[0]) * ROUNDS / FAILURE)
    for steps in (FIRST_STEPS * GROWTH ** np.arange(ROUNDS)).astype(int).tolist():
        ritz = lanczos.least(steps)
        fraction = 0.0 if lanczos.exact else (exponent / (2 * steps - 1)) ** 2
        bound = ritz - fraction / (1 - fraction) * (top - ritz)
        if bound >= min(0, 2 * ritz):
            break
    return bound
