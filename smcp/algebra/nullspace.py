"""Sparse bases for the null space of a semidefinite matrix."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, Indices
from smcp._kernels.screening import components

# Each pivot of a matrix with unit diagonal must be above the first or, per step of elimination, below the second.
CLEAR_PIVOT = 1e-8
ZERO_PIVOT = 16 * np.finfo(float).eps
# A sum this far below the size of its terms is taken to have cancelled exactly.
CANCELLED = 1e-12
# Each tree doubles the entries in a row of the basis, so at higher ranks elimination is no denser.
HIGHEST_TREE_RANK = 3


def semidefinite_factor(lower: Floats, rounding: float = ZERO_PIVOT) -> Floats | None:
    """U of full column rank with U U' = M, from the lower triangle of an M with a positive diagonal.

    None unless M is positive semidefinite to rounding error and its rank is beyond doubt.
    """
    root = np.sqrt(np.diagonal(lower))
    unit = np.asfortranarray(lower / root / root[:, np.newaxis])
    packed, pivots, rank, _ = lapack.dpstrf(unit, tol=CLEAR_PIVOT, lower=True)
    factor = np.empty((len(root), rank), order="F")
    factor[pivots - 1] = np.tril(packed[:, :rank])
    remainder = blas.dsyrk(-1.0, factor, beta=1.0, c=unit, lower=True, overwrite_c=True)
    if np.abs(remainder).max() > rounding * (1 + rank):
        return None
    factor[np.abs(factor) < rounding] = 0.0
    return factor * root[:, np.newaxis]


def null_basis(factor: Floats) -> sparse.csc_array:
    """A sparse V of full column rank whose columns span the vectors orthogonal to those of a tall U."""
    rank = factor.shape[1]
    if rank > HIGHEST_TREE_RANK:
        return _elimination_basis(factor)
    basis = _tree_basis(factor[:, 0])
    for k in range(1, rank):
        normal = clean_product(basis.T, sparse.csc_array(factor[:, [k]]))
        basis = clean_product(basis, _tree_basis(normal.toarray().ravel()))
    return basis


def clean_product(left: sparse.csc_array | sparse.csr_array, right: sparse.csc_array) -> sparse.csc_array:
    """The product without the entries that are only the rounding error of a cancellation.

    Left in, they would turn a constraint that vanishes on a face into an arbitrary one.
    """
    product = left @ right
    product = sparse.csc_array(product.multiply(abs(product) > CANCELLED * (abs(left) @ abs(right))))
    product.eliminate_zeros()
    product.sort_indices()
    return product


def clean_image(matrix: sparse.csc_array, x: Floats) -> Floats:
    """The same for a vector."""
    image = matrix @ x
    return np.where(abs(image) > CANCELLED * (abs(matrix) @ abs(x)), image, 0.0)


def _tree_basis(normal: Floats) -> sparse.csc_array:
    """The columns e_i - (a_i / a_p) e_p, orthogonal to a, for each index i with a parent p in a binomial tree.

    Differences of neighbours, a path, would be as sparse, but V'V would have a condition number of order n^2
    against n log n here. Half of the tree's edges still join neighbours, which keeps a band narrow. Larger
    entries go nearer the root, so that no ratio exceeds two.
    """
    magnitude = np.where(normal == 0, -np.inf, np.frexp(normal)[1])
    ranking = np.argsort(-magnitude, kind="stable")
    position = np.arange(1, len(normal))
    child, parent = ranking[position], ranking[position & (position - 1)]
    ratio = np.divide(normal[child], normal[parent], out=np.zeros(len(child)), where=normal[child] != 0)
    values = np.concatenate([np.ones(len(child)), -ratio])
    entries = np.concatenate([child, parent]), np.tile(position - 1, 2)
    basis = sparse.csc_array((values, entries), shape=(len(normal), len(child)))
    basis.eliminate_zeros()
    return basis


def _elimination_basis(factor: Floats) -> sparse.csc_array:
    """V = [-R1^-1 R2; I], in the order of the pivots, from the QR factorisation U' = Q [R1 R2] with pivoting."""
    order, rank = factor.shape
    packed, pivots, *_ = lapack.dgeqp3(factor.T)
    weights = blas.dtrsm(-1.0, packed[:, :rank], packed[:, rank:])
    basis = np.empty((order, order - rank))
    basis[pivots - 1] = np.vstack([weights, np.eye(order - rank)])
    basis[np.abs(basis) < ZERO_PIVOT * (1 + rank)] = 0.0
    return sparse.csc_array(basis)


def coupled_parts(row: Indices, col: Indices, values: Floats) -> Iterator[tuple[Indices, Floats]]:
    """The indices and the dense lower triangle of each connected component of order two or more.

    The entries are sorted by column, and every index that occurs has its diagonal entry.
    """
    support = col[row == col]
    row, col = np.searchsorted(support, row), np.searchsorted(support, col)
    component = components(row, col, len(support))[col]
    coupled = np.flatnonzero(np.bincount(component)[component] > 1)
    if len(coupled) == 0:
        return
    coupled = coupled[np.argsort(component[coupled], kind="stable")]
    for entries in np.split(coupled, np.flatnonzero(np.diff(component[coupled])) + 1):
        members = col[entries[row[entries] == col[entries]]]
        lower = np.zeros((len(members), len(members)))
        lower[np.searchsorted(members, row[entries]), np.searchsorted(members, col[entries])] = values[entries]
        yield support[members], lower
