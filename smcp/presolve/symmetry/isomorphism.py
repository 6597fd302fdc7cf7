"""From the classes of entries to the entries of the simple blocks, as one sparse matrix T.

Column k of T is V'B_k V, for the matrix B_k that has the signs of class k, and the basis V of one copy of each simple
block. The map keeps squares, so a matrix of the algebra is semidefinite exactly if its image is.
"""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, dot, offsets, ranges
from chompack.caching import cached
from smcp._kernels.screening import components
from smcp.algebra.filling import positions, whole
from smcp.algebra.hermitian import Embedding
from smcp.algebra.nullspace import CANCELLED
from smcp.algebra.triangles import entry_columns, from_arrays, index_blocks
from smcp.presolve.symmetry import simple
from smcp.presolve.symmetry._kernels.images import add_images
from smcp.presolve.symmetry.closure import Partition
from smcp.problem import Cones
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP

FAITHFUL = 1e-9  # the error with which a random element must come back from its image


class Algebra:
    """The connected components of the entries that are not zero. Two that share a class share all, and one is kept."""

    def __init__(self, cones: Cones, entries: Partition) -> None:
        self.cones = full = whole(cones)
        self.entries = entries
        index = np.arange(cones.order)
        self.origin = positions(cones, 0 * index, index) - cones.vector_rows  # entry (i, j) is at origin[j] + i
        self.cell = entries.label[self.origin + index]
        nonzero = entries.label != 0
        least = components(full.row[nonzero], full.col[nonzero], cones.order)
        cell = np.unique(self.cell, return_inverse=True)[1]
        keeper = np.full(cell.max() + 1, cones.order)
        np.minimum.at(keeper, cell, least)
        kept = np.flatnonzero(keeper[cell] == least)
        self.indices = kept[np.lexsort((cell[kept], least[kept]))]  # by component, and then by cell
        self.start = np.flatnonzero(np.diff(least[self.indices], prepend=-1, append=-1))
        self.orders = np.diff(self.start)
        self.cells = np.add.reduceat(np.diff(cell[self.indices], prepend=-1) != 0, self.start[:-1], dtype=np.intp)

    @property
    def splits(self) -> Indices:
        """The components that have a cell of several indices."""
        return np.flatnonzero(self.cells < self.orders)

    @property
    def cell_sizes(self) -> Indices:
        """In the components that split."""
        own = self.indices[np.repeat(self.cells < self.orders, self.orders)]
        return np.unique(self.cell[own], return_counts=True)[1]

    def simple_blocks(self) -> simple.Blocks:
        is_simple = self.cells == self.orders
        parts = [simple.unchanged(self.indices[np.repeat(is_simple, self.orders)], self.orders[is_simple])]
        for k in self.splits.tolist():
            own = self.indices[self.start[k] : self.start[k + 1]]
            label = self.entries.label[self.origin[np.minimum.outer(own, own)] + np.maximum.outer(own, own)]
            with parallel.wide(FLOP * float(len(own) / self.cells[k]) ** 3):
                parts.append(simple.simple_blocks(label, own))
        return simple.joined(parts)

    def pair(self, i: Indices, j: Indices) -> Indices:
        """A number for the two cells of these indices, in either order."""
        first, second = self.cell[i], self.cell[j]
        return np.maximum(first, second) * (self.entries.count + 1) + np.minimum(first, second)


class Isomorphism:
    """Its `cones` are the simple blocks, on whole triangles. `size` is known before T is made."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self.blocks = blocks = algebra.simple_blocks()
        self.cones = cones = whole(Cones(semidefinite=blocks.orders))
        shape = algebra.cones.order, cones.order
        self.basis = from_arrays(shape, blocks.values, blocks.indices, offsets(blocks.lengths))

        # A class between two cells has its image in the entries whose two vectors lie in those cells.
        self.source, self.sign = _mirrors(cones, np.flatnonzero(blocks.is_complex))
        distinct = np.flatnonzero((self.source == np.arange(len(self.source))) & (self.sign != 0))
        self.leader = blocks.indices[self.basis.indptr[:-1]]  # an index of each vector's cell
        pairs = algebra.pair(self.leader[cones.row[distinct]], self.leader[cones.col[distinct]])
        by_pair = np.argsort(pairs, kind="stable")
        self.distinct = distinct[by_pair]
        self.pairs = pairs[by_pair]
        first = algebra.entries.first_elements()
        of_class = algebra.pair(algebra.cones.row[first], algebra.cones.col[first])
        self.first_row = np.searchsorted(self.pairs, of_class)
        self.lengths = np.searchsorted(self.pairs, of_class, "right") - self.first_row

    @property
    def size(self) -> int:
        """A bound on the number of entries of T."""
        return int(self.lengths.sum()) * (2 if self.blocks.is_complex.any() else 1)

    @property
    def products(self) -> float:
        """That T takes to make."""
        lengths = self.blocks.lengths.astype(float)
        return dot(lengths[self.cones.row[self.distinct]], lengths[self.cones.col[self.distinct]])

    @cached
    def T(self) -> sparse.csc_array:
        algebra = self.algebra
        row, col = self.cones.row[self.distinct], self.cones.col[self.distinct]
        is_turned = algebra.cell[self.leader[row]] < algebra.cell[self.leader[col]]
        left, right = np.where(is_turned, col, row), np.where(is_turned, row, col)
        pair_start = np.flatnonzero(np.diff(self.pairs, prepend=-1, append=-1))
        start = offsets(self.lengths)
        values = np.zeros(start[-1])
        add_images(algebra.entries.label, algebra.origin, self.basis, left, right, pair_start, start, values)
        shape = len(self.source), algebra.entries.count
        T = from_arrays(shape, values, self.distinct[ranges(self.first_row, self.lengths)], start)

        column = entry_columns(T)
        norms = np.sqrt(np.bincount(column, values**2))
        values[abs(values) < CANCELLED * norms[column]] = 0
        rows = np.arange(shape[0] + 1)
        repeat = sparse.csr_array((self.sign, self.source, rows), shape=(shape[0], shape[0]))
        T = sparse.csc_array(repeat @ T)
        T.eliminate_zeros()
        return T

    @cached
    def copies(self) -> Floats:
        """Of the block of each row of T, in its component."""
        return self.blocks.copies[index_blocks(self.cones)[self.cones.col]].astype(float)

    @cached
    def norms(self) -> Floats:
        """The diagonal of T'WT, for the inner product W that counts every copy. The rest of that matrix is zero."""
        return self.T.power(2).T @ (self.copies * self.cones.multiplicity)

    def inverse(self, image: Floats) -> Floats:
        """The values of the classes, (T'WT)^-1 T'W image."""
        return self.T.T @ (self.copies * self.cones.multiplicity * image) / self.norms

    def is_faithful(self) -> bool:
        """It is not if two random eigenvalues happened to meet, and a block was lost."""
        if not (self.lengths.all() and self.norms.all()):
            return False
        values = np.random.default_rng(0).uniform(-1, 1, len(self.lengths)) / np.sqrt(self.norms)
        error = (self.inverse(self.T @ values) - values) * np.sqrt(self.norms)
        return bool(abs(error).max() < FAITHFUL)


def _mirrors(cones: Cones, complex_blocks: Indices) -> tuple[Indices, Floats]:
    """The entry that each one repeats, and its sign, so that a block [R -I; I R] is of that form to the last bit."""
    if len(complex_blocks) == 0:
        return np.arange(len(cones.row)), np.ones(len(cones.row))
    embedding = Embedding(cones.semidefinite, complex_blocks)
    i, j, unit = embedding.places(cones.row, cones.col)
    row = embedding.first[i] + np.where(unit.imag != 0, embedding.shift[i], 0)
    return positions(cones, row, embedding.first[j]), unit.real + unit.imag
