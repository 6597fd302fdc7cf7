"""The data in units that no symmetry changes, so that a constraint is like another even if it is scaled otherwise."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.triangles import scaled, with_values
from smcp.presolve.symmetry._kernels import colours, labels
from smcp.problem import Problem

Hashes = NDArray[np.uint64]

# Two values are the same if they differ by less than this part of themselves, plus this part of the largest value.
# That covers the rounding of a long computation, and what it leaves of a sum that cancels.
RELATIVE = 1e-10
ABSOLUTE = 1e-13


class Factors:
    """They bring the largest entry to 1: of each variable in the blocks, and then of each linear row and equality."""

    def __init__(self, problem: Problem) -> None:
        self.variables = colours.column_factors(problem.G, problem.cones.vector_rows)
        self.rows = colours.row_factors(problem.G, self.variables, problem.cones.linear)
        self.equalities = colours.row_factors(problem.A, self.variables, len(problem.b))


def hashed(values: Floats) -> Hashes:
    """A random integer for each value: equal for those that are the same, opposite for opposite ones, 0 for zero."""
    magnitudes = abs(values)
    distinct = np.unique(magnitudes)
    gaps = np.diff(distinct, prepend=0.0)
    number = np.cumsum(gaps > RELATIVE * distinct + ABSOLUTE * distinct.max(initial=0), dtype=np.intp)
    own = number[np.searchsorted(distinct, magnitudes)]
    return labels.drawn(np.where(values < 0, -own, own), 0)


def hashed_matrix(matrix: sparse.csc_array, rows: Floats, columns: Floats) -> sparse.csc_array:
    """Of diag(rows) matrix diag(columns)."""
    return of_hashes(matrix, hashed(scaled(matrix, rows, columns).data))


def of_hashes(matrix: sparse.csc_array, hashes: Hashes) -> sparse.csc_array:
    """These on the matrix's pattern. Its products are taken modulo 2^64."""
    return with_values(matrix, hashes)  # type: ignore[arg-type]
