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
    keep = row >= col
    lower = compressed(Entries(row[keep], col[keep], value[keep]), P.shape)
    symmetric = sparse.csc_array(lower + sparse.tril(lower, -1).T)
    symmetric.sort_indices()
    if not _is_semidefinite(symmetric, precision(P)):
        raise InputError("P is not positive semidefinite")
    return symmetric


def _is_semidefinite(P: sparse.csc_array, eps: float) -> bool:
    """Whether P + diag(sqrt(eps) Pii + 16 eps max |Pij|) is positive definite: the shift forgives rounding."""
    scaled = P / np.abs(P.data).max()
    shifted = sparse.csc_array(scaled + sparse.diags_array(np.sqrt(eps) * scaled.diagonal() + 16 * eps))
    diagonal = shifted.diagonal()
    if diagonal.min() <= 0:
        return False
    if np.all(2 * diagonal > abs(shifted).sum(axis=0)):
        return True
    if shifted.nnz > DENSE_SHARE * len(diagonal) ** 2:
        return linalg.lapack.dpotrf(shifted.toarray(), lower=True, overwrite_a=True)[1] == 0
    return _has_positive_pivots(shifted)


def _has_positive_pivots(matrix: sparse.csc_array) -> bool:
    """Whether symmetric elimination succeeds with positive pivots, which is to say that Cholesky would."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:  # a zero pivot
        return False
    return np.array_equal(factors.perm_r, factors.perm_c) and bool(factors.U.diagonal().min() > 0)
