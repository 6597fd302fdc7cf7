"""Matrices that are semidefinite only to their own precision: stored in single precision, or with few digits.

Such a matrix is M = S + E, where S is semidefinite and |Eij| <= sqrt(ei ej), with ei the rounding error that Mii may
carry. If row i has ki entries, M + diag(ki ei) is then semidefinite, by Gershgorin's theorem. The ei are read from the
entries themselves, and survive a common factor, such as a risk aversion.
"""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, norm
from smcp.algebra.triangles import entry_columns
from smcp.builders._kernels.definiteness import noise_floor, undecided
from smcp.builders.assembly import compressed
from smcp.builders.inputs import Entries
from smcp.errors import InputError
from smcp.presolve._kernels.stacks import stacked

DOUBLE, SINGLE = float(np.finfo(np.float64).eps), float(np.finfo(np.float32).eps)
PAIRS = 24  # of neighbouring values, at each end of their range, whose common divisors show the last place
FINEST = 10**7  # steps in a value; double precision cannot show more, and SINGLE covers them
FEWEST = 10  # steps in the largest entry; numbers of one digit are meant exactly
COARSEST = 1e-2  # the last place relative to its entry, at three significant digits
WORST_CASE = 0.95  # of Gershgorin's bound, which [[1, 1.001], [1.001, 1]] attains and rounding does not
SCATTER = 3.0  # k independent errors add up to at most this times sqrt(k),
COHERENT = 1e-3  # but equal ones to k, which is allowed up to this share of the diagonal
LARGEST_SHIFT = 1e-2  # of the Frobenius norm, however few the digits
MARGIN = 1.5  # over the least shift, so that no direction is left much flatter than the rounding can tell


def is_semidefinite(M: sparse.csc_array) -> bool:
    """Whether a symmetric M, which is not zero, is so in double precision."""
    return _is_definite(M, _noise(M))


def semidefinite_shift(M: sparse.csc_array, name: str, forgiven: float = 0.0) -> Floats:
    """A small d >= 0 with M + diag(d) semidefinite, for a symmetric M. It is zero on each block that needs none.

    It is an InputError if neither rounding nor an error of `forgiven` times the diagonal explains a block's need.
    """
    shift = np.zeros(M.shape[0])
    if not M.nnz or is_semidefinite(M):
        return shift
    from scipy.sparse.csgraph import connected_components

    size = abs(M.data).max()
    noise = _noise(M)
    labels = connected_components(M, directed=False)[1]
    doubtful = np.isin(labels, labels[~_dominant(M, noise)])
    order = np.flatnonzero(doubtful)[np.argsort(labels[doubtful], kind="stable")]
    grouped, starts = M[:, order][order], np.flatnonzero(np.diff(labels[order], prepend=-1, append=-1))
    for first, end in pairwise(starts.tolist()):
        block, own = grouped[first:end, first:end], order[first:end]
        if _is_definite(block, noise[own]):
            continue
        floor = forgiven * block.diagonal() + min(16 * forgiven**2, 16 * SINGLE) * size
        allowance = np.maximum(_allowance(block), floor) + noise[own]
        if not _is_definite(block, allowance):
            raise InputError(f"{name} is not positive semidefinite, by more than the rounding of its entries explains")
        shift[own] = MARGIN * _least_share(block, allowance) * allowance
    return shift


def _noise(M: sparse.csc_array) -> Floats:
    return noise_floor(M, math.sqrt(DOUBLE), 16 * DOUBLE)


def _allowance(M: sparse.csc_array) -> Floats:
    """The largest shift of the diagonal that the rounding of M's entries may call for."""
    diagonal, count = M.diagonal(), np.diff(M.indptr)
    if diagonal.min() < 0:  # rounding keeps the sign
        return np.zeros(len(diagonal))
    absolute, relative = _last_place(M)
    error = np.maximum(absolute / 2, max(relative / 2, 2 * SINGLE) * diagonal)
    likely = np.maximum(SCATTER * np.sqrt(count) * error, COHERENT * diagonal)
    return np.minimum(WORST_CASE * count * error, likely).clip(max=LARGEST_SHIFT * norm(M.data))


def _last_place(M: sparse.csc_array) -> tuple[float, float]:
    """The unit of the entries' last decimal place, and a bound on it relative to an entry if it grows with them."""
    coupling = np.unique(abs(sparse.tril(M, -1).data))
    values = np.setdiff1d(abs(M.data), 0)
    if not len(coupling) or len(values) < 2:
        return 0.0, 0.0
    # A diagonal often has something added to it, so it speaks for the finest place only if nothing else can.
    absolute = _divisors((coupling if len(coupling) > 1 else values)[: PAIRS + 1]).min()
    if coupling[-1] < FEWEST * absolute:
        return 0.0, 0.0
    top = values[(len(values) - 1) // 2 :][-PAIRS - 1 :] if len(values) > 2 else values
    steps = _divisors(top)
    grows = np.median(steps) > 4 * absolute
    return float(absolute), min(10 * float(np.median(steps / top[:-1])), COARSEST) if grows else 0.0


def _divisors(values: Floats) -> Floats:
    """The greatest common divisor of each two neighbours among rising values, by their ratio's continued fraction."""
    return np.array([a / (Fraction(a / b).limit_denominator(FINEST).numerator or FINEST) for a, b in pairwise(values)])


def _least_share(M: sparse.csc_array, shift: Floats) -> float:
    """The least t <= 1, within a fifth, for which M + t diag(shift) is definite, by bisection on log t."""
    low, high = 1e-9, 1.0
    while high > 1.2 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if _is_definite(M, middle * shift) else (middle, high)
    return high


def _dominant(M: sparse.csc_array, shift: Floats) -> np.ndarray:
    """The rows of M + diag(shift) in which the diagonal outweighs the rest."""
    diagonal = M.diagonal()
    return diagonal + shift > abs(M).sum(axis=0) - abs(diagonal)


def _is_definite(M: sparse.csc_array, shift: Floats) -> bool:
    """Whether M + diag(shift) is positive definite: by diagonal dominance, or else by elimination."""
    indices = undecided(M, shift)
    if indices is None or len(indices) == 0:
        return indices is not None
    chosen = np.zeros(len(shift), bool)
    chosen[indices] = True
    rest = stacked([M], chosen.nonzero()[0], chosen)
    col = entry_columns(rest)
    below = rest.indices >= col
    lower = compressed(Entries(rest.indices[below].astype(np.intp), col[below], rest.data[below]), rest.shape)
    lower = sparse.csc_array(lower + sparse.diags_array(shift[chosen], format="csc"))
    return ChordalMatrix(CliqueTree(lower, merge=True), lower).is_positive_definite()
