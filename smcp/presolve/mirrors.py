"""Rows of the semidefinite blocks that only repeat others: in a Hermitian block, or in a block stated twice.

A Hermitian matrix R + iI reaches a real solver as [R -I; I R]. That matrix is unchanged by the congruence with
[0 -1; 1 0], and a pair of equal blocks by their exchange. Both symmetries preserve the cone, so the average of a
multiplier over them is as good as the multiplier itself, and may be assumed to repeat its entries as the slack does.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.algebra.filling import positions, triangle_sizes, whole
from smcp.algebra.triangles import index_blocks
from smcp.presolve._kernels.workspace import csc
from smcp.problem import Cones, Problem


def fingerprints(problem: Problem) -> Floats:
    """h + G x for a random x. Equal rows round alike, so theirs are equal exactly, and opposite rows' opposite."""
    return problem.h + problem.G @ np.random.default_rng(0).random(len(problem.c))


class Mirrors:
    """The `distinct` rows d of a problem on whole triangles, and the matrix E of signs with [G h] = E [G h][d]."""

    def __init__(self, problem: Problem) -> None:
        cones = problem.cones
        rows = np.arange(len(problem.h))
        self.any = False
        self.distinct = rows
        self.counts = cones.multiplicity  # of the entries that each distinct row stands for
        self._multiplicity = cones.multiplicity
        if not _has_a_variable_twice(problem):
            return
        prints = fingerprints(problem)
        leader = rows.copy()
        sign = np.ones(len(rows))
        _tie_hermitian(cones, prints, leader, sign)
        _tie_repeated(cones, prints, leader)
        self.any = not np.array_equal(leader, rows)
        if self.any:
            nonzero = sign != 0
            distinct = nonzero & (leader == rows)
            leader = (np.cumsum(distinct) - 1)[leader[nonzero]]
            self.distinct = np.flatnonzero(distinct)
            self.counts = np.bincount(leader, cones.multiplicity[nonzero]).astype(float, copy=False)
            self.E = sparse.csr_array((sign[nonzero], leader, offsets(nonzero)), shape=(len(rows), len(self.distinct)))

    def columns(self, chosen: Indices) -> sparse.csc_array:
        """Of E."""
        if self.any:
            return sparse.csc_array(self.E[:, chosen])
        return csc(np.ones(len(chosen)), chosen, np.arange(len(chosen) + 1), len(self.distinct))

    def averaged(self, vector: Floats) -> Floats:
        """The average over the symmetries, which is in the cone if the vector is."""
        return self.E @ (self.E.T @ (self._multiplicity * vector) / self.counts) if self.any else vector


def _has_a_variable_twice(problem: Problem) -> bool:
    """In the blocks, whose rows come last in each column."""
    G = problem.G
    ends = G.indptr[1:][np.diff(G.indptr) > 1]
    return bool((G.indices[ends - 2] >= problem.cones.vector_rows).any())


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
