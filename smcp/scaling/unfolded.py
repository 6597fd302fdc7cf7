"""The constraints with each cone in its own coordinates, and with all the scales that its automorphisms have."""

from copy import copy

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, offsets
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp.cones import registry
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.curtis_reid import Fit

DIGITS = 2 * np.finfo(float).eps  # what a sum or a difference of two stored rows may be off by, as a part of them


class Unfolded(Constraints):
    """An exponential, a power and a rotated second-order cone are *split* here: each has a second group.

    A modelling tool states u v >= |w|^2 as the cone of (u + v, u - v, 2 w), in which two rows have entries of the same
    sizes. Here their sum and difference take their places: at `heads` and `partners`.
    """

    def __init__(self, stated: Constraints) -> None:
        super().__init__(problem := stated.problem)
        self.stated = stated
        self.heads, self.partners = _rotated_pairs(problem)
        self.cones = list(registry.vector_cones(problem.cones))
        self.identity[self.partners] = True
        self.side = self.paired(self.side, 1.0)

        shares = self._shares()
        self.split_rows = rows = np.flatnonzero(~np.isnan(shares))
        own = self.first[rows]
        self.split, self._cone_number = np.unique(own, return_inverse=True)  # the first groups of those cones
        other = self.groups + self._cone_number  # the second ones come last
        self.groups += len(self.split)
        self.first[rows] = np.where(shares[rows] == 0, other, own)
        self.second[rows] = np.where(shares[rows] == 1, own, other)
        self.share[rows] = shares[rows]

    def renewed(self, problem: Problem, values: Floats) -> "Unfolded":
        stated = self.stated.renewed(problem, values)
        other = copy(self)
        other.stated, other.problem = stated, problem
        other.side = self.paired(stated.side, 1.0)
        other.matrix = self._unfolded(stated.matrix)
        other.compressed = Compressed(other.matrix)
        if other.matrix.nnz != self.matrix.nnz:
            return Unfolded(stated)
        return other

    @cached
    def matrix(self) -> sparse.csc_array:
        return self._unfolded(self.stated.matrix)

    @cached
    def compressed(self) -> Compressed:
        return Compressed(self.matrix) if len(self.heads) else self.stated.compressed

    @cached
    def fit(self) -> Fit:
        return Fit(self) if len(self.split) else self.stated.fit

    def telling_sides(self) -> Mask:
        """Nothing else may give a split cone's second scale, so here even a tiny side is heard."""
        return super().telling_sides() | ((self.side != 0) & (self.multiplicity == 1))

    def _of_group(self, of_row: Floats) -> Floats:
        sizes = super()._of_group(of_row)
        sizes[self.split_rows] = of_row[self.split_rows]
        return sizes

    @cached
    def _pairing(self) -> sparse.csc_array:
        return sparse.csc_array(self.pairing(len(self.side)))

    def _unfolded(self, matrix: sparse.csc_array) -> sparse.csc_array:
        if not len(self.heads):
            return matrix
        matrix = self._pairing @ matrix
        matrix.sort_indices()
        matrix.eliminate_zeros()
        return matrix

    def _shares(self) -> Floats:
        """Of the vector rows, and NaN in a cone that has one scale."""
        shares = np.full(self.problem.cones.vector_rows, np.nan)
        for cone, rows in self.cones:
            if (own := cone.shares()) is not None:
                shares[rows] = own
        if len(self.heads):
            shares[self._rotated_rows] = 0.5
            shares[self.heads] = 1
            shares[self.partners] = 0
        return shares

    @cached
    def _rotated_rows(self) -> Indices:
        is_rotated = np.zeros(self.groups, bool)
        owners = self.problem.cones.owners
        is_rotated[owners[self.heads]] = True
        return np.flatnonzero(is_rotated[owners])

    def paired(self, u: Floats, factor: float) -> Floats:
        """The factor times each pair's sum and difference: 1 unfolds a slack or folds a multiplier, 1/2 the reverse."""
        if not len(self.heads):
            return u
        image = u.copy()
        image[self.heads] = factor * (u[self.heads] + u[self.partners])
        image[self.partners] = factor * (u[self.heads] - u[self.partners])
        return image

    def pairing(self, height: int, factor: float = 1.0) -> sparse.csr_array:
        """The same as a matrix, on so many rows."""
        diagonal = np.ones(height)
        diagonal[self.heads] = factor
        diagonal[self.partners] = -factor
        mixing = sparse.coo_array((np.full(len(self.heads), factor), (self.heads, self.partners)), (height, height))
        return sparse.csr_array(sparse.diags_array(diagonal) + mixing + mixing.T)

    def lost_digits(self, u: Floats) -> Floats:
        """How far each entry of an unfolded vector may be from what was meant, before its pair was rounded."""
        lost = np.zeros(len(u))
        lost[self.heads] = lost[self.partners] = DIGITS * (abs(u[self.heads]) + abs(u[self.partners]))
        return lost

    def leaders(self, dual: bool = False) -> Mask:
        if not len(self.split):
            return self.inner
        leaders = self.inner.copy()
        for cone, rows in self.cones:
            leaders[rows] &= ~cone.followers(dual)
        return leaders

    def rows(self, per_group: Floats) -> Floats:
        means = super().rows(per_group)
        if len(self.split):
            rows = self.split_rows[~self.inner[self.split_rows]]
            share = self.share[rows]
            means[rows] = per_group[self.first[rows]] ** share * per_group[self.second[rows]] ** (1 - share)
        return means

    def imbalance(self, logarithms: Floats) -> Floats:
        """For each split cone, its first group's value less its second's."""
        return logarithms[self.split] - logarithms[self.groups - len(self.split) :]

    def balancing(self, exponents: Floats) -> Floats:
        """The scales of the vector rows that multiply each split cone's first group by 2^e, and divide its second."""
        scales = np.ones(self.problem.cones.vector_rows)
        rows = self.split_rows
        scales[rows] = np.exp2(exponents[self._cone_number] * (2 * self.share[rows] - 1))
        return scales

    def shear(self, scales: Floats) -> Floats:
        """As `VectorCone.shear`, on all the vector rows."""
        return np.concatenate([cone.shear(scales[rows]) for cone, rows in self.cones])

    def scaled(self, u: Floats, scales: Floats, dual: bool = False) -> Floats:
        """The vector rows under the automorphism of the cones, or of their duals, that has these scales."""
        if not len(self.split):
            return scales * u
        if dual:
            return scales * (u - np.roll(self.shear(1 / scales) * u, 1))
        return scales * (u + self.shear(scales) * np.roll(u, -1))

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        """As `VectorCone.pulled_in`, on all the vector rows. The other rows stay as they are."""
        image = u.copy()
        for cone, rows in self.cones:
            image[rows] = cone.pulled_in(u[rows], dual)
        if len(self.heads):
            image[self._rotated_rows] = self.rotated_pulled_in(u, dual)[self._rotated_rows]
        return image

    def rotated_pulled_in(self, u: Floats, dual: bool) -> Floats:
        """The same on the rotated cones alone."""
        if not len(self.heads):
            return u
        first = np.maximum(u[self.heads], 0)
        second = np.maximum(u[self.partners], 0)
        room = (2 if dual else 1) * np.sqrt(first) * np.sqrt(second)
        tail = self.tails(u)
        factor = np.ones(self.groups)
        factor[self.first[self.heads]] = np.divide(room, tail, out=np.ones(len(tail)), where=tail > room)
        image = u * factor[self.first]
        image[self.heads] = first
        image[self.partners] = second
        return image

    def tails(self, u: Floats) -> Floats:
        """|w| of each rotated cone."""
        rows = self._rotated_rows[~self.inner[self._rotated_rows]]
        return np.sqrt(np.bincount(self.first[rows], u[rows] ** 2, self.groups)[self.first[self.heads]])


def _rotated_pairs(problem: Problem) -> tuple[Indices, Indices]:
    """The heads of the second-order cones that have a later row of G with entries of the same sizes, and that row."""
    cones = problem.cones
    if not (len(cones.second_order) and sparse.issparse(problem.G)):
        return np.zeros(0, np.intp), np.zeros(0, np.intp)
    sizes = Compressed(problem.G).row_terms(np.random.default_rng(0).uniform(1, 2, len(problem.c)))
    rows = np.arange(cones.linear, cones.rows_before_blocks)
    head = np.repeat(cones.linear + offsets(cones.second_order)[:-1], cones.second_order)
    alike = (rows > head) & (sizes[rows] == sizes[head]) & ((sizes[rows] > 0) | (problem.h[rows] != 0))
    heads, first = np.unique(head[alike], return_index=True)
    return heads, rows[alike][first]
