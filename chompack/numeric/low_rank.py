"""Completions of least rank, as factors: of a semidefinite matrix, and of a Euclidean distance matrix."""

import math
from numbers import Real

import numpy as np

from chompack._kernels.gluing import glue
from chompack.arrays import Floats
from chompack.numeric.matrix import EPSILON, ChordalMatrix, NotPositiveDefiniteError, named_clique
from chompack.numeric.storage import layout_of

# Rounding error in a singular clique can move its factor by about this much.
ATTAINABLE = 8 * math.sqrt(EPSILON)


def low_rank_completion(X: ChordalMatrix, tol: float = 1e-8) -> Floats:
    """An n x r matrix V whose V V' is a semidefinite completion of X of least rank: the largest rank of a clique.

    On the pattern V V' is within `tol` times the largest entry of X. That is checked, and decides which pivots
    count as zero. A tolerance below 1e-7 that rounding error puts out of reach gives the closest factor found.

    A tolerance below the data's noise gives a larger rank. If there is no completion within `tol`, the
    `NotPositiveDefiniteError` names a clique. No n x n array is formed: each clique is factored at its own rank, and
    the factor is rotated onto the rows that its separator already has, so singular cliques do no harm.
    """
    return _glued(X, tol, distances=False)


def euclidean_completion(D: ChordalMatrix, tol: float = 1e-8) -> Floats:
    """n points, as rows, whose squared distances are the entries of D, in as few dimensions as possible.

    D has a zero diagonal. The points are centred, and `tol` is as in `low_rank_completion`.
    """
    points = _glued(D, tol, distances=True)
    return points - points.sum(axis=0) / max(len(points), 1)


def _glued(X: ChordalMatrix, tol: float, distances: bool) -> Floats:
    """Dropping a pivot d can cost an error of sqrt(d), so the threshold falls until the error is within tol."""
    if not isinstance(X, ChordalMatrix):
        raise TypeError(f"expected a ChordalMatrix, not {type(X).__name__}")
    if not (isinstance(tol, Real) and 0 <= float(tol) < 1):
        raise ValueError(f"tol must be at least 0 and below 1, not {tol!r}")
    tree, layout = X.tree, layout_of(X.tree)
    diagonal, entries = X.vector[tree.column_start[:-1]], abs(X.vector).max(initial=0.0)
    if not math.isfinite(entries):
        raise ValueError("the matrix is not finite")
    if distances and abs(diagonal).max(initial=0.0) > max(tol, ATTAINABLE) * entries:
        raise ValueError(f"the distance of point {tree.permutation[abs(diagonal).argmax()]} from itself is not zero")
    scale = max(abs(diagonal).max(initial=0.0), entries / math.sqrt(2)) or 1.0
    packed, floor = X.vector / scale, 2 * EPSILON * max(layout.widest, 1)
    thresholds = [max(tol, floor)]
    while thresholds[-1] > floor:
        thresholds.append(max(thresholds[-1] / 4, floor))
    # The last resort makes every clique definite, so that nothing is dropped.
    attempts = [(threshold, 0.0) for threshold in thresholds] + [(floor, 0.9 * max(tol, ATTAINABLE))]
    best, least = np.empty(0), math.inf
    for threshold, shift in attempts:
        factor, error, supernode = glue(layout, packed, threshold, shift / 2 if distances else shift, distances)
        if error < least:
            best, least = factor, error
        if error <= max(tol, 8 * floor):
            break
    if least > max(tol, ATTAINABLE):
        clique, named = named_clique(tree, supernode)
        kind = "Euclidean" if distances else "semidefinite"
        message = f"the matrix has no {kind} completion within {tol:g}: {named} is off by {error:.1e}"
        raise NotPositiveDefiniteError(message, clique)
    return best[tree.inverse_permutation] * math.sqrt(scale)
