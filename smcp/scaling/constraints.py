"""All of a problem's constraints as one matrix, and the scalings of its rows that keep the cones."""

from copy import copy
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp._kernels.screening import row_counts
from smcp.algebra.triangles import with_values
from smcp.cones import registry
from smcp.problem import Problem
from smcp.scaling.curtis_reid import Fit
from smcp.scaling.zeros import is_noise


class Constraints:
    """M = [G; A] and r = [h; b]. Each *group* of rows has a scale d. A row takes d[first]^share d[second]^(1-share).

    A linear row, an equality and a cone of the vector rows are a group each. So is each index of a semidefinite block,
    where the entry (i, j) lies between two groups. `identity` marks the rows on which the cones' identity is positive.
    """

    _alive: ClassVar[WeakValueDictionary[int, "Constraints"]] = WeakValueDictionary()

    @classmethod
    def of(cls, problem: Problem) -> "Constraints":
        """The latest ones in use, if there are any: their scales are dear. Each solve begins with new ones."""
        return cls._alive.get(id(problem)) or cls(problem)

    def __init__(self, problem: Problem) -> None:
        cones = problem.cones
        equalities = len(problem.b)
        start = cones.vector_cones
        self.problem = problem
        self.groups = start + cones.order + equalities
        self.indices = slice(start, start + cones.order)  # the groups of the semidefinite blocks
        owners = cones.owners
        last = np.arange(self.groups - equalities, self.groups)
        self.first = np.concatenate([owners, start + cones.row, last])
        self.second = np.concatenate([owners, start + cones.col, last])
        self.share = np.full(len(self.first), 0.5)
        self.multiplicity = np.append(cones.multiplicity, np.ones(equalities))
        self.side = np.concatenate([problem.h, problem.b])
        self.identity = np.append(registry.identity(cones) > 0, np.zeros(equalities, bool))
        if type(self) is Constraints:  # only now, as another thread may be solving the same problem
            self._alive[id(problem)] = self

    def renewed(self, problem: Problem, values: Floats) -> "Constraints":
        """For other data of about the same sizes on the same pattern, where M has these values. The scales are kept."""
        other = copy(self)
        other.problem = problem
        other.side = np.concatenate([problem.h, problem.b])
        other.matrix = with_values(self.matrix, values)
        other.compressed = Compressed(other.matrix)
        return other

    @cached
    def matrix(self) -> sparse.csc_array:
        G, A = self.problem.G, self.problem.A
        return sparse.csc_array(sparse.vstack([G, A], format="csc")) if A.shape[0] else G

    @cached
    def compressed(self) -> Compressed:
        return Compressed(self.matrix)

    @cached
    def row_lengths(self) -> Indices:
        return row_counts(self.matrix.indices, len(self.side))

    @cached
    def inner(self) -> Mask:
        """The rows that lie within one group."""
        return self.first == self.second

    def noisy_sides(self) -> Mask:
        """The rows whose right side is zero but for rounding."""
        cones = self.problem.cones
        violated_at_zero = np.append(-self.side[: cones.linear], abs(self.problem.b))
        return is_noise(self.side, reached=violated_at_zero.max(initial=0))

    def telling_sides(self) -> Mask:
        """The rows whose right side tells their size."""
        return ~self.noisy_sides()

    def surroundings(self, rows: Any, columns: Indices) -> Floats:
        """For these entries of M, the largest entry of their group or of their column, whichever is less."""
        of_row, of_column = self.compressed.extremes()
        return np.minimum(self._of_group(of_row)[rows], of_column[columns])

    def _of_group(self, of_row: Floats) -> Floats:
        return self.rows(self.largest(of_row))

    @cached
    def fit(self) -> Fit:
        return Fit(self)

    def leaders(self, dual: bool = False) -> Mask:
        """The rows of a slack, or of a multiplier, that give their group its size. They bound the others."""
        return self.inner

    def rows(self, per_group: Floats) -> Floats:
        """For each row, the geometric mean of its groups' values."""
        first = per_group[self.first]
        if self.inner.all():
            return first
        root = np.sqrt(per_group)
        return np.where(self.inner, first, root[self.first] * root[self.second])

    def largest(self, per_row: Floats, among: Mask | None = None) -> Floats:
        """For each group, the largest of these sizes on the rows that touch it, or among some of its inner ones."""
        largest = np.zeros(self.groups)
        if among is None:
            np.maximum.at(largest, self.first, per_row)
            np.maximum.at(largest, self.second, per_row)
        else:
            np.maximum.at(largest, self.first[among], per_row[among])
        return largest

    def shared(self, sizes: Floats, dual: bool = False) -> Floats:
        """Each row's size, raised as far as its cone forces it: to what its groups' leaders allow it."""
        return np.maximum(sizes, self.rows(self.largest(sizes, self.leaders(dual))))
