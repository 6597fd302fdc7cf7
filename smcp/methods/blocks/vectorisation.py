"""Turn a `Problem` into the `Program` that a method solves, and carry points between the two."""

from functools import partial

import numpy as np

from chompack.arrays import Floats
from chompack.caching import cached
from smcp._kernels.maps import scaled_pieces
from smcp.algebra.completions import completed_entries
from smcp.algebra.maps import Stack
from smcp.algebra.triangles import lookup, on_pattern, triangle
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution
from smcp.methods.blocks.partition import Partition, pattern_of
from smcp.methods.blocks.rows import Rows
from smcp.point import Point
from smcp.problem import Problem
from smcp.runtime import kept
from smcp.scaling.equilibration import Scales


class Vectorisation:
    def __init__(self, problem: Problem, partition: Partition, scales: Scales) -> None:
        self.problem = problem
        self.partition = partition
        self.scales = scales
        pattern = partition, *pattern_of(problem.cones)
        self.rows = kept.borrowed("rows", pattern, partial(Rows, problem.cones, partition))
        self.cone = self.rows.cone
        self.packing = self.rows.packing
        self.equality_scale = scales.groups[len(scales.groups) - len(problem.b) :]

    @cached
    def row_scale(self) -> Floats:
        """The equilibration of each of the program's rows."""
        stated = self.scales.rows[: len(self.problem.h)]
        if self.rows.are_unmoved:
            return stated
        rows, i, j = self.rows.entries
        index = np.sqrt(self.scales.groups[self.scales.constraints.indices])
        scale = np.empty(self.cone.size)
        scale[rows] = index[i] * index[j]
        scale[self.rows.destination] = stated
        return scale

    @cached
    def program(self) -> MatrixProgram:
        problem, scales = self.problem, self.scales
        destination = None if self.rows.are_unmoved else self.rows.destination
        row_scale = self._stated(self.row_scale * self.packing)
        h = row_scale * problem.h / scales.bound
        if destination is not None:
            h = np.asarray(np.bincount(destination, h, self.cone.size), float)
        heights = [cone.size for cone in self.cone.cones]
        G = Stack(scaled_pieces(problem.G, row_scale, scales.column, destination, heights), len(problem.c))
        (A,) = scaled_pieces(problem.A, self.equality_scale, scales.column)
        P = None
        if problem.P is not None:
            (P,) = scaled_pieces(problem.P, scales.column * (scales.bound / scales.cost), scales.column)
        c = scales.column * problem.c / scales.cost
        b = self.equality_scale * problem.b / scales.bound
        return MatrixProgram(c, G, h, self.cone, A, b, P)

    def _stated(self, u: Floats) -> Floats:
        """A vector of the program in the problem's rows."""
        return u if self.rows.are_unmoved else u[self.rows.destination]

    def point(self, variables: Solution, divisor: float) -> Point:
        """The problem's point for variables / divisor."""
        scales, cones = self.scales, self.problem.cones
        s = variables.s * (scales.bound / divisor) / (self.row_scale * self.packing)
        z = variables.z * (scales.cost / divisor) * (self.row_scale / self.packing)
        if self.rows.pattern_is_chordal:
            Z = on_pattern(cones, self._stated(z))
        else:
            rows, i, j = self.rows.entries
            Z = triangle(cones.order, i, j, z[rows])
        return Point(
            x=variables.x * scales.column * (scales.bound / divisor),
            y=variables.y * self.equality_scale * (scales.cost / divisor),
            s=s[self.rows.of_vectors],
            z=z[self.rows.of_vectors],
            S=on_pattern(cones, self._stated(s)),
            Z=Z,
        )

    def variables(self, point: Point) -> Solution:
        """The inverse of `point`. Entries that Z does not store come from its completion."""
        scales = self.scales
        rows, i, j = self.rows.entries
        s = np.zeros(self.cone.size)
        s[self.rows.of_vectors] = point.s
        s[rows] = lookup(point.S, i, j)[0]
        z = np.zeros(self.cone.size)
        z[self.rows.of_vectors] = point.z
        z[rows] = completed_entries(point, i, j)
        return Solution(
            x=point.x / (scales.column * scales.bound),
            y=point.y / (self.equality_scale * scales.cost),
            s=s * self.packing * self.row_scale / scales.bound,
            z=z * self.packing / (self.row_scale * scales.cost),
        )
