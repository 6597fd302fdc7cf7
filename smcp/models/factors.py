"""The factor from which a model reads its variables."""

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.result import Result

LOOSENING = 100  # of the tolerance, each time that X is too far from semidefinite for it


def factor_of(result: Result, tol: float) -> Floats:
    """X's low-rank factor within `tol`, or within as much more as a solve that fell short needs."""
    while tol * LOOSENING < 1:
        try:
            return result.low_rank_factor(tol=tol)
        except InputError:
            tol *= LOOSENING
    return result.low_rank_factor(tol=min(tol, 0.5))
