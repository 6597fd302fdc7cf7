"""The entries of K that may be other than zero, and their chordal embedding."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats, Indices, Mask, offsets
from chompack.caching import cached
from smcp.errors import OutOfMemoryError
from smcp.runtime.memory import available_bytes, in_units

BYTES_AN_ENTRY = 100  # of the embedding: two factors, their inverses, the fronts and a few vectors
DENSE_SHARE = 1 / 32  # of n^2: an embedding with so many entries takes about the memory of a few dense matrices


def keys_of(row: Indices, col: Indices, order: int) -> Indices:
    """An entry's key is its flat position, by columns, in the lower triangle."""
    return np.minimum(row, col) * order + np.maximum(row, col)


def entries_of(keys: Indices, order: int) -> tuple[Indices, Indices]:
    col = keys // order
    return keys - col * order, col


def diagonal_keys(order: int) -> Indices:
    return np.arange(order) * (order + 1)


def among(keys: Indices, ascending: Indices) -> Mask:
    if not len(ascending):
        return np.zeros(len(keys), bool)
    return ascending.take(np.searchsorted(ascending, keys), mode="clip") == keys


def merged_tree(lower: Any) -> CliqueTree:
    return CliqueTree(lower, merge=True)


class Pattern:
    """Ascending keys, with the whole diagonal.

    A vector on it has the entries off the diagonal times sqrt(2), so that a dot product is the trace inner product.
    """

    def __init__(self, keys: Indices, order: int, embed: Callable[[Any], CliqueTree] = merged_tree) -> None:
        self.keys = keys
        self.order = order
        self.row, self.col = entries_of(keys, order)
        self.is_diagonal = self.row == self.col
        self.scale = np.where(self.is_diagonal, 1, math.sqrt(2))
        lower = sparse.coo_array((np.ones(len(keys), bool), (self.row, self.col)), (order, order))
        self.tree = embed(lower) if len(keys) > order else CliqueTree.from_blocks(np.ones(order, int))
        if (needed := BYTES_AN_ENTRY * self.tree.size) > available_bytes():
            raise OutOfMemoryError(
                f"a pattern of {len(keys):,} entries has a clique of {self.tree.statistics.largest_clique:,} in its "
                f"embedding, and needs about {in_units(needed)}: raise the weight, or thin the pattern"
            )
        self.has_filled_in = self.tree.size >= DENSE_SHARE * order**2
        self.positions = self.tree.locate(self.row, self.col)

    def __str__(self) -> str:
        return f"{len(self.keys) - self.order:,} edges, largest clique {self.tree.statistics.largest_clique:,}"

    def embedded(self, vector: Floats) -> Floats:
        packed = np.zeros(self.tree.size)
        packed[self.positions] = vector
        return packed

    def matrix(self, vector: Floats) -> ChordalMatrix:
        return ChordalMatrix.from_vector(self.tree, self.embedded(vector))

    def row_sums(self, values: Floats) -> Floats:
        """Of the symmetric matrix with these entries."""
        mirrored = np.where(self.is_diagonal, 0, values)
        return np.add(np.bincount(self.row, values, self.order), np.bincount(self.col, mirrored, self.order))

    @cached
    def adjacency(self) -> tuple[Indices, Indices, Indices]:
        """Both triangles by rows: where each row starts, and the column and the number of each entry."""
        off = np.flatnonzero(~self.is_diagonal)
        row = np.concatenate([self.row[off], self.col])
        col = np.concatenate([self.col[off], self.row])
        entry = np.concatenate([off, np.arange(len(self.keys))])
        by_rows = np.argsort(row, kind="stable")
        return offsets(np.bincount(row)), col[by_rows], entry[by_rows]

    def to_scipy(self, vector: Floats, deviations: Floats) -> sparse.csc_array:
        """An inverse covariance in the user's units. No zero is stored."""
        values = vector / self.scale / deviations[self.row] / deviations[self.col]
        start, neighbor, entry = self.adjacency
        matrix = sparse.csc_array((values[entry], neighbor, start), (self.order, self.order), copy=True)
        matrix.eliminate_zeros()
        return matrix
