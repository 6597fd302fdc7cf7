"""The nonnegative orthant, with the barrier -sum log s."""

from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats, ones
from chompack.caching import cached
from smcp.algebra.maps import Matrix
from smcp.cones._kernels.orthant import OrthantKernel
from smcp.cones.protocol import ExteriorError
from smcp.cones.schur.rows import RowContribution, add_weighted
from smcp.cones.vector import VectorCone
from smcp.problem import Family
from smcp.runtime.costs import SCATTERED


class Positive:
    """A positive vector w, where R = diag(w)^-1."""

    kind = "l"

    def __init__(self, point: Floats) -> None:
        if not point.min() > 0:
            raise ExteriorError("an entry is not positive")
        self.point, self.inverse = point, 1 / point

    @cached
    def barrier(self) -> float:
        return -float(np.log(self.point).sum())

    def factor(self, u: Floats) -> Floats:
        return u * self.inverse

    adjoint = factor

    def solve(self, u: Floats) -> Floats:
        return u * self.point * self.point


class Orthant(VectorCone):
    name, rows, symmetric = "linear", 1, True

    def __init__(self, family: Family) -> None:
        self.size = self.degree = len(family.sizes)
        self.seconds = SCATTERED * self.size

    def violation(self, s: Floats) -> float:
        return max(0.0, -float(s.min()))

    def project(self, w: Floats) -> Floats:
        return np.maximum(w, 0)

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        return self.project(u)

    def linearised(self, w: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        return self.project(w), (w > 0).astype(float).__mul__

    def identity(self) -> Floats:
        return ones(self.size)

    def interior(self, s: Floats) -> Positive:
        return Positive(s)

    def conjugate(self, z: Floats) -> Positive:
        return Positive(Positive(z).inverse)

    def contains_dual(self, z: Floats) -> bool:
        return bool(z.min() > 0)

    def kernel(self) -> OrthantKernel:
        return OrthantKernel(self)

    def factors(self, w: Positive) -> tuple[Floats]:
        return (w.point,)

    def from_factors(self, *factors: Floats) -> Positive:
        return Positive(*factors)

    def contribution(self, G: Matrix, leading: int | None = None) -> "OrthantContribution":
        return OrthantContribution(G)


class OrthantContribution(RowContribution):
    def write_factored(self, rows: Floats, scaling: Positive) -> None:
        np.multiply(self.dense_rows, scaling.inverse[:, None], out=rows)

    def add_entrywise(self, M: Floats, scaling: Positive) -> None:
        add_weighted(M, self.by_rows, scaling.inverse**2)
