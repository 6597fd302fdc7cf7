"""Rows of the semidefinite blocks that only repeat others: in a Hermitian block, or in a block stated twice.

A Hermitian matrix R + iI reaches a real solver as [R -I; I R]. That matrix is unchanged by the congruence with
[0 -1; 1 0], and a pair of equal blocks by their exchange. Both symmetries preserve the cone, so the average of a
multiplier over them is as good as the multiplier itself, and may be assumed to repeat its entries as the slack does.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.presolve.filling import positions, triangle_sizes
from smcp.problem import Cones, Problem
from smcp.triangles import index_blocks


def distinct_rows(problem: Problem) -> tuple[Indices, sparse.csc_array]:
    """Rows d of a problem on whole triangles, and the matrix E of signs for which G = E G[d] and h = E h[d]."""
    rows = np.arange(len(problem.h))
    leader, sign = rows.copy(), np.ones(len(rows))
    # Rows of G are compared by their products with a random vector, which round alike if they are equal.
    probes = np.stack([problem.G @ np.random.default_rng(0).uniform(1, 2, len(problem.c)), problem.h])
    _tie_hermitian(problem.cones, probes, leader, sign)
    _tie_repeated(problem.cones, probes, leader, sign)
    nonzero = sign != 0
    distinct = nonzero & (leader == rows)
    number = np.cumsum(distinct) - 1
    E = sparse.csr_array((sign[nonzero], number[leader[nonzero]], offsets(nonzero)), shape=(len(rows), number[-1] + 1))
    return np.flatnonzero(distinct), E.tocsc()


def _tie_hermitian(cones: Cones, probes: Floats, leader: Indices, sign: Floats) -> None:
    """Tie the second R to the first, and the upper triangle of I to its lower one. The diagonal of I is zero."""
    first, half, sizes = cones.block_start[:-1], cones.semidefinite // 2, triangle_sizes(cones)
    corners = (probes[:, positions(cones, index, index)] for index in (first, first + half))
    likely = (cones.semidefinite % 2 == 0) & np.equal(*corners).all(axis=0)
    entries = ranges(offsets(sizes)[:-1][likely], sizes[likely])
    row, col, rows = cones.row[entries], cones.col[entries], cones.vector_rows + entries
    block = index_blocks(cones)[col]
    shift, middle = half[block], (first + half)[block]
    second, upper = col >= middle, (row >= middle) & (row - shift <= col) & (col < middle)
    image, factor = rows.copy(), np.where(upper, np.sign(row - shift - col), 1.0)
    image[second] = positions(cones, (row - shift)[second], (col - shift)[second])
    image[upper] = positions(cones, (col + shift)[upper], (row - shift)[upper])
    likely[block[(probes[:, rows] != factor * probes[:, image]).any(axis=0)]] = False
    tied = likely[block]
    leader[rows[tied]], sign[rows[tied]] = image[tied], factor[tied]


def _tie_repeated(cones: Cones, probes: Floats, leader: Indices, sign: Floats) -> None:
    """Tie each block to the first that equals it."""
    sizes = triangle_sizes(cones)
    start = cones.vector_rows + offsets(sizes)[:-1]
    _, first, group = np.unique(np.add.reduceat(probes[0], start), return_index=True, return_inverse=True)
    original = first[group]
    repeated = (original != np.arange(len(sizes))) & (sizes == sizes[original])
    rows, image = (ranges(starts[repeated], sizes[repeated]) for starts in (start, start[original]))
    block = np.repeat(np.flatnonzero(repeated), sizes[repeated])
    repeated[block[(probes[:, rows] != probes[:, image]).any(axis=0)]] = False
    leader[rows[repeated[block]]] = leader[image[repeated[block]]]
