"""Projections on the semidefinite cone, or on a face of it, of a matrix that changes little from one to the next.

Only the positive eigenpairs are needed. While they are few, the last ones start a block Krylov method. With R for the
residual of its Ritz pairs, the projection is then wrong by at most sqrt(2) |R|, however small the spectral gap
(Goulart, Nakatsukasa and Rontsis 2020).
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, norm, offsets
from smcp.methods.splitting.bounded import parameters as p
from smcp.runtime.costs import FLOP, STREAMED, projection_seconds

ROOT = math.sqrt(2.0)
PANEL = 64  # the widest that LAPACK takes, which sizes its work space
BY_INDEX = 2  # SciPy's code for a range of eigenvalues


def square(order: int, packed: Floats) -> Floats:
    """The lower triangle of sqrt(2) times the matrix."""
    M = lapack.dtpttr(order, packed, uplo="L")[0]
    M[np.diag_indices(order)] *= ROOT
    return M


def outer_square(factor: Floats) -> Floats:
    """F F' / sqrt(2), packed. So this undoes the factor in `square`."""
    order = len(factor)
    if not factor.size:
        return np.zeros(order * (order + 1) // 2)
    packed = lapack.dtrttp(blas.dsyrk(1.0, factor, lower=True), uplo="L")[0]
    packed[offsets(np.arange(order, 1, -1))] /= ROOT
    return packed


def eigenpairs(M: Floats) -> tuple[Floats, Floats]:
    """In ascending order, from the lower triangle, and in its precision."""
    values, vectors, failed = _routine("syevd", M)(M, lower=True)
    if failed:
        raise np.linalg.LinAlgError("an eigendecomposition failed")
    return values, vectors


def leading_pairs(M: Floats, count: int) -> tuple[Floats, Floats] | None:
    """The last so many of those, if they include all the positive ones."""
    order = len(M)
    sytrd, stemr, ormqr = (_routine(name, M) for name in ("sytrd", "stemr", "ormqr"))
    reflections, diagonal, beside, scalars, _ = sytrd(M, lower=True, lwork=PANEL * order)
    _, values, vectors, failed = stemr(diagonal, np.append(beside, 0), BY_INDEX, 0, 0, order - count + 1, order)
    if failed or values[0] > 0:
        return None
    vectors = vectors[:, :count]
    vectors[1:] = ormqr("L", "N", reflections[1:, :-1], scalars, vectors[1:], PANEL * (order + PANEL))[0]
    return values[:count], vectors


def decomposition_work(order: int) -> float:
    return float(projection_seconds(np.array(order)))


class Spectrum:
    """On the matrices V R V' with R semidefinite, for an orthonormal basis V, which by default is the identity."""

    def __init__(self, order: int, basis: Floats | None = None) -> None:
        self.order = order
        self.basis = basis
        self.work = 0.0  # so far
        self.width = order  # the rank of the last projection, and some guards
        self.followed: Floats | None = None  # so many leading eigenvectors, if they are few
        self.unaudited = 0.0  # the work since the last full decomposition
        self.rest = 0  # projections for which no partial decomposition is tried,
        self.next_rest = 1  # and those after its next failure

    def project(self, w: Floats, error: float) -> Floats:
        """A packed matrix, within about this error."""
        M = square(self.order, w)
        V = self.basis
        if V is not None:
            M = blas.dgemm(1.0, V, blas.dsymm(1.0, M, V, lower=True), trans_a=True)
            self.work += 4 * FLOP * self.order * V.size
        values, vectors = self._partial(M, error) or self._full(M, single=error > p.SINGLE_ERROR * norm(w))

        rank = int(np.count_nonzero(values > 0))
        self.width = width = rank + p.GUARDS + rank // p.GUARDS
        is_narrow = p.FEWEST_BLOCKS * width <= p.WIDEST * len(M)
        self.followed = np.array(vectors[:, -width:], float, order="F") if is_narrow else None
        first = len(values) - rank
        factor = vectors[:, first:] * np.sqrt(values[first:])
        if V is not None and rank:
            factor = blas.dgemm(1.0, V, factor)
        return outer_square(factor if rank else np.zeros((self.order, 0)))

    def _full(self, M: Floats, single: bool) -> tuple[Floats, Floats]:
        """From the whole tridiagonal form. In single precision the matrix is scaled, to stay in range."""
        self.work += decomposition_work(len(M)) * (p.SINGLE_WORK if single else 1)
        self.unaudited = 0.0
        size = 1.0
        if single:
            size = norm(M.ravel("K")) or 1.0
            M = (M / size).astype(np.float32)
        pairs = leading_pairs(M, self.width) if p.FEW * self.width < len(M) else None
        values, vectors = pairs or eigenpairs(M)
        return size * values.astype(float), vectors

    def _partial(self, M: Floats, error: float) -> tuple[Floats, Floats] | None:
        """Ritz pairs, if that is worth a try and succeeds. Each failure in a row doubles the wait for the next try."""
        self.rest -= 1
        if self.followed is None or self.rest >= 0 or self.unaudited > p.AUDIT * decomposition_work(len(M)):
            return None
        pairs = self._ritz_pairs(M, self.followed, error)
        if pairs is None:
            self.rest = self.next_rest
        self.next_rest = 2 * self.next_rest if pairs is None else 1
        return pairs

    def _ritz_pairs(self, M: Floats, start: Floats, error: float) -> tuple[Floats, Floats] | None:
        """The subspace Q grows by the residuals of its leading pairs: at least once, so that the guards move too."""
        order, width = start.shape
        room = int(p.WIDEST * order)
        Q = np.empty((order, room), order="F")
        MQ = np.empty((order, room), order="F")
        block = _orthonormal(start)
        for used in range(width, room + 1, width):
            Q[:, used - width : used] = block
            MQ[:, used - width : used] = blas.dsymm(1.0, M, block, lower=True)
            values, turns = eigenpairs(blas.dgemm(1.0, Q[:, :used], MQ[:, :used], trans_a=True))
            work = p.CALL_WORK + order**2 * (4 * STREAMED + 2 * FLOP * width) + decomposition_work(used)
            self.work += work
            self.unaudited += work

            rank = np.count_nonzero(values > 0)
            if rank >= width:
                return None
            leading = blas.dgemm(1.0, Q[:, :used], turns[:, -width:])
            residuals = blas.dgemm(1.0, MQ[:, :used], turns[:, -width:]) - leading * values[-width:]
            if used > width and norm(residuals[:, width - rank :].ravel("K")) <= error:
                return values, blas.dgemm(1.0, Q[:, :used], turns)
            block = _beyond(Q[:, :used], _orthonormal(_beyond(Q[:, :used], residuals)))
            if norm(block.ravel("K")) ** 2 < width - 0.5:  # Q is invariant, so its residuals show nothing new
                return None
            block = _orthonormal(block)
        return None


def _routine(name: str, M: Floats) -> Any:
    return lapack.get_lapack_funcs(name, (M,))


def _beyond(Q: Floats, block: Floats) -> Floats:
    """(I - Q Q') block."""
    return blas.dgemm(-1.0, Q, blas.dgemm(1.0, Q, block, trans_a=True), 1.0, block)


def _orthonormal(block: Floats) -> Floats:
    reflections, scalars, *_ = lapack.dgeqrf(block)
    return lapack.dorgqr(reflections, scalars, overwrite_a=True)[0]
