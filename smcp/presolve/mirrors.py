"""Rows of the semidefinite blocks that only repeat others: in a Hermitian block, or in a block stated twice.

A Hermitian matrix R + iI reaches a real solver as [R -I; I R]. That matrix is unchanged by the congruence with
[0 -1; 1 0], and a pair of equal blocks by their exchange. Both symmetries preserve the cone, so the average of a
multiplier over them is as good as the multiplier itself, and may be assumed to repeat its entries as the slack does.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.presolve.filling import positions, triangle_sizes, whole
from smcp.problem import Cones, Problem
from smcp.triangles import index_blocks


def fingerprints(problem: Problem) -> Floats:
    """h + G x for a random x. Equal rows round alike, so theirs are equal exactly, and opposite rows' opposite."""
    return problem.h + problem.G @ np.random.default_rng(0).random(len(problem.c))


def distinct_rows(cones: Cones, prints: Floats) -> tuple[Indices, sparse.csr_array]:
    """Rows d, and the matrix E of signs with G = E G[d] and h = E h[d], from the fingerprints of whole triangles."""
    rows = np.arange(len(prints))
    leader, sign = rows.copy(), np.ones(len(rows))
    _tie_hermitian(cones, prints, leader, sign)
    _tie_repeated(cones, prints, leader)
    if np.array_equal(leader, rows):
        return rows, sparse.csr_array((sign, rows, np.arange(len(rows) + 1)))
    nonzero = sign != 0
    distinct = nonzero & (leader == rows)
    number = np.cumsum(distinct) - 1
    E = sparse.csr_array((sign[nonzero], number[leader[nonzero]], offsets(nonzero)), shape=(len(rows), number[-1] + 1))
    return np.flatnonzero(distinct), E


def _tie_hermitian(cones: Cones, prints: Floats, leader: Indices, sign: Floats) -> None:
    """Tie the second R to the first, and the upper triangle of I to its lower one. The diagonal of I is zero."""
    first, half = cones.block_start[:-1], cones.semidefinite // 2
    corners = (prints[positions(cones, index, index)] for index in (first, first + half))
    likely = (cones.semidefinite % 2 == 0) & np.equal(*corners)
    halves = whole(Cones(semidefinite=half[likely]))
    block, index = index_blocks(halves)[halves.col], ranges(first[likely], half[likely])
    i, j, n = index[halves.row], index[halves.col], half[likely][block]
    real, copy = positions(cones, i, j), positions(cones, i + n, j + n)
    below, above = real + n, positions(cones, j + n, i)
    spoilt = np.zeros(len(halves.semidefinite), bool)
    spoilt[block[(prints[copy] != prints[real]) | (prints[above] != -prints[below])]] = True
    tied = ~spoilt[block]
    leader[copy[tied]], leader[above[tied]], sign[above[tied]] = real[tied], below[tied], np.sign(j - i)[tied]


def _tie_repeated(cones: Cones, prints: Floats, leader: Indices) -> None:
    """Tie each block to the first that equals it."""
    sizes = triangle_sizes(cones)
    start = cones.vector_rows + offsets(sizes)[:-1]
    _, first, group = np.unique(np.add.reduceat(prints, start), return_index=True, return_inverse=True)
    original = first[group]
    repeated = (original != np.arange(len(sizes))) & (sizes == sizes[original])
    rows, image = (ranges(starts[repeated], sizes[repeated]) for starts in (start, start[original]))
    block = np.repeat(np.flatnonzero(repeated), sizes[repeated])
    repeated[block[prints[rows] != prints[image]]] = False
    leader[rows[repeated[block]]] = leader[image[repeated[block]]]
