"""All of a problem's constraints as one matrix, and the scalings of its rows that keep the cones."""

from copy import copy
from typing import ClassVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp._kernels.screening import row_counts
from smcp.algebra.triangles import with_values
from smcp.cones import registry
from smcp.problem import Problem
from smcp.scaling.curtis_reid import Logarithms, curtis_reid

Mask = NDArray[np.bool_]


class Constraints:
    """M = [G; A] and r = [h; b]. Each *group* of rows has a scale d, and row i takes sqrt(d[first[i]] d[second[i]]).

    A linear row, an equality and a cone of the vector rows are a group each. So is each index of a semidefinite block,
    where the entry (i, j) lies between two groups. `identity` marks the rows on which the cones' identity is positive.
    """

    _alive: ClassVar[WeakValueDictionary[int, "Constraints"]] = WeakValueDictionary()

    @classmethod
    def of(cls, problem: Problem) -> "Constraints":
        """The latest ones in use, if there are any: their scales are dear. Each solve begins with new ones."""
        return cls._alive.get(id(problem)) or cls(problem)

    def __init__(self, problem: Problem) -> None:
        self.problem, cones, equalities = problem, problem.cones, len(problem.b)
        start = cones.vector_cones
        self.groups = start + cones.order + equalities
        self.indices = slice(start, start + cones.order)  # the groups of the semidefinite blocks
        own = cones.owners, np.arange(self.groups - equalities, self.groups)
        self.first, self.second = (np.concatenate([own[0], start + k, own[1]]) for k in (cones.row, cones.col))
        self.side = np.concatenate([problem.h, problem.b])
        self.identity = np.append(registry.identity(cones) > 0, np.zeros(equalities, bool))
        if type(self) is Constraints:  # only now, as another thread may be solving the same problem
            self._alive[id(problem)] = self

    def renewed(self, problem: Problem, values: Floats) -> "Constraints":
        """For other data of about the same sizes on the same pattern, where M has these values. The scales are kept."""
        other = copy(self)
        other.problem, other.side = problem, np.concatenate([problem.h, problem.b])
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

    @cached
    def logarithms(self) -> Logarithms:
        """Of Curtis and Reid's scales."""
        return curtis_reid(self)

    def rows(self, per_group: Floats) -> Floats:
        """For each row, the geometric mean of its groups' values."""
        root, first = np.sqrt(per_group), per_group[self.first]
        return first if self.inner.all() else np.where(self.inner, first, root[self.first] * root[self.second])

    def largest(self, per_row: Floats, inner: bool = False) -> Floats:
        """For each group, the largest of these sizes on the rows that touch it, or on its inner ones alone."""
        largest = np.zeros(self.groups)
        if inner:
            np.maximum.at(largest, self.first[self.inner], per_row[self.inner])
        else:
            np.maximum.at(largest, self.first, per_row)
            np.maximum.at(largest, self.second, per_row)
        return largest

    def shared(self, sizes: Floats) -> Floats:
        """Each row's size, raised to that of its groups: a cone's rows are measured alike."""
        return np.maximum(sizes, self.rows(self.largest(sizes, inner=True)))


class Unfolded(Constraints):
    """The same with each rotated second-order cone in its own coordinates, where it is like a block of order 2.

    A modelling tool states u v >= |w|^2 as the cone of (u + v, u - v, 2 w), in which two rows have entries of the same
    sizes. Here their sum and difference take their places, each in a group of its own, and w lies between the two.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.heads, self.partners = heads, partners = _rotated_pairs(problem)
        if len(heads):
            other = np.arange(self.groups)
            other[self.first[heads]] = self.groups + np.arange(len(heads))
            self.second, self.groups = other[self.second], self.groups + len(heads)
            self.first[partners], self.second[heads] = self.second[partners], self.first[heads]
            self.identity[partners], self.side = True, self.unfolding @ self.side

    @cached
    def unfolding(self) -> sparse.csr_array:
        """The symmetric T that takes each pair of rows to their sum and difference, so that T T doubles the pair."""
        diagonal, pairs = np.ones(len(self.side)), (self.heads, self.partners)
        diagonal[self.partners] = -1
        mixing = sparse.coo_array((np.ones(len(self.heads)), pairs), (len(diagonal),) * 2)
        return sparse.csr_array(sparse.diags_array(diagonal) + mixing + mixing.T)

    @cached
    def matrix(self) -> sparse.csc_array:
        matrix = super().matrix
        if len(self.heads):
            matrix = sparse.csc_array(self.unfolding @ matrix).sorted_indices()
            matrix.eliminate_zeros()
        return matrix


def _rotated_pairs(problem: Problem) -> tuple[Indices, Indices]:
    """The heads of the second-order cones that have a later row of G with entries of the same sizes, and that row."""
    cones, none = problem.cones, np.zeros(0, np.intp)
    if not (len(cones.second_order) and sparse.issparse(problem.G)):
        return none, none
    sizes = Compressed(problem.G).row_terms(np.random.default_rng(0).uniform(1, 2, len(problem.c)))
    rows = np.arange(cones.linear, cones.rows_before_blocks)
    head = np.repeat(cones.linear + offsets(cones.second_order)[:-1], cones.second_order)
    alike = (rows > head) & (sizes[rows] == sizes[head]) & ((sizes[rows] > 0) | (problem.h[rows] != 0))
    heads, first = np.unique(head[alike], return_index=True)
    return heads, rows[alike][first]
