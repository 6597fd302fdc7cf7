"""A product of second-order cones |s1| <= s0, each with the barrier -log(s' J s)/2, J = diag(1, -1, ..., -1)."""

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, ranges
from chompack.caching import cached
from smcp.algebra.maps import Matrix
from smcp.cones._kernels import boundary
from smcp.cones._kernels import second_order as kernel
from smcp.cones.protocol import ExteriorError, ScaledSpace, Stencil
from smcp.cones.schur.rows import RowContribution, add_weighted
from smcp.cones.vector import VectorCone
from smcp.problem import Family
from smcp.runtime.costs import SCATTERED

LARGEST_DENSE_BLOCK = 4  # in a sparse KKT matrix, a larger cone is a diagonal plus rank two


class SecondOrder(VectorCone):
    name, symmetric = "second-order", True

    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.degree, self.heads = len(self.sizes), self.start[:-1]
        self.cone_of = np.repeat(np.arange(self.degree), self.sizes)
        self.J = 2 * self.identity() - 1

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
        if not kernel.normalise(self.start, s, radius, unit):
            raise ExteriorError("a point is outside its second-order cone")
        return Timelike(self, radius, unit)

    def conjugate(self, z: Floats) -> "Timelike":
        dual = self.interior(z)
        return Timelike(self, 1 / dual.radius, self.J * dual.unit)

    def contains_dual(self, z: Floats) -> bool:
        return kernel.normalise(self.start, z, np.empty(self.degree), np.empty(self.size))

    def scaling(self, s: "Timelike", z: Floats) -> "Timelike":
        """The unit part bisects those of s and J z, and the radius is sqrt(s.radius / z.radius)."""
        dual = self.interior(z)
        length = np.sqrt(2 + 2 * np.add.reduceat(s.unit * dual.unit, self.heads))
        return Timelike(self, np.sqrt(s.radius / dual.radius), (s.unit + self.J * dual.unit) / length[self.cone_of])

    def scaled_space(self, s: "Timelike", z: Floats, scaling: "Timelike") -> "SecondOrderScaledSpace":
        return SecondOrderScaledSpace(s, scaling)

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
        kernel.rotate(self.cone.start, self.radius, self.unit, u, image, invert)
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
        kernel.rotate_rows(self.cone.start, radius, direction, rows, target)

    def solve(self, u: Floats) -> Floats:
        return self.unfactor(self.unfactor(u))


class SecondOrderScaledSpace(ScaledSpace):
    def __init__(self, s: Timelike, scaling: Timelike) -> None:
        self.point, self._determinant = scaling.factor(s.point), (s.radius / scaling.radius) ** 2
        self._start, self._scaling = s.cone.start, scaling

    def scaled(self, ds: Floats) -> Floats:
        return self._scaling.factor(ds)

    def unscaled(self, u: Floats) -> Floats:
        return self._scaling.factor(u)

    def quotient(self, target: float, weight: float, a: Floats, b: Floats) -> Floats:
        u = np.empty(len(a))
        kernel.jordan_quotient(self._start, target, weight, a, b, self.point, self._determinant, u)
        return u

    def inverse_step(self, u: Floats, least: float = 0.0) -> float:
        return boundary.second_order(self._start, self.point, self._determinant, u)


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
        columns_per_cone = np.minimum(np.diff(self.by_rows.indptr[self.cone.start]), self.G.shape[1])
        return super().entrywise_seconds() + SCATTERED * float(np.square(columns_per_cone, dtype=float).sum()) / 2

    def add_entrywise(self, M: Floats, scaling: Timelike) -> None:
        """H = 2 v v' - J / radius^2, where v = -f'(w)."""
        cone = self.cone
        v = sparse.csr_array((scaling.inverse, np.arange(cone.size), cone.start), shape=(cone.degree, cone.size))
        add_weighted(M, self.by_rows, -cone.J / scaling.radius[cone.cone_of] ** 2)
        add_weighted(M, v @ self.by_rows, np.full(cone.degree, 2.0))

    @cached
    def _large(self) -> tuple[Indices, Indices]:
        """The rows of the large cones, and the number among those cones of each row's."""
        large = np.flatnonzero(self.cone.sizes > LARGEST_DENSE_BLOCK)
        sizes = self.cone.sizes[large]
        return ranges(self.cone.start[large], sizes), np.repeat(np.arange(len(large)), sizes)

    @cached
    def _small(self) -> tuple[Indices, Indices]:
        """The lower triangles of the small cones."""
        cone = self.cone
        rows = np.flatnonzero(cone.sizes[cone.cone_of] <= LARGEST_DENSE_BLOCK)
        heads = cone.heads[cone.cone_of[rows]]
        return np.repeat(rows, rows - heads + 1), ranges(heads, rows - heads + 1)

    def stencil(self) -> Stencil:
        """[0, G'; G, -H^-1]. A large cone has H^-1 = radius^2 (I + p p' - q q') and an unknown for each of p and q."""
        (rows, columns), (large, number), (i, j) = self.G.shape, self._large, self._small
        count = int(number.max(initial=-1)) + 1
        extra = rows + np.arange(2 * count)
        row = np.concatenate([np.repeat(np.arange(rows), np.diff(self.by_rows.indptr)), i, large, large, large, extra])
        own_col = np.concatenate([j, large, rows + number, rows + count + number, extra])
        signs = np.concatenate([np.full(rows, -1.0), np.ones(count), np.full(count, -1.0)])
        return Stencil(columns + row, np.concatenate([self.by_rows.indices, columns + own_col]), signs)

    def stencil_values(self, scaling: Timelike) -> Floats:
        """2 u u' - J has the eigenvalues t^2 and t^-2, t = u0 + |u1|, along (1, +-u1/|u1|), and 1 elsewhere."""
        cone, u, (large, _), (i, j) = self.cone, scaling.unit, self._large, self._small
        radius = scaling.radius[cone.cone_of]
        blocks = radius[i] ** 2 * (np.where(i == j, cone.J[i], 0) - 2 * u[i] * u[j])
        tail = cone._tails(u)
        t, owner, is_head = u[cone.heads] + tail, cone.cone_of[large], cone.J[large] > 0
        along = np.where(is_head, 1, u[large] / np.where(tail > 0, tail, 1)[owner])
        p = radius[large] * np.sqrt(tail * t)[owner] * along
        q = radius[large] * np.sqrt(tail / t)[owner] * along * cone.J[large]
        ones = np.ones(np.count_nonzero(is_head))
        return np.concatenate([self.by_rows.data, blocks, -(radius[large] ** 2), p, q, ones, -ones])
