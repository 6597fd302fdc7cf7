"""Cholesky factors of large dense matrices that survive singularity."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext

import numpy as np
from scipy.linalg import lapack

from chompack.arrays import Floats, Indices
from smcp._kernels import matrices
from smcp.kkt import paired
from smcp.runtime import parallel

# Refinement must undo the shift on every eigenvalue below it, so the steps are small.
SHIFTS = (0, 2e-15, 2e-14, 2e-13, 2e-12, 1e-11, 5e-11, 3e-10, 2e-9, 1e-8, 1e-7, 1e-6, 1e-4)
LEAST_DIAGONAL = 1e-14  # of the largest, for a variable that nothing constrains


def shifted_diagonals(diagonal: Floats, shifts: Sequence[float] = SHIFTS) -> Iterator[Floats]:
    """The diagonals to try in turn, (1 + delta) times this one for each shift delta. When none is left, it raises.

    A variable that nothing constrains has a zero diagonal, and gets a tiny one.
    """
    if not np.isfinite(diagonal).all():
        raise np.linalg.LinAlgError("the Schur complement is not finite")
    diagonal = np.where(diagonal > 0, diagonal, LEAST_DIAGONAL * (diagonal.max(initial=0) or 1))
    for delta in shifts:
        yield diagonal * (1 + delta)
    raise np.linalg.LinAlgError("the Schur complement is not positive definite")


def factor_in_place(M: Floats, first: int = 0) -> int:
    """Overwrite the lower triangle of the symmetric M by a Cholesky factor of M + delta diag(M).

    Returns the place of delta in SHIFTS: the first that works, from the place given.
    """
    original, factor = M.diagonal().copy(), paired.factor if paired.is_worthwhile(len(M)) else matrices.factor
    if not first and factor(M):
        return 0
    for place, diagonal in enumerate(shifted_diagonals(original, SHIFTS[first:]), first):
        if place or not np.array_equal(diagonal, original):
            matrices.restore_lower(M)
            np.fill_diagonal(M, diagonal)
            if factor(M):
                break
    return place


def pivoted_factor(M: Floats, least_pivot: float = -1.0) -> tuple[Floats, Indices, int]:
    """L in the lower triangle, the order in which L L' = M, and the rank. A column-major M is overwritten.

    By default the pivoting stops at rounding error. LAPACK calls syrk, which on a large order crashes if threaded.
    """
    with parallel.narrow() if len(M) > matrices.LARGEST_THREADED_SYRK else nullcontext():
        L, pivots, rank, _ = lapack.dpstrf(M, least_pivot, lower=1, overwrite_a=1)
    return L, pivots - 1, rank
