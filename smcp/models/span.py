"""Dependent and nearly dependent data. A solve with a `kktsolver` has no presolve to remove it."""

from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, Indices, norm
from chompack.caching import cached
from smcp._kernels import matrices
from smcp.errors import InputError
from smcp.models.dense import gram, largest, times

SAFE_PIVOT = 1e-7  # of a Gram matrix with unit diagonal. A smaller one leaves the rank to a pivoted QR
CONSISTENT = 1e-9  # the relative error that a dependent equality may have


class Span:
    """The independent columns of X: X[:, kept] = basis R diag(units[kept]), with an orthonormal basis.

    `removed` is what has been subtracted from each column. It leaves its rounding error, which must not count as rank.
    """

    def __init__(self, X: Floats, removed: Floats | float = 0.0) -> None:
        peaks = np.maximum(X.max(axis=0, initial=0), -X.min(axis=0, initial=0)) + abs(removed)
        self.units = np.where(peaks > 0, peaks, 1)
        self._scaled = X / self.units
        self.kept: Indices = np.arange(X.shape[1] if len(X) else 0)
        self.R: Floats = np.zeros((0, 0))
        if X.size and not self._factor_gram():
            self._factor_by_reflections()

    def _factor_gram(self) -> bool:
        if len(self._scaled) < len(self.kept):
            return False
        L = gram(self._scaled)
        lengths = np.sqrt(L.diagonal())
        if not matrices.factor(L):
            return False
        self.R = L.T
        return lapack.dpocon(L / lengths[:, None], 1.0, uplo="L")[0] > SAFE_PIVOT

    def _factor_by_reflections(self) -> None:
        factors: Any = linalg.qr(self._scaled, mode="economic", pivoting=True, check_finite=False)
        Q, R, order = factors
        pivots = abs(R.diagonal())
        rank = np.count_nonzero(pivots > 10 * np.sqrt(sum(Q.shape)) * np.finfo(float).eps * max(pivots[0], 1))
        self.kept, self.R, self.basis = order[:rank].astype(np.intp), R[:rank, :rank], Q[:, :rank]

    @cached
    def basis(self) -> Floats:
        """In the memory order of X, unless the columns are nearly dependent."""
        X = self._scaled
        if not X.size:
            return X[:, self.kept]
        inverse = lapack.dtrtri(self.R.T, lower=1)[0]
        if X.flags.f_contiguous:
            return blas.dtrmm(1.0, inverse, X, side=1, lower=1, trans_a=1, overwrite_b=1)
        return blas.dtrmm(1.0, inverse, X.T, lower=1, overwrite_b=1).T

    def coefficients(self, v: Floats) -> Floats:
        """A u with X u = basis v. It is zero on the dependent columns."""
        u = np.zeros(len(self.units))
        u[self.kept] = linalg.solve_triangular(self.R, v, check_finite=False) if len(v) else v
        return u / self.units

    def least_squares(self, d: Floats) -> tuple[Floats, Floats, float]:
        """v, r and a unit with d = basis v + unit r, where r is orthogonal to the basis and its largest entry is 1.

        No norm of d - X u that bounds the 2-norm is then below that unit, so a tolerance on r is a relative one.
        """
        v = times(self.basis.T, d)
        residual = d - times(self.basis, v)
        unit = largest(residual)
        return v, residual / unit, unit


def independent_equalities(A: Floats, b: Floats) -> Indices:
    """The rows of Ax = b, in order, that imply the others."""
    span = Span(A.T)
    if len(span.kept) < len(b):
        wanted = b / span.units
        v = linalg.solve_triangular(span.R, wanted[span.kept], trans="T") if len(span.kept) else np.zeros(0)
        errors = abs(times(A, times(span.basis, v)) / span.units - wanted)
        if errors.max() > CONSISTENT * (norm(v) + norm(wanted)):
            raise InputError(
                f"the equalities contradict one another: A[{errors.argmax()}] depends on others, b does not"
            )
    return np.sort(span.kept)
