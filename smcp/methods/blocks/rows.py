"""Where each row of a problem goes in the program that a method solves. It depends on the pattern alone."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack import is_chordal
from chompack.arrays import Floats, Indices, offsets, ones
from chompack.caching import cached
from smcp.algebra.triangles import triangle
from smcp.cones import registry
from smcp.cones.product import Product
from smcp.methods.blocks.partition import Partition
from smcp.problem import Cones


class Rows:
    """The program's rows: the linear ones, scalar blocks, the other vector rows, dense blocks, then chordal blocks."""

    def __init__(self, cones: Cones, partition: Partition) -> None:
        self.cones = cones
        self.partition = partition
        scalars = len(partition.scalar)
        self.are_unmoved = partition.is_as_stated
        families = (replace(cones, linear=cones.linear + scalars) if scalars else cones).families
        self.cone = Product([*map(registry.cone, families), *partition.cones])

    @cached
    def _start(self) -> list[int]:
        """Of each of the five parts."""
        cones, partition = self.cones, self.partition
        sizes = [cones.linear, len(partition.scalar), cones.vector_rows - cones.linear]
        return offsets(np.array([*sizes, partition.dense_tree.size, partition.chordal_tree.size])).tolist()

    @cached
    def of_vectors(self) -> Indices | slice:
        """The program's rows for the problem's vector rows."""
        if not len(self.partition.scalar):
            return slice(self.cones.vector_rows)
        start = self._start
        return np.concatenate([np.arange(start[1]), np.arange(start[2], start[3])])

    @cached
    def destination(self) -> Indices:
        """The program's row for each row of the problem."""
        cones, partition, start = self.cones, self.partition, self._start
        if self.are_unmoved:
            return np.arange(self.cone.size)
        local = np.empty(cones.order, np.intp)
        kind = np.empty(cones.order, np.int8)
        for number, indices in enumerate((partition.scalar, partition.dense, partition.chordal)):
            local[indices] = np.arange(len(indices))
            kind[indices] = number
        row, col = local[cones.row], local[cones.col]
        position = start[1] + col
        for number, tree in ((1, partition.dense_tree), (2, partition.chordal_tree)):
            own = kind[cones.col] == number
            position[own] = start[number + 2] + tree.locate(row[own], col[own])
        return np.concatenate([np.arange(start[3])[self.of_vectors], position])

    @cached
    def entries(self) -> tuple[Indices, Indices, Indices]:
        """The program's matrix rows, and the entry (i, j), i >= j, that each holds, in CSC order."""
        cones, partition, start = self.cones, self.partition, self._start
        if self.are_unmoved:
            return np.arange(cones.vector_rows, self.cone.size), cones.row, cones.col
        pairs = zip(partition.dense_tree.entries(), partition.chordal_tree.entries(), strict=True)
        i, j = (np.concatenate([partition.scalar, partition.dense[a], partition.chordal[b]]) for a, b in pairs)
        rows = np.concatenate([np.arange(start[1], start[2]), np.arange(start[3], start[5])])
        lower = sparse.csc_array((rows, (np.maximum(i, j), np.minimum(i, j))), shape=(cones.order,) * 2)
        return lower.data, lower.indices.astype(np.intp), np.repeat(np.arange(cones.order), np.diff(lower.indptr))

    @cached
    def packing(self) -> Floats:
        """sqrt(2) on the rows that are off a matrix's diagonal, and 1 elsewhere."""
        if self.are_unmoved:
            return np.sqrt(self.cones.multiplicity) if self.cones.order else ones(self.cone.size)
        rows, i, j = self.entries
        factor = np.ones(self.cone.size)
        factor[rows[i != j]] = math.sqrt(2)
        return factor

    @cached
    def pattern_is_chordal(self) -> bool:
        """That of the problem. Then Z needs no other entries to have a completion."""
        cones = self.cones
        if self.cone.size == cones.vector_rows + len(cones.row):
            return True
        return is_chordal(triangle(cones.order, cones.row, cones.col, np.ones(len(cones.row))))
