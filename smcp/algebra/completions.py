"""Completions of the partial matrix that a solve returns."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

import chompack
from chompack.arrays import Floats, Indices, offsets, ranges
from smcp._kernels import matrices
from smcp._kernels.factors import entries
from smcp.algebra.triangles import (
    diagonal_block,
    entry_columns,
    index_blocks,
    lookup,
    principal,
    stored_pattern,
    triangle,
)
from smcp.point import Point
from smcp.problem import Cones

# Small blocks are completed together, as one matrix of about this order.
BATCH_ORDER = 256


def completed_block(cones: Cones, point: Point, k: int) -> Floats:
    """Block k of point.Z as a dense symmetric matrix.

    A partial matrix gets a positive semidefinite completion. One that is not partial is filled with zeros, and
    so is one with entries that are not finite, which has no completion.
    """
    if point.factor is not None:
        V = point.factor[cones.block_start[k] : cones.block_start[k + 1]]
        lower = np.zeros((len(V),) * 2, order="F")
        if V.size:
            matrices.add_outer(np.asfortranarray(V.T), True, lower)
        return lower + np.tril(lower, -1).T
    block = diagonal_block(point.Z, int(cones.block_start[k]), int(cones.block_start[k + 1]))
    order = block.shape[0]
    if point.partial and block.nnz < order * (order + 1) // 2 and np.isfinite(block.data).all():
        return _partial_matrix(block).dense_completion()
    lower = block.toarray()
    return lower + np.tril(lower, -1).T


def _partial_matrix(lower: sparse.csc_array) -> chompack.ChordalMatrix:
    """On its stored entries, zeros among them."""
    return chompack.ChordalMatrix(chompack.CliqueTree(stored_pattern(lower)), lower)


def flattened(cones: Cones, lower: sparse.csc_array) -> Floats:
    """The blocks of a lower triangle, symmetric and filled with zeros, one after the other in n * n entries each."""
    start = offsets(cones.semidefinite**2)
    col = entry_columns(lower)
    block = index_blocks(cones)[col]
    first = cones.block_start[block]
    order = cones.semidefinite[block]
    i, j = lower.indices - first, col - first
    vector = np.zeros(start[-1])
    vector[start[block] + i * order + j] = vector[start[block] + j * order + i] = lower.data
    return vector


def completed_blocks(cones: Cones, point: Point) -> Floats:
    """Every `completed_block`, laid out as by `flattened`."""
    orders = cones.semidefinite
    if point.factor is not None:
        first = np.repeat(cones.block_start[:-1], orders)
        n = np.repeat(orders, orders)
        return entries(ranges(first, n), np.repeat(np.arange(cones.order), n), point.factor)
    vector = flattened(cones, point.Z)
    if not (point.partial and point.Z.nnz):
        return vector
    start = offsets(orders**2)
    stored = np.diff(point.Z.indptr[cones.block_start])
    sizes = np.maximum.reduceat(abs(vector), start[:-1])
    wanted = (stored < orders * (orders + 1) // 2) & np.isfinite(sizes)
    is_large = orders > BATCH_ORDER // 4
    for k in np.flatnonzero(wanted & is_large).tolist():
        vector[start[k] : start[k + 1]] = completed_block(cones, point, k).ravel()
    for members, values in _in_batches(cones, point.Z, wanted & ~is_large, sizes):
        vector[ranges(start[members], orders[members] ** 2)] = values
    return vector


def _in_batches(
    cones: Cones, Z: sparse.csc_array, wanted: NDArray[np.bool_], sizes: Floats
) -> Iterator[tuple[Indices, Floats]]:
    """Some of the wanted blocks at a time, with their completions flattened. `sizes` has each block's largest entry."""
    orders = cones.semidefinite
    chosen = np.flatnonzero(wanted)
    stored = np.diff(Z.indptr[cones.block_start])
    exponent = np.frexp(sizes)[1]  # powers of two bring the blocks of a batch to one size, and change no digit
    small = principal(Z, wanted[index_blocks(cones)]).copy()
    small.data = np.ldexp(small.data, -np.repeat(exponent[chosen], stored[chosen]))
    first = offsets(orders[chosen])
    cuts = np.flatnonzero(np.diff(first[:-1] // BATCH_ORDER, prepend=-1, append=-1))
    for begin, end in pairwise(cuts.tolist()):
        members = chosen[begin:end]
        dense = _partial_matrix(diagonal_block(small, first[begin], first[end])).dense_completion()
        owner = np.repeat(members, orders[members])
        blocks = dense[owner[:, None] == owner]
        yield members, np.ldexp(blocks, np.repeat(exponent[members], orders[members] ** 2))


def completed_entries(point: Point, row: Indices, col: Indices) -> Floats:
    """Entries, sorted by column and row, of the factor's or else the max-det completion of Z; zero if it has none.

    The completion's inverse is sparse, so they are those of a projected inverse on a pattern that includes them.
    """
    if point.factor is not None:
        return entries(row, col, point.factor)
    Z = point.Z
    values, stored = lookup(Z, row, col)
    if stored.all() or not np.isfinite(Z.data).all():
        return values
    partial = _partial_matrix(Z)
    margin = 1e-10 * abs(Z.data).max(initial=0) * chompack.ChordalMatrix.identity(partial.tree)
    try:
        inverse = (partial + margin).completion().product().to_scipy()
        tree = chompack.CliqueTree(stored_pattern(inverse) + triangle(Z.shape[0], row, col, np.ones(len(row))))
        found = chompack.ChordalMatrix(tree, inverse).cholesky().projected_inverse().to_scipy()
    except chompack.NotPositiveDefiniteError:
        return values
    return np.where(stored, values, lookup(found.sorted_indices(), row, col)[0])


def partial_blocks(cones: Cones, Z: sparse.csc_array) -> NDArray[np.bool_]:
    """The blocks in which Z stores a chordal pattern that covers the problem's."""
    block = index_blocks(cones)
    covering = np.ones(len(cones.semidefinite), bool)
    covering[block[cones.col[~lookup(Z, cones.row, cones.col)[1]]]] = False
    complete = np.diff(Z.indptr[cones.block_start]) == cones.semidefinite * (cones.semidefinite + 1) // 2
    doubtful = covering & ~complete & (cones.semidefinite > 3)
    covering[doubtful] = _chordal_blocks(principal(stored_pattern(Z), doubtful[block]), cones.semidefinite[doubtful])
    return covering


def _chordal_blocks(pattern: sparse.csc_array, orders: Indices) -> NDArray[np.bool_]:
    """Which blocks of a block-diagonal pattern are chordal: one test if all are, else by halving."""
    if len(orders) == 0 or chompack.is_chordal(pattern):
        return np.ones(len(orders), bool)
    if len(orders) == 1:
        return np.zeros(1, bool)
    first, second = np.array_split(orders, 2)
    cut = int(first.sum())
    return np.concatenate([_chordal_blocks(pattern[:cut, :cut], first), _chordal_blocks(pattern[cut:, cut:], second)])
