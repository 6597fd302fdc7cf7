"""Turn a `Problem` into the `Program` that a method solves, and carry points between the two."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack import is_chordal
from chompack.arrays import Floats, Indices, offsets
from chompack.caching import cached
from smcp._kernels.maps import scaled_pieces
from smcp.algebra.completions import completed_entries
from smcp.algebra.maps import Stack
from smcp.algebra.triangles import lookup, triangle
from smcp.cones import registry
from smcp.cones.product import Product
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution
from smcp.methods.blocks.partition import Partition
from smcp.point import Point
from smcp.problem import Problem
from smcp.scaling.equilibration import Scales


class Vectorisation:
    """The program's rows: the linear ones, scalar blocks, the other vector rows, dense blocks, then chordal blocks."""

    def __init__(self, problem: Problem, partition: Partition, scales: Scales) -> None:
        self.problem, self.partition, self.scales = problem, partition, scales
        cones, dense, chordal = problem.cones, partition.dense_tree, partition.chordal_tree
        sizes = [cones.linear, len(partition.scalar), cones.vector_rows - cones.linear, dense.size, chordal.size]
        self.start = start = offsets(np.array(sizes)).tolist()
        self.vector_rows = np.concatenate([np.arange(start[1]), np.arange(start[2], start[3])])
        vectors = [cone for cone, _ in registry.vector_cones(replace(cones, linear=start[2]))]
        trees = (registry.DENSE, dense), (registry.CHORDAL, chordal)
        self.cone = Product([*vectors, *(kind(tree) for kind, tree in trees if tree.size)])

    @cached
    def destination(self) -> Indices:
        """The program's row for each row of the problem."""
        cones, partition = self.problem.cones, self.partition
        if not cones.order:
            return self.vector_rows
        local, kind = np.empty(cones.order, np.intp), np.empty(cones.order, np.int8)
        for number, indices in enumerate((partition.scalar, partition.dense, partition.chordal)):
            local[indices], kind[indices] = np.arange(len(indices)), number
        row, col, kind = local[cones.row], local[cones.col], kind[cones.col]
        position = self.start[1] + col
        for number, tree in ((1, partition.dense_tree), (2, partition.chordal_tree)):
            own = kind == number
            position[own] = self.start[number + 2] + tree.locate(row[own], col[own])
        return np.concatenate([self.vector_rows, position])

    @cached
    def entries(self) -> tuple[Indices, Indices, Indices]:
        """The program's matrix rows, and the entry (i, j), i >= j, that each holds, in CSC order."""
        partition, start, order = self.partition, self.start, self.problem.cones.order
        if not order:
            return (np.zeros(0, np.intp),) * 3
        pairs = zip(partition.dense_tree.entries(), partition.chordal_tree.entries(), strict=True)
        i, j = (np.concatenate([partition.scalar, partition.dense[a], partition.chordal[b]]) for a, b in pairs)
        rows = np.concatenate([np.arange(start[1], start[2]), np.arange(start[3], start[5])])
        lower = sparse.csc_array((rows, (np.maximum(i, j), np.minimum(i, j))), shape=(order, order))
        return lower.data, lower.indices.astype(np.intp), np.repeat(np.arange(order), np.diff(lower.indptr))

    @cached
    def row_scale(self) -> Floats:
        """The equilibration of each of the program's rows."""
        (rows, i, j), scale = self.entries, np.empty(self.cone.size)
        index = np.sqrt(self.scales.groups[self.scales.constraints.indices])
        scale[rows] = index[i] * index[j]
        scale[self.destination] = self.scales.rows[: len(self.destination)]
        return scale

    @cached
    def equality_scale(self) -> Floats:
        return self.scales.groups[len(self.scales.groups) - len(self.problem.b) :]

    @cached
    def packing(self) -> Floats:
        """sqrt(2) on the rows that are off a matrix's diagonal, and 1 elsewhere."""
        (rows, i, j), factor = self.entries, np.ones(self.cone.size)
        factor[rows[i != j]] = math.sqrt(2)
        return factor

    @cached
    def program(self) -> MatrixProgram:
        problem, scales = self.problem, self.scales
        row_scale = (self.row_scale * self.packing)[self.destination]
        h = np.zeros(self.cone.size)
        h[self.destination] = row_scale * problem.h / scales.bound
        heights = [cone.size for cone in self.cone.cones]
        G = Stack(scaled_pieces(problem.G, row_scale, scales.column, self.destination, heights), len(problem.c))
        (A,) = scaled_pieces(problem.A, self.equality_scale, scales.column)
        P = None
        if problem.P is not None:
            (P,) = scaled_pieces(problem.P, scales.column * (scales.bound / scales.cost), scales.column)
        c = scales.column * problem.c / scales.cost
        b = self.equality_scale * problem.b / scales.bound
        return MatrixProgram(c, G, h, self.cone, A, b, P)

    @cached
    def _is_chordal(self) -> bool:
        """Whether the problem's own pattern is chordal. Then Z needs no other entries to have a completion."""
        cones = self.problem.cones
        if len(cones.row) == len(self.entries[0]):
            return True
        return is_chordal(triangle(cones.order, cones.row, cones.col, np.ones(len(cones.row))))

    def point(self, variables: Solution, divisor: float) -> Point:
        """The problem's point for variables / divisor."""
        scales, (rows, i, j), order = self.scales, self.entries, self.problem.cones.order
        s = variables.s * (scales.bound / divisor) / (self.row_scale * self.packing)
        z = variables.z * (scales.cost / divisor) * (self.row_scale / self.packing)
        cones = self.problem.cones
        own = self.destination[cones.vector_rows :]
        return Point(
            x=variables.x * scales.column * (scales.bound / divisor),
            y=variables.y * self.equality_scale * (scales.cost / divisor),
            s=s[self.vector_rows],
            z=z[self.vector_rows],
            S=triangle(order, cones.row, cones.col, s[own]),
            Z=triangle(order, cones.row, cones.col, z[own]) if self._is_chordal else triangle(order, i, j, z[rows]),
        )

    def variables(self, point: Point) -> Solution:
        """The inverse of `point`. Entries that Z does not store come from its completion."""
        scales, (rows, i, j) = self.scales, self.entries
        s, z = np.zeros(self.cone.size), np.zeros(self.cone.size)
        s[self.vector_rows], s[rows] = point.s, lookup(point.S, i, j)[0]
        z[self.vector_rows], z[rows] = point.z, completed_entries(point, i, j)
        return Solution(
            x=point.x / (scales.column * scales.bound),
            y=point.y / (self.equality_scale * scales.cost),
            s=s * self.packing * self.row_scale / scales.bound,
            z=z * self.packing / (self.row_scale * scales.cost),
        )
