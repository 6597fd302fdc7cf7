"""The range of an exposing matrix that is known only to rounding, in a basis that is as sparse as the range allows."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from chompack.arrays import Floats, Indices
from smcp.algebra.hermitian import folded_square
from smcp.algebra.triangles import index_blocks
from smcp.presolve.hidden.squares import block_square, eigendecomposition, outer_square
from smcp.presolve.hidden.subspaces import EPSILON
from smcp.problem import Cones

# Beside the matrix's largest entry, an eigenvalue is above the first, and what is below the second is rounding error.
CLEAR, NOISE = 1e-6, 1e-12


@dataclass(frozen=True, eq=False)
class BlockRange:
    """The columns of `basis` span it, and its rows at the `pivots` are the identity."""

    block: int
    pivots: Indices
    basis: Floats
    inverse_root: Floats  # the eigenvectors that span it, each over the root of its eigenvalue
    null_vectors: Floats  # the others
    error: float  # of their eigenvalues, which should be zero


@dataclass(frozen=True, eq=False)
class Range:
    rows: Indices  # the linear rows in which the matrix is positive
    blocks: list[BlockRange]
    matrix: Floats  # without the rounding errors in the other rows and blocks

    def pivots(self, cones: Cones) -> Indices:
        """As indices of the block-diagonal matrix."""
        return np.concatenate([np.zeros(0, np.intp), *(cones.block_start[b.block] + b.pivots for b in self.blocks)])

    @property
    def dimension(self) -> int:
        return len(self.rows) + sum(len(each.pivots) for each in self.blocks)


def range_of(cones: Cones, matrix: Floats, embedded: bool) -> Range | None:
    """Of a vector on these whole triangles. None unless its rank is beyond doubt."""
    size = abs(matrix).max()
    is_large = abs(matrix) > NOISE * size
    rows = np.flatnonzero(is_large[: cones.linear])
    if (matrix[rows] < CLEAR * size).any():
        return None
    kept = np.zeros(len(matrix))
    kept[rows] = matrix[rows]
    blocks = []
    for block in np.unique(index_blocks(cones)[cones.col[is_large[cones.vector_rows :]]]).tolist():
        W, span, _ = block_square(cones, matrix, block)
        kept[span] = matrix[span]
        if (found := _block_range(block, W, size, embedded)) is None:
            return None
        blocks.append(found)
    return Range(rows, blocks, kept)


def _block_range(block: int, W: Floats, size: float, embedded: bool) -> BlockRange | None:
    """The basis is Q[:, p] Q[p, p]^-1, for the projector Q on the range and its pivots p."""
    values, vectors = eigendecomposition(W)
    is_positive = values > CLEAR * size
    noise = float(abs(values[~is_positive]).max(initial=0))
    if not (is_positive.any() and noise < NOISE * len(W) * size):
        return None
    U = vectors[:, is_positive]
    projector = outer_square(U)
    pivots = _pivots(projector, embedded)
    _, solution, failed = lapack.dposv(projector[np.ix_(pivots, pivots)], projector[pivots])
    if failed or len(pivots) != U.shape[1]:
        return None
    basis = np.where(abs(solution.T) > NOISE, solution.T, 0.0)
    basis[pivots] = np.eye(len(pivots))
    inverse_root = U / np.sqrt(values[is_positive])
    return BlockRange(block, pivots, basis, inverse_root, vectors[:, ~is_positive], max(noise, EPSILON * values[-1]))


def _pivots(W: Floats, embedded: bool) -> Indices:
    """Of Cholesky's factorisation. In [R -I; I R] they come in pairs, so that the rest of the block has that form."""
    n = len(W) // 2
    if embedded and len(W) == 2 * n and max(abs(W[:n, :n] - W[n:, n:]).max(), abs(W[n:, :n] + W[:n, n:]).max()) < NOISE:
        _, order, rank, _ = lapack.zpstrf(folded_square(W) / 2, tol=CLEAR, lower=True)
        return np.sort(np.append(order[:rank], n + order[:rank])).astype(np.intp) - 1
    _, order, rank, _ = lapack.dpstrf(W, tol=CLEAR, lower=True)
    return np.sort(order[:rank]).astype(np.intp) - 1
