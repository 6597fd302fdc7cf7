"""Dense completions of the partial matrix that a solve returns."""

import numpy as np

import chompack
from chompack.arrays import Floats
from smcp.point import Point
from smcp.problem import Cones
from smcp.triangles import diagonal_block, stored_pattern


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
