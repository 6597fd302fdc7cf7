"""The work and the memory of splitting. One model serves the estimate, and the count once the sizes are known."""

from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices, Mask
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.blocks import ProjectedBlocks
from smcp.problem import Problem
from smcp.runtime.costs import FLOP, SCATTERED, STREAMED, projection_seconds


class System(NamedTuple):
    """The sizes of the linear system, which `Normal` describes."""

    order: int
    pairs: float  # the products of two entries of a short row, which G'G sums
    gram: float  # the entries of the lower triangle that is factored,
    entries: float  # and those of its factor
    flops: float
    products: int = 0  # of conjugate gradients in a solve, if they stand in and are not counted as they go

    @property
    def substitution(self) -> float:
        return SCATTERED * (2 * self.entries + 20 * self.order)

    @property
    def factorisation(self) -> float:
        return FLOP * self.flops + SCATTERED * (10 * self.entries + 50 * self.order)

    @property
    def analysis(self) -> float:
        return SCATTERED * (2 * self.pairs + 100 * self.gram + 100 * self.order)


class Shape(NamedTuple):
    """All that the work and the memory depend on."""

    rows: float  # of the cone, with its blocks dense
    stated: float  # the rows of the problem, with its blocks dense, as the check may see them
    variables: float
    nonzeros: float
    largest: float  # order of a block
    projection: float  # its work
    product: float  # the work of G, A and P on a vector each
    system: System

    @property
    def step(self) -> float:
        """The work of a projection, with that on the vectors which goes with it."""
        return p.CALL_WORK + self.projection + p.ROW_WORK * self.rows + p.VARIABLE_WORK * self.variables

    @property
    def solve(self) -> float:
        """The work of one substitution, with the products that go with it."""
        return self.system.substitution + 3 * self.product

    @property
    def iteration(self) -> float:
        return self.step + (1 + self.system.products) * self.solve

    @property
    def set_up(self) -> float:
        """The scales, the program and its factor, and the solves that look for an automorphism and for a lift."""
        program = p.SET_UP_WORK + SCATTERED * 60 * (self.stated + self.nonzeros)
        return program + self.system.analysis + self.system.factorisation + 4 * self.solve

    @property
    def memory(self) -> float:
        """The peak in bytes. It comes when a point is checked, with the acceleration's memory full."""
        vectors = (2 * p.MEMORY + p.ROW_DOUBLES) * self.rows + p.STATED_DOUBLES * self.stated
        matrices = p.NONZERO_DOUBLES * self.nonzeros + p.GRAM_DOUBLES * self.system.gram + 5 * self.system.entries
        return 8.0 * (vectors + p.VARIABLE_DOUBLES * self.variables + matrices + 3 * self.largest**2)


def foreseen(problem: Problem, blocks: ProjectedBlocks) -> Shape:
    """From the problem as it is stated, in a few passes over its data."""
    cones, orders = problem.cones, blocks.orders
    real, hermitian = orders[~blocks.seem_hermitian], orders[blocks.seem_hermitian] // 2
    rows = float(cones.vector_rows + (real * (real + 1) / 2).sum() + (hermitian**2).sum())
    stated = float(cones.vector_rows + (orders * (orders + 1) / 2).sum())

    projection = (projection_seconds(real) * np.minimum(real / p.TINY, 1) ** 1.5).sum()
    projection += p.HERMITIAN * projection_seconds(hermitian).sum()
    projection += sum(p.PROJECTION_WORK.get(family.kind, p.ROW_WORK) * family.sizes.sum() for family in cones.families)

    matrices = [matrix for matrix in (problem.G, problem.A, problem.P) if matrix is not None]
    nonzeros = sum(matrix.nnz for matrix in matrices)
    product = sum(min(SCATTERED * matrix.nnz, 2 * STREAMED * matrix.shape[0] * matrix.shape[1]) for matrix in matrices)
    variables = len(problem.c) + len(problem.b)
    if blocks.converts:  # the unknowns are then the cliques' entries, and the old ones are the multipliers
        system = _system(int(rows) + variables, 0, rows + nonzeros)
        variables += int(rows)
        nonzeros += int(rows)
        product += SCATTERED * rows
    else:
        system = _normal_system(problem, rows)
    largest = float(orders.max(initial=0))
    return Shape(rows, stated, variables, nonzeros, largest, float(projection), float(product), system)


def _normal_system(problem: Problem, rows: float) -> System:
    """The choices of `Normal`, from the lengths of the rows of G."""
    n, quadratic = len(problem.c), 0 if problem.P is None else problem.P.nnz
    lengths = np.bincount(problem.G.indices).astype(float)
    long = long_rows(lengths, n)
    order = n + len(problem.b) + int(np.count_nonzero(long))
    border = float(lengths[long].sum()) + problem.A.nnz
    short = lengths[~long]
    pairs = float(np.square(short).sum())
    if min(pairs, n * n) >= 2 * room(problem.G.nnz + border + quadratic + rows):
        return _system(order, 0, n + border)._replace(products=p.TYPICAL_PRODUCTS)
    below = min((pairs - float(short.sum()) + quadratic) / 2, n * n / 2)
    return _system(order, pairs, n + below + border)


def _system(order: int, pairs: float, gram: float) -> System:
    """With the typical fill. A factor whose columns shorten evenly takes 4/3 entries^2 / order operations."""
    entries = min(p.TYPICAL_FILL * gram, order * (order + 1) / 2)
    return System(order, pairs, gram, entries, 4 / 3 * entries**2 / max(order, 1))


def long_rows(lengths: Floats | Indices, variables: int) -> Mask:
    """Those of G that stay unknowns of their own: none, if there are too many."""
    long = lengths > p.LONG_ROW
    return long & (np.count_nonzero(long) < variables / 2)


def room(data: float) -> float:
    """The most entries that a factor may have, beside so many of the data and of the cone."""
    return p.FILL * data + 1e6
