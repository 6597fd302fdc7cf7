"""Completions of the partial matrix that a solve returns."""

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Floats, Indices
from smcp.point import Point
from smcp.problem import Cones
from smcp.triangles import diagonal_block, lookup, stored_pattern, triangle


def completed_block(cones: Cones, point: Point, k: int) -> Floats:
    """Block k of point.Z as a dense symmetric matrix.

    A partial matrix gets a positive semidefinite completion. One that is not partial is filled with zeros, and
    so is one with entries that are not finite, which has no completion.
    """
    block = diagonal_block(point.Z, int(cones.block_start[k]), int(cones.block_start[k + 1]))
    order = block.shape[0]
    if point.partial and block.nnz < order * (order + 1) // 2 and np.isfinite(block.data).all():
        return chompack.ChordalMatrix(chompack.CliqueTree(stored_pattern(block)), block).dense_completion()
    lower = block.toarray()
    return lower + np.tril(lower, -1).T


def completed_entries(Z: sparse.csc_array, row: Indices, col: Indices) -> Floats:
    """Entries, sorted by column and row, of the max-det completion of a lower triangle; zero if it has none.

    The completion's inverse is sparse, so they are those of a projected inverse on a pattern that includes them.
    """
    values, stored = lookup(Z, row, col)
    if stored.all() or not np.isfinite(Z.data).all():
        return values
    partial = chompack.ChordalMatrix(chompack.CliqueTree(stored_pattern(Z)), Z)
    margin = 1e-10 * abs(Z.data).max(initial=0) * chompack.ChordalMatrix.identity(partial.tree)
    try:
        inverse = (partial + margin).completion().product().to_scipy()
        tree = chompack.CliqueTree(stored_pattern(inverse) + triangle(Z.shape[0], row, col, np.ones(len(row))))
        entries = chompack.ChordalMatrix(tree, inverse).cholesky().projected_inverse().to_scipy()
    except chompack.NotPositiveDefiniteError:
        return values
    return np.where(stored, values, lookup(entries.sorted_indices(), row, col)[0])
