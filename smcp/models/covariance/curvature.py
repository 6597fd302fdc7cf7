"""What Newton's method needs of -log det K on a pattern: W = K^-1, the Hessian D -> W D W, and a preconditioner.

While the embedding is sparse, chompack's recursions give all three. Where it fills in, W is held as a dense array.
The inverse of the Hessian on all matrices is D -> K D K. That is a weaker preconditioner than the inverse on the
embedding, but a much cheaper one where most of the embedding is fill.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from chompack import Cholesky, Hessian
from chompack._kernels import solve
from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.caching import cached
from smcp.models.covariance._kernels import congruences
from smcp.models.covariance.costs import FLOP_SECONDS, PASS_SECONDS
from smcp.models.covariance.halves import in_halves
from smcp.models.covariance.pattern import Pattern
from smcp.runtime import parallel

Operator: TypeAlias = Callable[[Floats], Floats]

WIDTH = 64  # columns of a panel: one of a few thousand rows stays in the second cache
LITTLE_FILL = 3  # an embedding of at most so many times the pattern's entries gives a nearly exact preconditioner
FEW_EDGES = 4  # for each variable; with more, short cycles are too many for the forest's preconditioner

PASSES_A_PRODUCT = 2  # over the tree, each as costly as a factorisation and its inverse
DENSE_SECONDS = 4e-10  # for an entry of the pattern and a column of the dense matrix
TRANSPOSE_SECONDS = 1.5e-9  # for an entry of the dense matrix
SPARSE_SECONDS = 2e-9  # for a path of two entries


class Costs:
    """The nominal seconds of one product by each means, and the choices that follow."""

    def __init__(self, pattern: Pattern) -> None:
        order = pattern.order
        count = len(pattern.keys)
        degrees = pattern.row_sums(np.ones(count))
        self.chordal = PASSES_A_PRODUCT * PASS_SECONDS * float(pattern.tree.costs().sum())
        self.dense = DENSE_SECONDS * count * order + TRANSPOSE_SECONDS * order**2
        self.sparse = SPARSE_SECONDS * float(np.square(degrees).sum())
        self.largest_call = FLOP_SECONDS * pattern.tree.statistics.largest_clique**3
        has_little_fill = pattern.tree.size <= LITTLE_FILL * count
        self.is_dense = pattern.has_filled_in and not has_little_fill and self.dense < self.chordal
        self.inverts_embedding = not self.is_dense and (has_little_fill or self.chordal < self.sparse)
        self.suits_forest = not self.inverts_embedding and count - order <= FEW_EDGES * order


class ChordalCurvature:
    def __init__(self, pattern: Pattern, costs: Costs, k: Floats, factor: Cholesky) -> None:
        self.pattern = pattern
        self.costs = costs
        self.k = k
        self.factor = factor
        with parallel.wide(costs.largest_call):
            self.inverse = factor.projected_inverse().vector[pattern.positions]

    @cached
    def hessian(self) -> Hessian:
        return Hessian(self.factor)

    def times(self, vector: Floats) -> Floats:
        return self._on_pattern(self.hessian.apply, vector)

    def preconditioner(self) -> Operator:
        if self.costs.inverts_embedding:
            return partial(self._on_pattern, self.hessian.solve)
        return SparseCongruence(self.pattern, self.k, self.costs.sparse)

    def _on_pattern(self, operator: Operator, vector: Floats) -> Floats:
        parallel.checkpoint()
        with parallel.wide(self.costs.largest_call):
            return operator(self.pattern.embedded(vector))[self.pattern.positions]


class DenseCurvature:
    """Its panels are in elimination numbering."""

    def __init__(self, pattern: Pattern, costs: Costs, k: Floats, factor: Cholesky) -> None:
        self.pattern = pattern
        self.costs = costs
        self.k = k
        position = pattern.tree.inverse_permutation
        self.row = position[pattern.row]
        self.col = position[pattern.col]
        diagonal = np.arange(pattern.order)
        W = _in_panels(diagonal, diagonal, np.ones(pattern.order), pattern.order)

        def invert(first: int, end: int) -> None:
            for panel in W[first:end]:
                solve.substitute(factor._layout, factor._panels, panel.reshape(-1), WIDTH, False)
                solve.substitute(factor._layout, factor._panels, panel.reshape(-1), WIDTH, True)

        in_halves(invert, len(W), costs.chordal)
        self.inverse = W[self.col // WIDTH, self.row, self.col % WIDTH] * pattern.scale
        self.W = W

    @cached
    def times(self) -> Operator:
        return DenseCongruence(self.pattern, self.W, self.costs.dense)

    def preconditioner(self) -> Operator:
        if self.costs.sparse < self.costs.dense:
            return SparseCongruence(self.pattern, self.k, self.costs.sparse)
        K = _in_panels(self.row, self.col, self.k / self.pattern.scale, self.pattern.order)
        return DenseCongruence(self.pattern, K, self.costs.dense)


Curvature: TypeAlias = ChordalCurvature | DenseCurvature


class SparseCongruence:
    """D -> A D A, on the pattern, which is also A's."""

    def __init__(self, pattern: Pattern, a: Floats, seconds: float) -> None:
        self.pattern = pattern
        self.A = (a / pattern.scale)[pattern.adjacency[2]]
        self.seconds = seconds

    def __call__(self, vector: Floats) -> Floats:
        start, neighbor, entry = self.pattern.adjacency
        D = (vector / self.pattern.scale)[entry]
        image = np.empty(len(vector))

        def multiply(first: int, end: int) -> None:
            congruences.sparse_entries(start, neighbor, self.A, D, entry, first, end, image)

        in_halves(multiply, self.pattern.order, self.seconds)
        return image * self.pattern.scale


class DenseCongruence:
    """D -> A D A, on the pattern, for an A in panels."""

    def __init__(self, pattern: Pattern, A: Floats, seconds: float) -> None:
        tree = pattern.tree
        start, neighbor, entry = pattern.adjacency
        degrees = np.diff(start)[tree.permutation]
        reordered = ranges(start[tree.permutation], degrees)
        self.start = offsets(degrees)
        self.neighbor = tree.inverse_permutation[neighbor[reordered]]
        self.entry = entry[reordered]
        self.row = tree.inverse_permutation[pattern.row]
        self.col = tree.inverse_permutation[pattern.col]
        self.scale = pattern.scale
        self.A = A
        self.product = np.empty_like(A)
        self.seconds = seconds

    def __call__(self, vector: Floats) -> Floats:
        D = (vector / self.scale)[self.entry]

        def multiply(first: int, end: int) -> None:
            congruences.left_products(self.A, self.start, self.neighbor, D, first, end, self.product)

        def terms(first: int, end: int) -> Floats:
            values = np.zeros(len(vector))
            congruences.add_entries(self.product, self.A, self.row, self.col, first, end, values)
            return values

        in_halves(multiply, len(self.A), self.seconds / 2)
        return np.add(*in_halves(terms, len(self.A), self.seconds / 2)) * self.scale


def _in_panels(row: Indices, col: Indices, values: Floats, order: int) -> Floats:
    """The symmetric matrix with these entries."""
    panels = np.zeros((-(-order // WIDTH), order, WIDTH))
    panels[col // WIDTH, row, col % WIDTH] = values
    panels[row // WIDTH, col, row % WIDTH] = values
    return panels
