"""The way back, for the side that was not confined to the face.

Let F = V F' V' be the confined side's matrix, and M the other's. The reduced problem has made V'MV semidefinite, but
M is free to move in the directions D that leave V'MV as it is, one of which is the exposing matrix W. A solution has
F M = 0, so M first moves to the least of tr(M F M). If that is not zero the optimum is not attained, and what is left
takes a long step along W, which costs about half of the digits.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from chompack.arrays import Floats, Indices, dot, norm
from smcp._kernels.compressed import Compressed
from smcp.algebra.conjugate_gradients import conjugate_gradients
from smcp.presolve.hidden.inward import Inward
from smcp.presolve.hidden.ranges import NOISE, BlockRange, Range
from smcp.presolve.hidden.squares import block_square, eigendecomposition, outer_square
from smcp.presolve.hidden.subspaces import EPSILON
from smcp.presolve.rank import dependencies
from smcp.presolve.rules.dependent import CONSISTENT, LARGE_GRAM
from smcp.problem import Cones
from smcp.runtime import memory
from smcp.runtime.costs import FLOP

# The conjugate gradients end at this fraction of the residual, or after so many steps. The step along W does the rest.
FRACTION, STEPS = 1e-6, 100
GRAM_BYTES = 64  # for each entry of a Gram matrix: it, its factor and the directions, in half of the memory
CHEAPEST = 1e-3  # price of a margin. That keeps a step inwards short where F is small
NEAR = 1.5  # the factor within which a margin is sought


@dataclass(frozen=True, eq=False)
class Redundancy:
    """Constraints that the face makes redundant. Direction k is 1 at `columns[k]`, and 0 at the other `columns`."""

    columns: Indices
    directions: sparse.csc_array

    def without(self, vector: Floats) -> Floats:
        """Multipliers that are zero in those columns, and as good on the face."""
        return vector - self.directions @ vector[self.columns]


def redundancy_seconds(columns: int) -> float:
    """If it comes to a Gram matrix: its pivoted factorisation, and the solves that refine the directions."""
    return FLOP * float(columns) ** 3


def redundancy(parts: list[sparse.csc_array], sides: Floats) -> Redundancy:
    """Among the columns of the parts, set one above another. Those whose right-hand sides disagree are not."""
    empty = np.flatnonzero(sum(np.diff(part.indptr) for part in parts) == 0)
    columns = empty
    directions = sparse.csc_array((np.ones(len(empty)), empty, np.arange(len(empty) + 1)), (len(sides), len(empty)))
    allowed = np.zeros(len(empty))
    parts = [part for part in parts if part.nnz]
    largest_gram = int(min(LARGE_GRAM, math.sqrt(memory.available_bytes() / GRAM_BYTES)))
    if parts and (found := dependencies(parts, largest_gram, NOISE)):
        columns = np.append(empty, found.columns)
        directions = sparse.csc_array(sparse.hstack([directions, found.directions], format="csc"))
        allowed = np.append(allowed, NOISE * found.magnitude(sides))
    along = Compressed(directions)
    agreeing = np.flatnonzero(abs(along.transpose(sides)) <= allowed + CONSISTENT * along.column_terms(sides))
    return Redundancy(columns[agreeing], directions[:, agreeing])


def nearest_complement(cones: Cones, exposed: Range, F: Floats, M: Floats, moves: sparse.csc_array) -> Floats:
    """The w for which M + Dw has the least tr(M F M), where D is `moves`. All are on whole triangles.

    Near a solution F is ill conditioned. So the projector on the face takes its place first, and often leaves nothing.
    """
    D = Compressed(moves)
    norms = D.column_terms(cones.multiplicity, squared=True)
    scales = np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
    blocks = [block_square(cones, F, each.block) for each in exposed.blocks]

    def gradient(weights: list[Floats], matrix: Floats) -> Floats:
        """D'(F M + M F)."""
        image = np.zeros(len(matrix))
        for weight, (_, rows, (i, j)) in zip(weights, blocks, strict=True):
            lower = np.zeros(weight.shape, order="F")
            lower[i, j] = matrix[rows]
            product = blas.dsymm(1.0, lower, weight, lower=True)
            image[rows] = product[i, j] + product[j, i]
        return D.transpose(cones.multiplicity * image)

    def least(weights: list[Floats], matrix: Floats) -> Floats:
        residual = -gradient(weights, matrix)
        if not norm(residual * np.sqrt(scales)) > NOISE * norm(matrix) * max(map(np.max, weights), default=0):
            return np.zeros(len(scales))
        return conjugate_gradients(
            lambda w: gradient(weights, D.apply(w)), lambda r: (scales * r, r), residual, FRACTION, STEPS
        ).x

    w = least([outer_square(each.null_vectors) for each in exposed.blocks], M)
    return w + least([square for square, _, _ in blocks], M + D.apply(w))


class Lengths(NamedTuple):
    inward: float
    exposing: float


def margin_price(cones: Cones, inward: Inward | None, F: Floats, objective: float, side: Floats) -> float:
    """The DIMACS error in the gap that a step inwards makes, over that of an equal violation. `side` is h or c."""
    if inward is None:
        return math.inf
    gap = dot(cones.multiplicity * inward.matrix, F)
    return max(gap * (1 + abs(side).max(initial=0)) / (1 + 2 * abs(objective)), CHEAPEST)


def lengths(cones: Cones, exposed: Range, M: Floats, price: float, error: float = 0.0) -> Lengths:
    """The d and t that bring M + dI + tW nearest to the cone. W adds this error for each unit, besides its own.

    The less the margin, the longer must t be. So the margin is taken where the two make equal errors. It is given by
    d if the price of that is below 1, and otherwise the sum is left outside the cone by as much.
    """
    for_rows = float((-M[exposed.rows] / exposed.matrix[exposed.rows]).max(initial=0))
    size = abs(M[cones.vector_rows :]).max()
    if not (exposed.blocks and 0 < size < np.inf):
        return Lengths(0.0, for_rows)
    blocks = [_Bordered(block_square(cones, M, each.block)[0], each) for each in exposed.blocks]
    error += max(each.error for each in exposed.blocks)
    low, high = EPSILON * size, size
    while high > NEAR * low:
        margin = low * math.sqrt(high / low)
        if error * max(block.length(margin) for block in blocks) < min(price, 1) * margin:
            high = margin
        else:
            low = margin
    violation = max(block.violation for block in blocks)
    margin = max(high, violation)  # a smaller one would only make the step longer
    return Lengths(violation + margin if price < 1 else 0.0, max(for_rows, *(block.length(margin) for block in blocks)))


class _Bordered:
    """A block of M as [diag(a) B; B' C], in a basis in which W is [0 0; 0 I]."""

    def __init__(self, M: Floats, exposed: BlockRange) -> None:
        V, U = exposed.null_vectors, exposed.inverse_root
        MU = blas.dgemm(1.0, M, U)
        self.C = blas.dgemm(1.0, U, MU, trans_a=True)
        self.a, self.B = np.ones(1), np.zeros((1, len(self.C)))
        if V.size:
            self.a, Q = eigendecomposition(blas.dgemm(1.0, V, blas.dgemm(1.0, M, V), trans_a=True))
            self.B = blas.dgemm(1.0, Q, blas.dgemm(1.0, V, MU, trans_a=True), trans_a=True)
        self.violation = max(-float(self.a[0]), 0.0)

    def length(self, margin: float) -> float:
        """The least t with tI >= B' diag(a + d)^-1 B - C, where d exceeds the violation by the margin."""
        scaled = self.B / np.sqrt(self.a + self.violation + margin)[:, np.newaxis]
        return float(lapack.dsyevd(outer_square(scaled.T) - self.C, compute_v=False)[0][-1])
