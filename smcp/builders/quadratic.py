"""The matrix of a convex quadratic objective."""

import numpy as np
from scipy import linalg, sparse

from smcp.builders.assembly import compressed
from smcp.builders.inputs import Data, Entries, check_shape, nonzeros, precision, real_matrix
from smcp.errors import InputError

# A matrix with a larger share of nonzeros is factored as a dense one.
DENSE_SHARE = 0.05


def quadratic_term(P: Data, variables: int) -> sparse.csc_array | None:
    """The symmetric matrix with P's lower triangle, or None if that is zero."""
    P = real_matrix(P, "P")
    check_shape(P, "P", (variables, variables), "to match the number of variables")
    row, col, value = nonzeros(P, "P")
    if (row < col).any() and not (row > col).any():
        raise InputError("P is upper triangular, but only its lower triangle is read; give P.T or both triangles")
    if not len(value):
        return None
    keep, below = row >= col, row > col
    row, col = np.append(row[keep], col[below]), np.append(col[keep], row[below])
    value = np.append(value[keep], value[below])
    order = np.argsort(col * variables + row)
    entries = Entries(row[order], col[order], value[order])
    if not _is_semidefinite(entries, variables, precision(P)):
        raise InputError("P is not positive semidefinite")
    return compressed(entries, P.shape)


def _is_semidefinite(P: Entries, order: int, eps: float) -> bool:
    """Whether P + diag(sqrt(eps) Pii + 16 eps max |Pij|) is positive definite: the shift forgives rounding."""
    value, own = P.value / np.abs(P.value).max(), P.row == P.col
    diagonal = np.bincount(P.col[own], value[own], order) * (1 + np.sqrt(eps)) + 16 * eps
    if diagonal.min() <= 0:
        return False
    if np.all(diagonal > np.bincount(P.col[~own], abs(value[~own]), order)):
        return True
    if len(value) > DENSE_SHARE * order**2:
        shifted = np.zeros((order, order), order="F")
        shifted[P.row, P.col] = value
        np.fill_diagonal(shifted, diagonal)
        return linalg.lapack.dpotrf(shifted, lower=True, overwrite_a=True)[1] == 0
    off_diagonal = compressed(Entries(P.row[~own], P.col[~own], value[~own]), (order, order))
    return _has_positive_pivots(sparse.csc_array(off_diagonal + sparse.diags_array(diagonal)))


def _has_positive_pivots(matrix: sparse.csc_array) -> bool:
    """Whether symmetric elimination succeeds with positive pivots, which is to say that Cholesky would."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a zero pivot
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and bool(factors.U.diagonal().min() > 0)
