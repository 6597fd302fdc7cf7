"""Least-squares corrections that bring a point onto its equations, and the sizes that they are weighted by."""

import numpy as np
from scipy import sparse

from chompack import Cholesky, ChordalMatrix, CliqueTree, NotPositiveDefiniteError
from chompack.arrays import Floats, Indices, maxima
from chompack.caching import cached
from smcp.algebra.triangles import entry_columns, with_values
from smcp.problem import Cones
from smcp.proof.equations import Equations
from smcp.proof.intervals import UNIT, Unproved

REGULARISATIONS = 1e-14, 1e-10, 1e-6  # of the Gram matrix's diagonal. The first that leaves it definite is taken
MOST_CORRECTIONS = 5
STALLED = 0.1  # a residual that keeps this share of the last one is rounding


class Projection:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations

    def of(self, v: Floats) -> Floats:
        equations = self.equations
        last = np.inf
        for _ in range(MOST_CORRECTIONS):
            residual = np.ldexp(equations.residual(v).middle, equations.column_exponent) * equations.active
            size = abs(residual).max(initial=0)
            if not 0 < size < STALLED * last:
                break
            last = size
            v = v - np.ldexp(equations.B @ self._factor.solve(residual), equations.row_exponent)
        return v

    def fit(self, target: Floats) -> Floats:
        """The u for which M u is nearest to the target, with the rows weighted by the sizes."""
        equations = self.equations
        weighted = np.ldexp(target, equations.row_exponent)
        return np.ldexp(self._factor.solve(equations.B.T @ weighted), equations.column_exponent)

    @cached
    def _factor(self) -> Cholesky:
        gram = self.equations.gram
        tree = CliqueTree(gram, merge=True)
        for share in REGULARISATIONS:
            values = gram.data * np.where(gram.row == gram.col, 1 + share, 1.0)
            try:
                return ChordalMatrix(tree, with_values(gram, values)).cholesky()  # type: ignore[arg-type]
            except NotPositiveDefiniteError:
                continue
        raise Unproved("the equations cannot be factored")


def reach(M: sparse.csc_array, side: Floats, v: Floats) -> Floats:
    """For each unknown of M'v = side, the least size at which it would match all the terms of an equation, or 0."""
    sizes = with_values(M, abs(M.data))
    terms = sizes.T @ abs(v) + abs(side)
    shares = maxima(M.indices, sizes.data * np.where(terms > 0, 1 / terms, 0.0)[entry_columns(M)], len(v))
    return np.where(shares > UNIT * np.finfo(float).tiny, 1 / shares, 0.0)


def axis_rows(cones: Cones) -> Indices:
    """The rows in which the cone's central point is not zero: the linear ones, the heads, and the diagonals."""
    diagonal = cones.vector_rows + np.flatnonzero(cones.row == cones.col)
    return np.concatenate([np.arange(cones.linear), cones.cone_start[:-1], diagonal])


def spread(cones: Cones, sizes: Floats) -> Floats:
    """A size for each row from those of the `axis_rows`, shared as the cone's automorphisms share them."""
    roots = np.sqrt(sizes[cones.vector_cones :])
    return np.append(sizes[cones.owners], roots[cones.row] * roots[cones.col])
