"""Nonsymmetric cones of dimension three: the exponential cone and the power cones."""

import math
from typing import Any, ClassVar, TypeVar

import numpy as np

from chompack.arrays import Floats, Mask
from chompack.caching import cached
from smcp.cones._kernels import triples
from smcp.cones._kernels.exponential import Exponentials
from smcp.cones._kernels.power import Powers
from smcp.cones._kernels.triple_scaling import TriplesKernel
from smcp.cones.protocol import ExteriorError
from smcp.cones.steps import STEPS
from smcp.cones.vector import VectorCone
from smcp.problem import Family

Found = TypeVar("Found")


def _inside(found: Found | None) -> Found:
    if found is None:
        raise ExteriorError("a point is outside its exponential or power cone")
    return found


class Inner:
    """An interior point. As a scaling it has factors R of its own, as no Hessian takes s to z on these cones."""

    def __init__(self, barriers: triples.Triples, point: Floats, inverse: Floats, R: Floats | None = None) -> None:
        self.barriers, self.point, self.inverse = barriers, point, inverse
        if R is not None:
            self.R = R

    @property
    def barrier(self) -> float:
        return self.barriers.barrier(self.point)[0]

    @cached
    def R(self) -> Floats:
        return self.barriers.barrier(self.point)[1]

    @cached
    def _dual_factors(self) -> Floats:
        return triples.inverse_transposes(self.R)

    def factor(self, u: Floats) -> Floats:
        return triples.multiply(self.R, u, False)

    def adjoint(self, u: Floats) -> Floats:
        return triples.multiply(self.R, u, True)

    def solve(self, u: Floats) -> Floats:
        return triples.multiply(self._dual_factors, triples.multiply(self._dual_factors, u, False), True)


class Triples(VectorCone):
    rows = 3
    kind: ClassVar[type[triples.Triples]]

    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.parameters = np.zeros(len(family.sizes)) if family.parameters is None else family.parameters
        self.barriers = self.kind(self.parameters)

    def _in_each(self, *values: float) -> Any:
        """The vector with these three values in every cone."""
        return np.array([values]).repeat(len(self.sizes), axis=0).ravel()

    def identity(self) -> Floats:
        return self.barriers.identity()

    def violation(self, s: Floats) -> float:
        return self.barriers.violation(s, False)

    def dual_violation(self, z: Floats) -> float:
        return self.barriers.violation(z, True)

    def project(self, w: Floats) -> Floats:
        return self.barriers.project(w)

    def interior(self, s: Floats) -> Inner:
        return Inner(self.barriers, s, _inside(self.barriers.inverse(s)))

    def conjugate(self, z: Floats) -> Inner:
        return Inner(self.barriers, _inside(self.barriers.conjugate(z)), z)

    def contains(self, s: Floats) -> bool:
        return self.barriers.contains(s, False)

    def contains_dual(self, z: Floats) -> bool:
        return self.barriers.contains(z, True)

    def kernel(self) -> TriplesKernel:
        return TriplesKernel(self, self.barriers, STEPS)

    def factors(self, w: Inner) -> tuple[Floats, Floats, Floats]:
        return w.point, w.inverse, w.R

    def from_factors(self, *factors: Floats) -> Inner:
        return Inner(self.barriers, *factors)


class Exponential(Triples):
    """The closure of the (x, y, z) with y > 0 and y exp(x / y) <= z."""

    name, kind = "exponential", Exponentials
    hides_its_size = True

    def shares(self) -> Floats:
        """The automorphisms are (u (x + y log(v / u)), u y, v z)."""
        return self._in_each(1.0, 1.0, 0.0)

    def followers(self, dual: bool) -> Mask:
        """(x, y, z) is in the dual cone when (-y, -x, e z) is in the cone."""
        return self._in_each(not dual, dual, False)

    def shear(self, scales: Floats) -> Floats:
        multiples = np.zeros(self.size)
        multiples[::3] = np.log(scales[2::3] / scales[1::3])
        return multiples

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        x, y, z = u.reshape(-1, 3).T
        if dual:
            x, y, z = -y, -x, math.e * z
        z = np.maximum(z, 0)
        y = np.where(z > 0, np.maximum(y, 0), 0)
        x = np.minimum(x, y * np.log(np.divide(z, y, out=np.ones(len(y)), where=y > 0)))
        return np.column_stack([-y, -x, z / math.e] if dual else [x, y, z]).ravel()


class Power(Triples):
    """The (x, y, z) with x, y >= 0 and x^a y^(1 - a) >= |z|."""

    name, kind, parameter_range = "power", Powers, (0.0, 1.0)

    def shares(self) -> Floats:
        """The automorphisms are (u x, v y, u^a v^(1 - a) z)."""
        shares = self._in_each(1.0, 0.0, 0.0)
        shares[2::3] = self.parameters
        return shares

    def followers(self, dual: bool) -> Mask:
        return self._in_each(False, False, True)

    def pulled_in(self, u: Floats, dual: bool) -> Floats:
        a = self.parameters
        x, y = np.maximum(u.reshape(-1, 3).T[:2], 0)
        mean = (x / a) ** a * (y / (1 - a)) ** (1 - a) if dual else x**a * y ** (1 - a)
        return np.column_stack([x, y, np.clip(u[2::3], -mean, mean)]).ravel()
