"""The way back, for the side that was not confined to the face.

Let F = V F' V' be the confined side's matrix, and M the other's. The reduced problem has made V'MV semidefinite, but
M is free to move in the directions D that leave V'MV as it is, one of which is the exposing matrix W. A solution has
F M = 0, so M first moves to the least of tr(M F M). If that is not zero the optimum is not attained, and what is left
takes a long step along W, which costs about half of the digits (see `least_length`).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from chompack.arrays import Floats, Indices
from smcp._kernels.compressed import Compressed
from smcp.algebra.conjugate_gradients import conjugate_gradients
from smcp.presolve.hidden.ranges import NOISE, Range
from smcp.presolve.hidden.squares import block_square
from smcp.presolve.rank import dependencies
from smcp.presolve.rules.dependent import CONSISTENT, gram_limit
from smcp.problem import Cones, Problem
from smcp.runtime import parallel

# The conjugate gradients end at this fraction of the residual, or after so many steps. The step along W does the rest.
FRACTION, STEPS = 1e-6, 40


@dataclass(frozen=True, eq=False)
class Redundancy:
    """Constraints that the face makes redundant. Direction k is 1 at `columns[k]`, and 0 at the other `columns`."""

    columns: Indices
    directions: sparse.csc_array

    def without(self, vector: Floats) -> Floats:
        """Multipliers that are zero in those columns, and as good on the face."""
        return vector - self.directions @ vector[self.columns]  # type: ignore[no-any-return]


def redundancy(problem: Problem, parts: list[sparse.csc_array], sides: Floats) -> Redundancy:
    """Among the columns of the parts, set one above another. Those whose right-hand sides disagree are not."""
    empty = np.flatnonzero(sum(np.diff(part.indptr) for part in parts) == 0)
    columns = empty
    directions = sparse.csc_array((np.ones(len(empty)), empty, np.arange(len(empty) + 1)), (len(sides), len(empty)))
    allowed = np.zeros(len(empty))
    parts = [part for part in parts if part.nnz]
    if parts and (found := dependencies(parts, gram_limit(problem, parts), NOISE)):
        columns = np.append(empty, found.columns)
        directions = sparse.csc_array(sparse.hstack([directions, found.directions], format="csc"))
        allowed = np.append(allowed, NOISE * found.magnitude(sides))
    allowed += CONSISTENT * (abs(directions).T @ abs(sides))
    agreeing = np.flatnonzero(abs(directions.T @ sides) <= allowed)
    return Redundancy(columns[agreeing], directions[:, agreeing])


def nearest_complement(cones: Cones, exposed: Range, F: Floats, M: Floats, moves: sparse.csc_array) -> Floats:
    """The w for which M + D w has the least tr(M F M), where D is the columns of `moves`. All are on whole triangles."""
    D = Compressed(moves)
    squares = [block_square(cones, F, each.block) for each in exposed.blocks]

    def gradient(matrix: Floats) -> Floats:
        """D'(F M + M F)."""
        image = np.zeros(len(matrix))
        for square, rows, (i, j) in squares:
            parallel.checkpoint()
            lower = np.zeros(square.shape, order="F")
            lower[i, j] = matrix[rows]
            product = blas.dsymm(1.0, lower, square, lower=True)
            image[rows] = product[i, j] + product[j, i]
        return D.transpose(cones.multiplicity * image)

    lengths = D.column_terms(cones.multiplicity, squared=True)
    scales = np.divide(1, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    return conjugate_gradients(
        lambda w: gradient(D.apply(w)), lambda r: (scales * r, r), -gradient(M), FRACTION, STEPS
    ).x
