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
        n, terms = cone.orders[owner].astype(float), counts[order]
        later = self.group_entry[self.block_group[owner + 1]] - self.group_entry[:-1]
        self.seconds = SCATTERED * float(
            np.minimum(2 * terms * later, n * n * (1 + terms.clip(0, n) / 4) + later).sum()
        )

    def magnitudes(self, Y: Floats) -> Floats:
        """For each group, a bound on the terms of trace(A Y A Y). They cancel where A vanishes on Y's large part."""
        terms = abs(self.weight) * np.sqrt(Y[self._ends[0]] * Y[self._ends[1]])
        return 4 * np.add.reduceat(terms, self.group_entry[:-1]) ** 2


class HermitianContribution(Contribution):
    """R(G)' R(G) if the data is dense, and otherwise constraint by constraint."""

    def __init__(self, cone: Any, G: Matrix) -> None:
        self.cone, self.G, self.factored = cone, G, isinstance(G, np.ndarray)
        self.seconds = G.shape[1] * (cone.seconds + FLOP * G.size) if self.factored else self.groups.seconds
        self.memory = (16.0 if self.factored else 64.0) * G.size

    @cached
    def groups(self) -> Groups:
        return Groups(self.cone, sparse.csc_array(self.G))

    @cached
    def _columns(self) -> Floats:
        return np.ascontiguousarray(dense(self.G).T)

    def write_factored(self, rows: Floats, scaling: Interior) -> None:
        def write(columns: Indices) -> None:
            for first in range(0, len(columns), 16):  # a few at a time, to write whole cache lines
                some = slice(columns[first], columns[first : first + 16][-1] + 1)
                rows[:, some] = np.array(list(map(scaling.factor, self._columns[some]))).T

        first, second = (partial(write, half) for half in np.array_split(np.arange(rows.shape[1]), 2))
        parallel.both(first, second, rows.shape[1] * self.cone.seconds / 2)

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

    def triangles(self, inverse: Floats, margin: float) -> Floats:
        packed = np.zeros(self.start[-1])
        self.assemble(inverse, packed, self.start[:-1] - self.slot, self.slot)
        packed[self.start[:-1]] += margin * self.groups.magnitudes(inverse)
        return packed
