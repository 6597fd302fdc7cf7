"""The base of every kind of cone but the semidefinite: a product of many cones, each in a few consecutive rows."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from chompack.arrays import Floats, Mask, offsets
from chompack.caching import cached
from smcp.algebra.maps import Matrix
from smcp.cones.protocol import Cone, Contribution, Interior, Stencil
from smcp.cones.schur.rows import BlockContribution, BlockEntries
from smcp.problem import Family
from smcp.runtime.costs import SCATTERED


class VectorCone(Cone, ABC):
    """A kind adds the barrier oracles of `Cone` and the two distances, and has a line in the registry.

    Presolve knows only that a cone's rows stay together. They share one scale, unless the kind gives its `shares`.
    """

    rows: ClassVar[int | None] = None  # of each cone. Then `dims` gives their number, and otherwise their sizes,
    parameter_range: ClassVar[tuple[float, float] | None] = None  # or a parameter for each, within this open interval
    symmetric = False
    hides_its_size = False  # whether data of the size 1 can make a solution of any size

    def __init__(self, family: Family) -> None:
        self.sizes, self.start = family.sizes, offsets(family.sizes)
        self.size = self.degree = int(self.start[-1])
        self.seconds = 4 * SCATTERED * self.size

    @abstractmethod
    def violation(self, s: Floats) -> float:
        """The least t >= 0 for which s + t e is in every cone."""

    def dual_violation(self, z: Floats) -> float:
        """The same for the dual cones."""
        return self.violation(z)

    def shares(self) -> Floats | None:
        """If a cone's automorphisms have two scales u and v, the a for which they multiply a row by u^a v^(1 - a)."""
        return None

    def followers(self, dual: bool) -> Mask:
        """The rows that are bounded by the others in their cone, and so are measured at no less than their size."""
        return np.zeros(self.size, bool)

    def shear(self, scales: Floats) -> Floats:
        """The multiple of the next row that each row must gain, before it is scaled, for the cone to be kept."""
        return np.zeros(self.size)

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        """A point of the cones, or of their duals, that differs from u mainly in the followers. Zeros stay zeros."""
        return u

    def contribution(self, G: Matrix, leading: int | None = None) -> Contribution:
        return BlockContribution(self.start, G)

    def stencil(self) -> Stencil:
        """Of -H^-1 in a sparse KKT matrix, where the kernel has no compiled one."""
        return Stencil(*self._entries.lower_triangles, np.full(self.size, -1.0))

    def stencil_values(self, w: Interior) -> Floats:
        entries = self._entries
        return -entries.of(w.solve)[entries.row >= entries.col]

    @cached
    def _entries(self) -> BlockEntries:
        return BlockEntries(self.start)

    def factors(self, w: Any) -> tuple[Any, ...]:
        return (w,)

    def from_factors(self, *factors: Any) -> Interior:
        return factors[0]
