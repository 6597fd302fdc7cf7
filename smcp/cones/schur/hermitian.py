"""The Hermitian blocks' contribution to the Schur complement."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.caching import cached
from chompack.numeric.quasidefinite import Elements
from smcp.algebra.maps import Matrix, dense
from smcp.algebra.triangles import entry_columns
from smcp.cones.protocol import Contribution, Interior
from smcp.cones.schur.rows import add_factored
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP, SCATTERED


class Groups:
    """The entries of G by block and constraint, the longest groups first, each as a term w e_i e_j* with i >= j."""

    def __init__(self, cone: Any, G: sparse.csc_array) -> None:
        G = G if G.has_sorted_indices else G.sorted_indices()  # so that each group is one run of entries
        block = np.repeat(np.arange(len(cone.orders)), cone.orders**2)  # of each row of G
        j, i = np.divmod(np.arange(len(block)) - cone.start[block], cone.orders[block])
        key = block[G.indices] * G.shape[1] + entry_columns(G)
        first = np.flatnonzero(np.diff(key, prepend=-1))
        keys, counts = key[first], np.diff(first, append=len(key))
        order = np.lexsort((-counts, keys // G.shape[1]))
        owner, self.constraint = np.divmod(keys[order], G.shape[1])
        self.block_group, self.group_entry = np.searchsorted(owner, np.arange(len(cone.start))), offsets(counts[order])
        entries = ranges(first[order], counts[order])
        rows = G.indices[entries]
        self.row, self.col = np.maximum(i, j).astype(np.intc)[rows], np.minimum(i, j).astype(np.intc)[rows]
        self.weight = G.data[entries] * np.where(i == j, 0.5, np.where(i > j, 1, 1j) / math.sqrt(2))[rows]
        self._ends = [(cone.start[block] + k * (cone.orders[block] + 1))[rows] for k in (i, j)]
        self.seconds = self._seconds(cone.orders, owner)

    def _seconds(self, orders: Indices, owner: Indices) -> float:
        """Of `add_schur`, which decides for each group as here. The factors are fitted, on orders from 2 to 300."""
        n = orders[owner].astype(float)
        terms = np.diff(self.group_entry)
        end = self.block_group[owner + 1]
        later = self.group_entry[end] - self.group_entry[:-1]  # the terms of this group and of its block's later ones
        columns = np.minimum(terms, n)
        by_pairs = 2 * terms * later < n * n * (1 + columns // 4) + later
        pairs = 2.4 * SCATTERED * terms * later
        image = SCATTERED * (230 + n * n + 2 * later) + 5 * FLOP * columns * n * n  # Y A Y, and its inner products
        additions = 2 * SCATTERED * (end - np.arange(len(owner)))
        unpacking = 40 * SCATTERED * orders**2
        return float((np.where(by_pairs, pairs, image) + additions).sum() + unpacking.sum())

    def magnitudes(self, Y: Floats) -> Floats:
        """For each group, a bound on the terms of trace(A Y A Y). They cancel where A vanishes on Y's large part."""
        terms = abs(self.weight) * np.sqrt(Y[self._ends[0]] * Y[self._ends[1]])
        return 4 * np.add.reduceat(terms, self.group_entry[:-1]) ** 2


class HermitianContribution(Contribution):
    """R(G)' R(G) if the data is dense, and otherwise constraint by constraint."""

    def __init__(self, cone: Any, G: Matrix) -> None:
        self.cone, self.G, self.factored = cone, G, isinstance(G, np.ndarray)
        self.memory = 2 * 96.0 * int(cone.orders.max()) ** 2  # the kernels' squares, in two threads
        if self.factored:
            self.seconds = G.shape[1] * (cone.seconds + FLOP * G.size)
            self.memory += 16 * G.size  # G', and R G
        else:
            self.seconds = self.groups.seconds
            self.memory += 64 * G.size + 80 * len(self.groups.constraint) + 32 * cone.size

    @cached
    def groups(self) -> Groups:
        return Groups(self.cone, sparse.csc_array(self.G))

    @cached
    def _columns(self) -> Floats:
        return np.ascontiguousarray(dense(self.G).T)

    def write_factored(self, rows: Floats, scaling: Any) -> None:
        def write(some: slice) -> None:
            self.cone.blocks.factor_columns(scaling.L, self._columns[some], rows[:, some])

        middle = len(self._columns) // 2
        parallel.both(partial(write, slice(middle)), partial(write, slice(middle, None)), middle * self.cone.seconds)

    def add_to(self, M: Floats, scaling: Interior) -> None:
        if self.factored:
            self.write_factored(rows := np.empty(self.G.shape), scaling)
            add_factored(M, rows)
        else:
            constraint = self.groups.constraint
            self._assemble(scaling.inverse, M.reshape(-1, order="F"), len(M) * constraint, constraint)

    def _assemble(self, inverse: Floats, target: Floats, base: Indices, slot: Indices) -> None:
        add = partial(self.cone.blocks.add_schur, inverse, self.groups, target, base, slot)
        parallel.both(partial(add, 0, 2), partial(add, 1, 2), self.groups.seconds / 2)

    def stencil_size(self) -> int:
        return len(self.cone.orders) * self.G.shape[1] ** 2 if self.factored else int((self._counts**2).sum())

    @cached
    def _counts(self) -> Indices:
        return np.diff(self.groups.block_group)

    def elements(self) -> "Triangles":
        return Triangles(self)

    def describe(self) -> str:
        return "factored" if self.factored else "entrywise or sparse times dense"


class Triangles:
    """Each block's own Schur complement, on the constraints that touch it, for the sparse KKT solver."""

    def __init__(self, contribution: HermitianContribution) -> None:
        self.assemble, self.groups, counts = contribution._assemble, contribution.groups, contribution._counts
        self.elements = Elements(offsets(counts[counts > 0]), contribution.groups.constraint)
        self.slot = ranges(0 * counts, counts)
        self.start = offsets(np.repeat(counts, counts) - self.slot)

    @cached
    def _packed(self) -> Floats:
        return np.empty(self.start[-1])

    def triangles(self, inverse: Floats, margin: float) -> Floats:
        packed = self._packed
        packed.fill(0)
        self.assemble(inverse, packed, self.start[:-1] - self.slot, self.slot)
        packed[self.start[:-1]] += margin * self.groups.magnitudes(inverse)
        return packed
