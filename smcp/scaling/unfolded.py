"""The constraints with each cone in its own coordinates, and with all the scales that its automorphisms have."""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import from_arrays
from smcp.cones import registry
from smcp.scaling._kernels import assembly
from smcp.scaling._kernels.curtis_reid import Fit
from smcp.scaling._kernels.grouped import Grouped
from smcp.scaling._kernels.log_equations import Equations
from smcp.scaling._kernels.rotated import Rotated
from smcp.scaling._kernels.rows import split_rows
from smcp.scaling.constraints import Constraints
from smcp.scaling.families import Families, other_cones


class Unfolded(Constraints):
    """An exponential, a power and a rotated second-order cone are *split* here: each has a second group.

    In a rotated cone, the sum and the difference of two rows take their places: at `heads` and `partners`.
    """

    rotated = Rotated()
    split: Indices = np.zeros(0, np.intp)  # the first groups of the split cones. The second ones come after all others

    def __init__(self, stated: Constraints) -> None:
        self.stated = stated
        problem, table, M = stated.problem, stated.table, stated.compressed
        if M is not None:
            self.matrix = stated.matrix
            if len(problem.cones.second_order):
                self.rotated = Rotated.found_in(problem, M)
        if self.rotated.count or problem.cones.others:
            table, self.split = split_rows(table, stated.groups, *self._shares_and_followers())
        if self.rotated.count:
            table["identity"][self.partners] = True
            self.matrix = mixed(stated.matrix, *self.rotated.pairing(len(table), 1.0))
            M = Compressed(self.matrix)
        groups = stated.groups + len(self.split)
        Grouped.__init__(self, problem, table, groups, self.paired(stated.side, 1.0), M, stated.quadratic)

    def _shares_and_followers(self) -> tuple[Floats, Mask, Mask]:
        """On the vector rows. The shares are NaN in a cone that has one scale."""
        cones = self.stated.problem.cones
        shares = self.rotated.shares(cones.vector_rows)
        followers = np.zeros(cones.vector_rows, bool)
        dual_followers = np.zeros(cones.vector_rows, bool)
        for cone, rows in other_cones(cones):
            if (own := cone.shares()) is not None:
                shares[rows] = own
            followers[rows] = cone.followers(False)
            dual_followers[rows] = cone.followers(True)
        return shares, followers, dual_followers

    @property
    def heads(self) -> Indices:
        return self.rotated.heads

    @property
    def partners(self) -> Indices:
        return self.rotated.partners

    @cached
    def split_rows(self) -> Indices:
        return np.flatnonzero(self.table["split"])

    @cached
    def cones(self) -> Families:
        return list(registry.vector_cones(self.problem.cones))

    @cached
    def fit(self) -> Fit:
        """Nothing else may give a split cone's second scale, so here even a tiny side is heard."""
        return Fit(Equations(self, hears_tiny_sides=True)) if len(self.split) else self.stated.fit

    def paired(self, u: Floats, factor: float) -> Floats:
        """The factor times each pair's sum and difference: 1 unfolds a slack or folds a multiplier, 1/2 the reverse."""
        return self.rotated.paired(u, factor)

    def imbalance(self, logarithms: Floats) -> Floats:
        """For each split cone, its first group's value less its second's."""
        return logarithms[self.split] - logarithms[self.stated.groups :]

    def balancing(self, exponents: Floats) -> Floats:
        """The scales of the vector rows that multiply each split cone's first group by 2^e, and divide its second."""
        scales = np.ones(self.problem.cones.vector_rows)
        rows = self.split_rows
        cone = self.split.searchsorted(self.stated.first[rows])
        scales[rows] = np.exp2(exponents[cone] * (2 * self.share[rows] - 1))
        return scales

    def shear(self, scales: Floats) -> Floats:
        """As `VectorCone.shear`, on all the vector rows."""
        multiples = np.zeros(len(scales))
        for cone, rows in other_cones(self.problem.cones):
            multiples[rows] = cone.shear(scales[rows])
        return multiples

    def scaled(self, u: Floats, scales: Floats, dual: bool = False) -> Floats:
        """The vector rows under the automorphism of the cones, or of their duals, that has these scales."""
        if not self.problem.cones.others:
            return scales * u
        sheared = u.copy()
        if dual:
            sheared[1:] -= (self.shear(1 / scales) * u)[:-1]
        else:
            sheared[:-1] += self.shear(scales)[:-1] * u[1:]
        return scales * sheared

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        """As `VectorCone.pulled_in`, on all the vector rows. The other rows stay as they are."""
        image = u.copy()
        for cone, rows in self.cones:
            image[rows] = cone.pulled_in(u[rows], dual)
        return self.rotated.pulled_in(u, image, dual) if self.rotated.count else image


def mixed(matrix: sparse.csc_array, diagonal: Floats, targets: Indices, gains: Floats) -> sparse.csc_array:
    """Each row i times diagonal[i], while the row targets[i] gains gains[i] times it."""
    return from_arrays(matrix.shape, *assembly.mixed(Compressed(matrix), diagonal, targets, gains))
