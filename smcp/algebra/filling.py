"""Between a block's aggregate pattern and its whole lower triangle."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, offsets, ranges
from smcp._kernels.factors import entries
from smcp.algebra.completions import completed_blocks
from smcp.algebra.triangles import index_blocks
from smcp.point import Point
from smcp.problem import Cones, Problem


def triangle_sizes(cones: Cones) -> Indices:
    """The number of entries in the lower triangle of each block."""
    return cones.semidefinite * (cones.semidefinite + 1) // 2


def whole(cones: Cones) -> Cones:
    """The same cones with a row for every entry of every lower triangle."""
    if len(cones.row) == triangle_sizes(cones).sum():
        return cones
    index, lengths = np.arange(cones.order), _column_lengths(cones)
    return replace(cones, row=ranges(index, lengths), col=np.repeat(index, lengths))


def positions(cones: Cones, row: NDArray[np.integer], col: Indices) -> Indices:
    """The rows of `whole(cones)` that stand for these entries of the lower triangle."""
    return (cones.vector_rows + offsets(_column_lengths(cones))[:-1] - np.arange(cones.order))[col] + row


def filled(problem: Problem) -> Problem:
    """The same problem on whole triangles. The new rows are zero."""
    cones, G = problem.cones, problem.G
    if (full := whole(cones)) is cones:
        return problem
    place = np.concatenate([np.arange(cones.vector_rows), positions(cones, cones.row, cones.col)])
    h = np.zeros(full.vector_rows + len(full.row))
    h[place] = problem.h
    return replace(problem, G=_moved(G, place, len(h)), h=h, cones=full)


def thinned(problem: Problem, spared: Mask | None = None) -> Problem:
    """The same problem on its aggregate pattern: without the rows off a diagonal that are zero in G and h."""
    cones, G = problem.cones, problem.G
    kept = problem.h != 0
    if spared is not None:
        kept |= spared
    kept[G.indices] = True
    kept[: cones.vector_rows] = True
    kept[cones.vector_rows :] |= cones.row == cones.col
    if kept.all():
        return problem
    rows = kept.nonzero()[0]
    place = np.empty(len(kept), np.intp)
    place[rows] = np.arange(len(rows))
    pattern = rows[cones.vector_rows :] - cones.vector_rows
    sparser = replace(cones, row=cones.row[pattern], col=cones.col[pattern])
    return replace(problem, G=_moved(G, place, len(rows)), h=problem.h[rows], cones=sparser)


def completed_multiplier(cones: Cones, point: Point) -> Floats:
    """The point's z and a semidefinite completion of its Z, in the rows of these cones."""
    if point.Z.nnz == len(cones.row) == triangle_sizes(cones).sum():
        return np.concatenate([point.z, point.Z.data])
    if point.factor is not None:
        return np.concatenate([point.z, entries(cones.row, cones.col, point.factor)])
    block = index_blocks(cones)
    first, order = cones.block_start[block], cones.semidefinite[block]
    column_start = offsets(order)[:-1] - first
    return np.concatenate([point.z, completed_blocks(cones, point)[column_start[cones.col] + cones.row]])


def _column_lengths(cones: Cones) -> Indices:
    return np.repeat(cones.block_start[1:], cones.semidefinite) - np.arange(cones.order)


def _moved(matrix: sparse.csc_array, place: Indices, height: int) -> sparse.csc_array:
    return sparse.csc_array((matrix.data, place[matrix.indices], matrix.indptr), shape=(height, matrix.shape[1]))
