"""A preconditioner for the augmented Lagrangian: each row's own least-squares problem, with the other rows held still.

Row i has the block I + (sigma / rho) sum over k of g g', where g is row i of A_k V and rho stands for the slack. It
evens out the lengths of V's columns, the numbers of constraints on the rows, and the penalty.
"""

from functools import partial

import numpy as np

from chompack.arrays import Floats, offsets
from smcp.algebra.triangles import entry_columns
from smcp.methods.low_rank import work
from smcp.methods.low_rank._kernels import row_blocks as kernel
from smcp.methods.low_rank.factored import Factored
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.runtime import parallel


class RowBlocks:
    def __init__(self, data: Factored) -> None:
        """It keeps the nonzero rows of all the A_k as one sparse matrix, sorted by their indices."""
        self.data = data
        A = data.general
        row = data.row[A.indices]
        col = data.col[A.indices]
        is_off = row != col
        constraint = entry_columns(A)
        value = A.data * data.half[A.indices]
        constraint = np.append(constraint, constraint[is_off])
        key = np.append(row, col[is_off]) * len(data.b) + constraint
        order = np.argsort(key, kind="stable")
        key = key[order]
        self.col = np.append(col, row[is_off])[order].astype(np.intc)
        self.value = np.append(value, value[is_off])[order]
        first = np.flatnonzero(np.diff(key, prepend=-1))
        self.start = np.append(first, len(key))
        self.row_start = offsets(np.bincount(key[first] // len(data.b), minlength=data.order))

    def at(self, at: Lagrangian) -> "partial[Floats]":
        data = self.data
        width = at.V.shape[1]
        curvature = float(abs(at.slack[data.diagonal]).mean()) or 1.0
        blocks = np.empty((data.order, width, width))
        matrix = self.row_start, self.start, self.col, self.value
        invert = partial(kernel.invert, *matrix, at.V, 2 * at.sigma / curvature, blocks)
        middle = int(np.searchsorted(self.row_start, self.row_start[-1] // 2))
        seconds = work.BLOCK_ENTRY * width**2 * (len(self.start) + data.order * width)
        parallel.both(partial(invert, 0, middle), partial(invert, middle, data.order), seconds)
        data.meter.work += seconds
        return partial(self._solve, blocks, at.V)

    def _solve(self, blocks: Floats, V: Floats, U: Floats) -> Floats:
        solved = kernel.multiply(blocks, U)
        self.data.project(V, solved)
        self.data.meter.work += 3 * work.BLOCK_ENTRY * blocks.size
        return solved
