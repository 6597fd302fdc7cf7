"""An enclosure of one exact solution of underdetermined equations M'v = r: inequality 3 of docs/proof.md."""

import math

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from chompack.arrays import Floats
from chompack.caching import cached
from smcp.algebra.triangles import entry_columns, with_values
from smcp.proof.definite import Pattern
from smcp.proof.intervals import TINY, UNIT, Intervals, Matrix, Unproved

# The lower bounds on the Gram matrix that are tried, down to where rounding hides any.
EIGENVALUES = 2.0 ** -np.array([4, 12, 18, 22, 26, 30, 34, 38, 42, 46])
FIXED = -(2**20)  # as an exponent, it takes every double to zero
DENSE_GAIN = 30  # the BLAS makes about so many products in the time that a sparse product makes one
PANEL_ENTRIES = 2**22  # of M, that are dense at one time


class Equations:
    """The unknown v_i is moved in proportion to sizes_i, and not at all if that is zero. Any sizes are sound.

    B = D M E, where D and E are diagonal powers of two, D is near the sizes, and each column's largest entry is in
    [1/2, 1). An equation is `active` if it has an unknown that may move; the others' columns are zero.
    """

    def __init__(self, M: Matrix, side: Intervals, sizes: Floats) -> None:
        self.M = M
        self.side = side
        self.moves = sizes > 0
        self.row_exponent = np.where(self.moves, np.frexp(sizes)[1], FIXED)
        matrix = M.middle
        exponents = np.where(matrix.data != 0, np.frexp(matrix.data)[1] + self.row_exponent[matrix.indices], FIXED)
        filled = np.diff(matrix.indptr) > 0
        largest = np.full(matrix.shape[1], FIXED)
        largest[filled] = np.maximum.reduceat(exponents, matrix.indptr[:-1][filled])
        self.active = largest > FIXED // 2
        self.column_exponent = np.where(self.active, -largest, 0).astype(np.intc)
        self.B = self._scaled(matrix)

    def residual(self, v: Floats) -> Intervals:
        return self.M.times(Intervals.exact(v), self.side.negated(), transposed=True)

    def enclosure(self, v: Floats) -> Intervals:
        """Intervals about v that hold an exact solution."""
        residual = self.residual(v)
        unmet = residual.magnitude != 0
        if not unmet.any():
            return Intervals.exact(v)
        if (unmet & ~self.active).any():
            raise Unproved("an equation does not hold, and none of its unknowns can move")
        if not self.singular_value > 0:
            raise Unproved("the equations are dependent, or too nearly so for double precision")
        relative = residual.scaled(self.column_exponent).magnitude / self.lengths + TINY
        worst = relative.max()
        distance = 2 * worst * math.sqrt(np.square(relative / worst).sum()) / self.singular_value
        return Intervals(v, np.where(self.moves, np.ldexp(distance, self.row_exponent) + TINY, 0.0))

    @cached
    def gram(self) -> sparse.coo_array:
        """The lower triangle of B'B as it is computed, with 1 on the diagonal for an equation that is not active."""
        B = self.B
        height, width = B.shape
        rows = B.tocsr()
        if DENSE_GAIN * np.square(np.diff(rows.indptr), dtype=float).sum() <= height * width**2:
            product = sparse.tril(B.T @ rows)
        else:
            dense = np.zeros((width, width), order="F")
            step = max(PANEL_ENTRIES // width, 1)
            for first in range(0, height, step):
                dense = blas.dsyrk(1.0, rows[first : first + step].toarray().T, 1.0, dense, lower=1, overwrite_c=1)
            product = sparse.csr_array(dense)
        return sparse.coo_array(product + sparse.diags_array(1.0 - self.active))

    @cached
    def lengths(self) -> Floats:
        """Those of the columns of B, as they are computed. None is under 1/2."""
        return np.sqrt(self.gram.diagonal())

    @cached
    def singular_value(self) -> float:
        """A lower bound on the least singular value of B's active columns over their lengths, for every M. Or 0."""
        gram = self.gram
        pattern = Pattern(np.array(gram.shape[:1]), gram.row.astype(np.intp), gram.col.astype(np.intp))
        rounding = 4 * UNIT * (self.B.nnz + 4 * self.B.shape[1])
        uncertainty = self._uncertainty()
        for eigenvalue in EIGENVALUES[uncertainty <= np.sqrt(EIGENVALUES) / 4]:
            shifted = gram.data.copy()
            shifted[pattern.diagonal] *= 1 - (eigenvalue + rounding)
            if pattern.is_semidefinite(Intervals.exact(shifted)):
                return math.sqrt(eigenvalue) / 2
        return 0.0

    def _uncertainty(self) -> float:
        """About the Frobenius norm of M's radius, scaled as B is and over the lengths."""
        radius = self.M.radius
        if radius is None:
            return 0.0
        column = entry_columns(radius)
        if (self.moves[radius.indices] & ~self.active[column]).any():
            return math.inf
        return math.sqrt(np.square(self._scaled(radius).data / self.lengths[column]).sum())

    def _scaled(self, matrix: sparse.csc_array) -> sparse.csc_array:
        exponents = self.row_exponent[matrix.indices] + self.column_exponent.repeat(np.diff(matrix.indptr))
        return with_values(matrix, np.ldexp(matrix.data, exponents))
