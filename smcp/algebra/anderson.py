"""Anderson's acceleration of a fixed-point iteration w -> w + f(w), in the form of Walker and Ni (2011)."""

import numpy as np
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, norm

REGULARISATION = 1e-10  # of the least-squares problem, relative to its diagonal
SAFEGUARD = 2.0  # an accelerated point is given up if its residual has grown by this factor


class Anderson:
    """It combines the latest `memory` steps, and tries no point further than `longest_leap` plain steps away."""

    def __init__(self, size: int, memory: int, longest_leap: float) -> None:
        self.memory = memory
        self.longest_leap = longest_leap
        self.steps, self.changes = np.empty((2, memory, size))  # of w + f and of f, from one iteration to the next
        self.gram, self.products = np.empty((memory,) * 2), np.empty(memory)  # changes with changes, and with f
        self.forget()

    def forget(self) -> None:
        self.count, self.leapt = 0, False
        self.last: tuple[Floats, Floats] | None = None

    def rejects(self, f: Floats) -> Floats | None:
        """The last plain step, if the accelerated point that took its place has this residual and that is worse."""
        if not (self.leapt and self.last) or norm(f) <= SAFEGUARD * norm(self.last[1]):
            return None
        plain = self.last[0]
        self.forget()
        return plain

    def next(self, w: Floats, f: Floats) -> Floats:
        """The combination of the latest plain steps whose residuals combine to the least."""
        plain, last = w + f, self.last
        self.last, self.leapt = (plain, f), False
        if last is None or not len(f):
            return plain
        k, self.count = self.count % self.memory, self.count + 1
        used = min(self.count, self.memory)
        np.subtract(plain, last[0], out=self.steps[k])
        change = np.subtract(f, last[1], out=self.changes[k])
        self.gram[k, :used] = self.gram[:used, k] = column = blas.dgemv(1.0, self.changes[:used].T, change, trans=1)
        self.products[:used] += column
        self.products[k] = blas.ddot(change, f)
        gram = self.gram[:used, :used]
        *_, weights, failed = lapack.dposv(gram + np.diag(REGULARISATION * gram.diagonal()), self.products[:used])
        if failed:
            self.forget()
            return plain
        leap = blas.dgemv(-1.0, self.steps[:used].T, weights)
        self.leapt = norm(leap) < self.longest_leap * norm(f)
        return np.add(plain, leap, out=leap) if self.leapt else plain
