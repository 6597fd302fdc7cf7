"""The work of a solve, roughly and from the sizes alone: presolve comes before the methods and their own estimates."""

import numpy as np

from chompack.arrays import Indices, offsets
from smcp._kernels.screening import row_counts
from smcp.algebra.filling import triangle_sizes
from smcp.problem import Problem
from smcp.runtime.costs import FLOP, SCATTERED, projection_seconds

INTERIOR_ITERATIONS = 15
FIRST_ORDER_ITERATIONS = 400
PRODUCTS = 20  # with G and A or their transposes, or the like of them, in an iteration of either kind
DECOMPOSITIONS = 3  # the dense algebra of an interior-point iteration is worth so many eigendecompositions


def interior_seconds(problem: Problem) -> float:
    """By an interior-point method with a Schur complement H.

    Column j of H takes nnz(G_j) nnz(G) / 2 operations entry by entry. Or it takes 3 n^3 for W G_j W, and then the
    inner products with half of the other columns, which are sparse or dense. Many small blocks make H sparse: each
    couples no more variables than it has coefficients, with its part of those in the other rows.
    """
    cones, G = problem.cones, problem.G
    m = len(problem.c)
    inner_products = min(SCATTERED * G.nnz, 2 * FLOP * m * len(problem.h)) / 2
    by_products = 3 * FLOP * float((cones.semidefinite**3.0).sum()) * _fullness(problem) + inner_products
    forming = float(np.minimum(SCATTERED * G.nnz / 2 * np.diff(G.indptr), by_products).sum())
    entries = _block_entries(problem).astype(float)
    forming = min(forming, SCATTERED * float((entries**2).sum()) / 2)
    entries += (G.nnz + problem.A.nnz - entries.sum()) / max(len(entries), 1)
    order = float(m + len(problem.b))
    factoring = FLOP * min(order**3, float((np.minimum(entries, order) ** 3).sum())) / 3
    return INTERIOR_ITERATIONS * (forming + factoring + _step_seconds(problem, DECOMPOSITIONS))


def unavoidable_seconds(problem: Problem) -> float:
    """A lower bound on that: the variables of a full block are a dense part of any KKT matrix."""
    cones, G = problem.cones, problem.G
    start = np.searchsorted(cones.col, cones.block_start)
    is_full = np.diff(start) == triangle_sizes(cones)
    block = int(np.argmax(is_full * _block_entries(problem)))
    rows = cones.vector_rows + start[block : block + 2]
    is_inside = (rows[0] <= G.indices) & (G.indices < rows[1])
    variables = np.count_nonzero(np.diff(offsets(is_inside.astype(np.intp))[G.indptr])) if is_full[block] else 0
    return INTERIOR_ITERATIONS * FLOP * float(variables) ** 3 / 3


def first_order_seconds(problem: Problem) -> float:
    return FIRST_ORDER_ITERATIONS * _step_seconds(problem, 1)


def _step_seconds(problem: Problem, decompositions: int) -> float:
    blocks = decompositions * float(projection_seconds(problem.cones.semidefinite).sum()) * _fullness(problem)
    return blocks + PRODUCTS * SCATTERED * (problem.G.nnz + problem.A.nnz)


def _block_entries(problem: Problem) -> Indices:
    cones = problem.cones
    counts = row_counts(problem.G.indices, len(problem.h))[cones.vector_rows :]
    return np.diff(offsets(counts)[np.searchsorted(cones.col, cones.block_start)])


def _fullness(problem: Problem) -> float:
    """Work on a pattern is at least that on whole blocks times the square of its density."""
    return (len(problem.cones.row) / max(int(triangle_sizes(problem.cones).sum()), 1)) ** 2
