"""The coarsest signed partitions whose subspaces the data maps into one another, and squaring into itself.

They start as coarse as c, b, h and the identity allow. Each round draws a random element of each subspace, and splits
the classes until its images lie in the subspaces too. An element that no image ever reaches stays zero, which is how
changes of sign are found. The data is replaced by hashes, so all sums are exact.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from chompack.arrays import Floats, Indices, ranges
from smcp.algebra.filling import positions, triangle_sizes
from smcp.presolve.symmetry._kernels.labels import drawn, refine, square
from smcp.presolve.symmetry.hashes import Hashes, hashed, hashed_matrix
from smcp.presolve.symmetry.screen import Factors
from smcp.problem import Cones, Problem
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP


@dataclass(eq=False)
class Partition:
    """The label k or -k puts an element in class k, from 1 to `count`, with that sign. The label 0 makes it zero."""

    label: Indices
    count: int = 0

    @classmethod
    def of(cls, values: Hashes) -> "Partition":
        partition = cls(np.zeros(len(values), np.intp))
        partition.split(values)
        return partition

    def split(self, values: Hashes) -> None:
        self.count = refine(self.label, values)

    def first_elements(self) -> Indices:
        """Of each class. `refine` numbers the classes in that order."""
        return np.flatnonzero(np.diff(np.maximum.accumulate(abs(self.label)), prepend=0))

    def sizes(self) -> Floats:
        return np.bincount(abs(self.label), minlength=self.count + 1)[1:].astype(float)


class Closure:
    """The `entries` are those of the blocks' whole lower triangles, and `place` has those of the pattern among them."""

    def __init__(self, problem: Problem, factors: Factors, colours: Hashes) -> None:
        cones = problem.cones
        self.cones = cones
        self.seeds = itertools.count(1)
        self.G = hashed_matrix(problem.G, factors.rows, factors.variables)
        self.A = hashed_matrix(problem.A, factors.equalities, factors.variables)
        self.P = None if problem.P is None else hashed_matrix(problem.P, factors.variables, factors.variables)
        self.place = positions(cones, cones.row, cones.col) - cones.vector_rows
        self.variables = Partition.of(hashed(problem.c * factors.variables))
        self.equalities = Partition.of(hashed(problem.b * factors.equalities))

        h = problem.h * factors.rows
        self.vector_rows = _by_roles(cones)
        self.vector_rows.split(hashed(h[: cones.vector_rows]))

        # The colours of the indices have done the work of the first rounds on the diagonal.
        self.entries = Partition(np.zeros(triangle_sizes(cones).sum(), np.intp))
        diagonal = self.place[cones.row == cones.col]
        self.entries.label[diagonal] = abs(Partition.of(colours).label)
        values = np.zeros(len(self.entries.label), np.uint64)
        values[self.place] = hashed(h[cones.vector_rows :])
        self.entries.split(values)

    @property
    def classes(self) -> int:
        return sum(part.count for part in (self.variables, self.equalities, self.vector_rows, self.entries))

    def refine(self) -> None:
        """Split x by G'z + A'y + Px, then y by Ax, and z by Gx + Z^2. Each draw has a seed of its own."""
        cones = self.cones
        seeds = self.seeds
        z = drawn(self.vector_rows.label, next(seeds)), drawn(self.entries.label[self.place], next(seeds))
        gradient = self.G.T @ np.concatenate(z) + self.A.T @ drawn(self.equalities.label, next(seeds))
        if self.P is not None:
            gradient += self.P @ drawn(self.variables.label, next(seeds))
        self.variables.split(gradient)

        x = drawn(self.variables.label, next(seeds))
        self.equalities.split(self.A @ x)
        image = self.G @ x
        self.vector_rows.split(image[: cones.vector_rows] + self._by_cones(next(seeds)))

        values = np.empty(len(self.entries.label), np.uint64)
        with parallel.wide(FLOP * float(cones.semidefinite.max()) ** 3):
            square(self.entries.label, cones.semidefinite, next(seeds), values)
        values[self.place] += image[cones.vector_rows :]
        self.entries.split(values)

    def _by_cones(self, seed: int) -> Hashes:
        """For each vector row, its sign times a hash of its cone's classes. Cones that share one then share all."""
        label = self.vector_rows.label
        start = self.cones.cone_start
        values = np.zeros(len(label), np.uint64)
        if len(start) > 1:
            sums = np.add.reduceat(drawn(abs(label), seed), start[:-1])
            values[start[0] :] = np.repeat(sums, np.diff(start))
        return values * np.sign(label).astype(np.uint64)


def _by_roles(cones: Cones) -> Partition:
    """The vector rows by their kinds of cone and their places there. Such a row keeps its sign.

    The rows after the first of a second-order cone have no role: they may change places or signs, or be zero.
    """
    roles = Partition(np.ones(cones.vector_rows, np.intp))
    kinds, places, parameters = np.zeros((3, cones.vector_rows), np.uint64)
    stop = 0
    for number, family in enumerate(cones.families):
        rows = slice(stop, stop + family.sizes.sum())
        stop = rows.stop
        kinds[rows] = number
        places[rows] = ranges(0 * family.sizes, family.sizes)
        if family.parameters is not None:
            parameters[rows] = np.repeat(hashed(family.parameters), family.sizes)
    for values in kinds, places, parameters:
        roles.split(values)
    second_order = slice(cones.linear, cones.rows_before_blocks)
    roles.label[second_order][places[second_order] > 0] = 0
    return roles
