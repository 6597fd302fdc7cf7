"""A product of second-order cones |s1| <= s0, each with the barrier -log(s' J s)/2, J = diag(1, -1, ..., -1)."""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from chompack.caching import cached
from smcp.algebra.maps import Matrix
from smcp.cones._kernels import second_order as compiled
from smcp.cones.protocol import ExteriorError
from smcp.cones.schur.rows import RowContribution, add_weighted
from smcp.cones.vector import VectorCone
from smcp.problem import Family
from smcp.runtime.costs import SCATTERED


class SecondOrder(VectorCone):
    name, symmetric = "second-order", True

    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.degree = len(self.sizes)
        self.heads = self.start[:-1]

    @cached
    def cone_of(self) -> Indices:
        return np.repeat(np.arange(self.degree), self.sizes)

    @cached
    def J(self) -> Floats:
        return 2 * self.identity() - 1

    def _tails(self, w: Floats) -> Floats:
        return np.sqrt(np.add.reduceat(np.where(self.J < 0, w * w, 0), self.heads))

    def violation(self, s: Floats) -> float:
        return max(0.0, float((self._tails(s) - s[self.heads]).max()))

    def project(self, w: Floats) -> Floats:
        """The eigenvalues w0 + |w1| and w0 - |w1| lose their negative parts."""
        head, tail = w[self.heads], self._tails(w)
        upper, lower = np.maximum(head + tail, 0), np.maximum(head - tail, 0)
        image = w * np.divide(upper, 2 * tail, out=np.ones(len(tail)), where=(lower == 0) & (tail > 0))[self.cone_of]
        image[self.heads] = (upper + lower) / 2
        return image

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        head = np.maximum(u[self.heads], 0)
        tail = self._tails(u)
        image = u * np.divide(head, tail, out=np.ones(len(tail)), where=tail > head)[self.cone_of]
        image[self.heads] = head
        return image

    def identity(self) -> Floats:
        e = np.zeros(self.size)
        e[self.heads] = 1
        return e

    def interior(self, s: Floats) -> "Timelike":
        radius, unit = np.empty(self.degree), np.empty(self.size)
        if not compiled.normalise(self.start, s, radius, unit):
            raise ExteriorError("a point is outside its second-order cone")
        return Timelike(self, radius, unit)

    def conjugate(self, z: Floats) -> "Timelike":
        dual = self.interior(z)
        return Timelike(self, 1 / dual.radius, self.J * dual.unit)

    def contains_dual(self, z: Floats) -> bool:
        return compiled.normalise(self.start, z, np.empty(self.degree), np.empty(self.size))

    def kernel(self) -> compiled.SecondOrderKernel:
        return compiled.SecondOrderKernel(self)

    def factors(self, w: "Timelike") -> tuple[Floats, Floats]:
        return w.radius, w.unit

    def from_factors(self, *factors: Floats) -> "Timelike":
        return Timelike(self, *factors)

    def contribution(self, G: Matrix, leading: int | None = None) -> "SecondOrderContribution":
        return SecondOrderContribution(self, G)


class Timelike:
    """An interior point w = radius u with u' J u = 1, where H^-1 = radius^2 (2 u u' - J) and R is symmetric."""

    kind = "q"

    def __init__(self, cone: SecondOrder, radius: Floats, unit: Floats) -> None:
        self.cone, self.radius, self.unit = cone, radius, unit

    @cached
    def point(self) -> Floats:
        return self.unit * self.radius[self.cone.cone_of]

    @cached
    def barrier(self) -> float:
        return -float(np.log(self.radius).sum())

    @cached
    def inverse(self) -> Floats:
        return self.cone.J * self.unit / self.radius[self.cone.cone_of]

    def _rotate(self, u: Floats, invert: bool) -> Floats:
        image = np.empty(len(u))
        compiled.rotate(self.cone.start, self.radius, self.unit, u, image, invert)
        return image

    def factor(self, u: Floats) -> Floats:
        return self._rotate(u, invert=True)

    adjoint = factor

    def unfactor(self, u: Floats) -> Floats:
        """R^-1 u."""
        return self._rotate(u, invert=False)

    def factor_rows(self, rows: Floats, target: Floats, unit: float = 1.0, invert: bool = False) -> None:
        """target = R rows, or R^-1 rows, for the point times `unit`. Both are row-major."""
        radius, direction = (
            (1 / (unit * self.radius), self.cone.J * self.unit) if invert else (unit * self.radius, self.unit)
        )
        compiled.rotate_rows(self.cone.start, radius, direction, rows, target)

    def solve(self, u: Floats) -> Floats:
        return self.unfactor(self.unfactor(u))


class SecondOrderContribution(RowContribution):
    def __init__(self, cone: SecondOrder, G: Matrix) -> None:
        self.cone = cone
        super().__init__(G)

    def write_factored(self, rows: Floats, scaling: Timelike) -> None:
        target = rows if rows.flags.c_contiguous else np.empty(rows.shape)
        scaling.factor_rows(self.dense_rows, target)
        if target is not rows:
            rows[:] = target

    def entrywise_seconds(self) -> float:
        columns_per_cone = np.minimum(np.add.reduceat(self.row_lengths, self.cone.heads), self.G.shape[1])
        return super().entrywise_seconds() + SCATTERED * float(np.square(columns_per_cone, dtype=float).sum()) / 2

    def add_entrywise(self, M: Floats, scaling: Timelike) -> None:
        """H = 2 v v' - J / radius^2, where v = -f'(w)."""
        cone = self.cone
        v = sparse.csr_array((scaling.inverse, np.arange(cone.size), cone.start), shape=(cone.degree, cone.size))
        add_weighted(M, self.by_rows, -cone.J / scaling.radius[cone.cone_of] ** 2)
        add_weighted(M, v @ self.by_rows, np.full(cone.degree, 2.0))
