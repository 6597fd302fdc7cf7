"""The random families of Andersen, Dahl and Vandenberghe (2010), section 6, and block arrows.

In the standard-form families, `centred=True` makes the first constraint fix the trace, the least-norm X positive
definite and C positive definite, so a feasible-start method can start at once. With `centred=False` the least-norm
X has no positive definite completion and C is not positive definite, so both sides need a Phase I.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Indices, ranges
from smcp import builders
from smcp.builders.assembly import aggregate
from smcp.builders.banded import band_cone
from smcp.builders.inputs import Data, check_order, finite, is_sparse, whole_number
from smcp.errors import InputError, explains_memory
from smcp.generators.parameters import adjacency, check_entries, random_source, share_of
from smcp.generators.planted import planted_problem
from smcp.problem import Cones, Problem


@explains_memory("ask for smaller sizes")
def band(n: int, m: int, w: int, seed: int = 0, *, centred: bool = True) -> Problem:
    """A standard-form problem of order n with m constraints, all dense in the band of half-bandwidth w.

    Its random entries are standard normal, over the number of entries in the pattern, as in the published instances.
    """
    n, m, w = whole_number(n, "n", 1), whole_number(m, "m", 1), whole_number(w, "w", 0)
    if w >= n:
        raise InputError(f"w must be less than n = {n}, not {w}")
    entries = n * (w + 1) - w * (w + 1) // 2
    check_order(n, "n")
    check_entries(m * entries)
    return planted_problem(band_cone(n, w), m, 1.0, seed, centred, scale=1 / entries)


@explains_memory("ask for smaller sizes")
def overlap(
    cliques: int, order: int, overlap: int, m: int, density: float = 0.1, seed: int = 0, *, centred: bool = True
) -> Problem:
    """A standard-form problem on a chain of cliques of this order, neighbours sharing `overlap` nodes.

    Each of the m constraints has nonzeros on the share `density` of the pattern.
    """
    cliques, order = whole_number(cliques, "cliques", 1), whole_number(order, "order", 1)
    overlap = whole_number(overlap, "overlap", 0)
    if overlap >= order:
        raise InputError(f"overlap must be less than order = {order}, not {overlap}")
    step = order - overlap
    n = cliques * step + overlap
    check_order(n, "cliques")
    check_entries(cliques * _triangle(order) - (cliques - 1) * _triangle(overlap))
    node = np.arange(n)
    heights = np.minimum(node // step, cliques - 1) * step + order - node
    return planted_problem(_cone(n, ranges(node, heights), np.repeat(node, heights)), m, density, seed, centred)


@explains_memory("ask for smaller sizes")
def block_arrow(blocks: int, order: int, border: int, m: int, seed: int = 0, *, centred: bool = True) -> Problem:
    """A standard-form problem with m constraints, dense in diagonal blocks of this order and `border` last rows."""
    blocks, order = whole_number(blocks, "blocks", 1), whole_number(order, "order", 1)
    border, m = whole_number(border, "border", 0), whole_number(m, "m", 1)
    shaft = blocks * order
    n = shaft + border
    check_order(n, "blocks")
    check_entries(m * (blocks * _triangle(order) + shaft * border + _triangle(border)))
    # Each column is a run of rows down from the diagonal, and then a run in the border.
    node = np.arange(n)
    in_shaft = node < shaft
    starts = np.column_stack([node, np.full(n, shaft)])
    lengths = np.column_stack([np.where(in_shaft, order - node % order, n - node), np.where(in_shaft, border, 0)])
    cone = _cone(n, ranges(starts.ravel(), lengths.ravel()), np.repeat(node, lengths.sum(axis=1)))
    return planted_problem(cone, m, 1.0, seed, centred)


@explains_memory("ask for smaller sizes")
def pattern(pattern: Data, m: int, density: float = 1e-3, seed: int = 0, *, centred: bool = True) -> Problem:
    """A standard-form problem on the pattern of a square matrix or a networkx graph.

    An entry stored in either triangle counts, and the diagonal is added. Each of the m constraints has nonzeros on
    the share `density` of the pattern.
    """
    matrix = adjacency(pattern, "pattern", weight=None)
    stored = matrix if is_sparse(matrix) else sparse.coo_array(matrix.astype(np.float64))
    finite(stored.data, "pattern")
    n, i, j = stored.shape[0], stored.row.astype(np.intp), stored.col.astype(np.intp)
    col, row = np.divmod(aggregate([np.minimum(i, j) * n + np.maximum(i, j)], n), n)
    return planted_problem(_cone(n, row, col), m, density, seed, centred)


@explains_memory("ask for smaller sizes")
def matrix_norm(p: int, q: int, r: int, density: float = 1.0, seed: int = 0) -> Problem:
    """Minimise ||G + x1 F1 + ... + xr Fr||, for p x q matrices with standard normal nonzeros.

    G is dense, and each Fi has max(1, round(density p q)) nonzeros.
    """
    p, q, r = whole_number(p, "p", 1), whole_number(q, "q", 1), whole_number(r, "r", 0)
    check_order(p + q, "p + q")
    each, rng = share_of(p * q, density), random_source(seed)
    check_entries(p * q + r * each)

    def term() -> Data:
        if each == p * q:
            return rng.standard_normal((p, q))
        places = np.divmod(rng.choice(p * q, each, replace=False), q)
        return sparse.coo_array((rng.standard_normal(each), places), shape=(p, q))

    return builders.matrix_norm(rng.standard_normal((p, q)), [term() for _ in range(r)])


def _triangle(order: int) -> int:
    return order * (order + 1) // 2


def _cone(order: int, row: Indices, col: Indices) -> Cones:
    return Cones(semidefinite=np.array([order], np.intp), row=row, col=col)
