"""What the two dense solvers share: a Cholesky factor that survives singularity, and the equalities."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas, lapack

from chompack.arrays import Floats
from smcp._kernels import matrices


def shifted_diagonals(diagonal: Floats) -> Iterator[Floats]:
    """The diagonals to try in turn, (1 + delta) times this one for rising delta. When none is left, it raises.

    A variable that nothing constrains has a zero diagonal, and gets a tiny one.
    """
    if not np.isfinite(diagonal).all():
        raise np.linalg.LinAlgError("the Schur complement is not finite")
    diagonal = np.where(diagonal > 0, diagonal, 1e-14 * (diagonal.max(initial=0) or 1))
    for delta in (0, 2e-15, 1e-13, 1e-11, 1e-8, 1e-4):
        yield diagonal * (1 + delta)
    raise np.linalg.LinAlgError("the Schur complement is not positive definite")


def factor_in_place(M: Floats) -> None:
    """Overwrite the lower triangle of the symmetric M by a Cholesky factor of M + delta diag(M), delta least."""
    for diagonal in shifted_diagonals(M.diagonal()):
        np.fill_diagonal(M, diagonal)
        if not len(M) or lapack.dpotrf(M, lower=1, overwrite_a=1, clean=0)[1] == 0:
            return
        matrices.restore_lower(M)


def substitute(L: Floats, v: Floats, transpose: bool = False) -> Floats:
    """L^-1 v or L^-T v."""
    solution = np.array(v)
    matrices.substitute(L, solution, transpose)
    return solution


class Equalities:
    """Solves [M A'; A 0] by a factor L L' = M + A' diag(weights)^2 A, which is definite even where M is not."""

    def __init__(self, A: Floats) -> None:
        self.A, self._squares = A, A * A

    def weighted_rows(self, diagonal: Floats) -> Floats:
        """diag(weights) A, as large as it can be without drowning any diagonal entry of M."""
        seen = diagonal > 0
        load = np.einsum("ij,j", self._squares, np.where(seen, 1 / np.where(seen, diagonal, 1), 0))
        self.weights = np.sqrt(1 / np.where(load > 0, load, 1))
        return self.A * self.weights[:, None]

    def factor(self, L: Floats) -> None:
        if self.A.size:
            self.border(blas.dtrsm(1.0, L, self.A.T, lower=1))

    def border(self, B: Floats) -> None:
        """Factor B' B, for B = L^-1 A'."""
        self.B, self.K = B, np.asfortranarray(blas.dgemm(1.0, B, B, trans_a=1))
        factor_in_place(self.K)

    def project(self, w: Floats, by: Floats) -> tuple[Floats, Floats]:
        """From w = L^-1 bx, returns L' dx and dy."""
        if not self.A.size:
            return w, np.zeros(len(by))
        multiplier = substitute(self.K, substitute(self.K, blas.dgemv(1.0, self.B, w, trans=1) - by), True)
        return w - blas.dgemv(1.0, self.B, multiplier), multiplier + self.weights**2 * by
