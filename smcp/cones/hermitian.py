"""Dense Hermitian blocks, with the barrier -log det S. Each is packed in n * n real rows, as its kernel describes."""

from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.caching import cached
from smcp.algebra.hermitian import Complexes
from smcp.algebra.maps import Matrix
from smcp.cones._kernels.hermitian import Blocks
from smcp.cones.protocol import ExteriorError, ScaledSpace
from smcp.cones.schur.hermitian import HermitianContribution
from smcp.cones.vector import VectorCone
from smcp.problem import Family
from smcp.runtime.costs import FLOP, SCATTERED


class Factored:
    """A positive definite W = L L*, where R[U] = L^-1 U L^-*."""

    def __init__(self, cone: "Hermitian", L: Complexes, point: Floats | None = None) -> None:
        self.cone, self.blocks, self.L = cone, cone.blocks, L
        if point is not None:
            self.point = point

    @cached
    def point(self) -> Floats:
        return self.blocks.gram(self.L, False)

    @property
    def barrier(self) -> float:
        return -2 * float(np.log(self.L[self.cone.diagonal].real).sum())

    @cached
    def _inverted(self) -> Complexes:
        return self.blocks.inverted(self.L)

    @cached
    def inverse(self) -> Floats:
        return self.blocks.gram(self._inverted, True)

    def factor(self, u: Floats) -> Floats:
        return self.blocks.congruent(self.L, u, True)

    def adjoint(self, u: Floats) -> Floats:
        return self.blocks.congruent(self._inverted, u, False)

    def solve(self, u: Floats) -> Floats:
        return self.blocks.congruent(self._inverted, self.blocks.congruent(self.L, u, False), True)


class NesterovTodd(Factored):
    """The W with W Z W = S, which is its own scaled space.

    With S = L L* and L* Z L = Q diag(v)^2 Q*, its factor is L K, where K K* = Q diag(v)^-1 Q*. The basis
    B = L^-* Q diag(v)^1/2 has B* S B = diag(v) and B diag(v) B* = Z.
    """

    def __init__(self, s: Factored, z: Floats) -> None:
        cone, blocks = s.cone, s.blocks
        squares, Q = blocks.eigen(blocks.congruent(s.L, z, False))
        if not squares.min() > 0:
            raise ExteriorError("a dual block is not positive definite")
        self.values = np.sqrt(squares)
        roots = np.sqrt(self.values)[cone.col]
        self.bases = blocks.times(s._inverted, True, Q * roots)
        super().__init__(cone, blocks.times(s.L, False, cone.interior(blocks.gram(Q / roots, False)).L))


class HermitianScaledSpace(ScaledSpace):
    def __init__(self, scaling: NesterovTodd) -> None:
        self.cone, self.blocks, v = scaling.cone, scaling.blocks, scaling.values
        self._bases = scaling.bases
        self.point, left, right = np.zeros(self.cone.size), v[self.cone.row], v[self.cone.col]
        self.point[self.cone.diagonal], self._sums, self._means = v, left + right, np.sqrt(left * right)

    def scaled(self, ds: Floats) -> Floats:
        return self.blocks.transformed(self._bases, ds, True)

    def unscaled(self, u: Floats) -> Floats:
        return self.blocks.transformed(self._bases, u, False)

    def quotient(self, target: float, a: Floats, b: Floats) -> Floats:
        u = -self.blocks.anticommutator(a, b)
        u[self.cone.diagonal] += 2 * target
        return u / self._sums

    def inverse_step(self, u: Floats, least: float = 0.0) -> float:
        return -self.blocks.least_eigenvalue(u / self._means)


class Hermitian(VectorCone):
    name, symmetric, eliminated = "Hermitian", True, True

    def __init__(self, family: Family) -> None:
        super().__init__(family)
        self.orders = n = np.sqrt(family.sizes).round().astype(np.intp)
        self.blocks, self.degree = Blocks(n), int(n.sum())
        self.seconds = float((250 * SCATTERED + 19 * SCATTERED * n**2 + 3 * FLOP * n**3.0).sum())  # fitted to zhegst
        self.call_seconds = 16 * FLOP * float(n.max()) ** 3
        self.diagonal = np.repeat(self.start[:-1], n) + ranges(0 * n, n) * np.repeat(n + 1, n)

    @cached
    def col(self) -> Indices:
        """Of each row's place in the block-diagonal matrix."""
        return np.repeat(np.arange(self.degree), np.repeat(self.orders, self.orders))

    @cached
    def row(self) -> Indices:
        n = self.orders
        return ranges(np.repeat(offsets(n)[:-1], n), np.repeat(n, n))

    def identity(self) -> Floats:
        e = np.zeros(self.size)
        e[self.diagonal] = 1
        return e

    def violation(self, s: Floats) -> float:
        return max(0.0, -float(self.blocks.eigen(s)[0].min()))

    def project(self, w: Floats) -> Floats:
        return self._positive_part(*self.blocks.eigen(w))

    def linearised(self, w: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """In the eigenvectors' basis, each entry is multiplied by a divided difference of max(t, 0)."""
        values, Q = self.blocks.eigen(w)
        left, right, transformed = values[self.row], values[self.col], self.blocks.transformed
        slopes = (left.clip(0) + right.clip(0)) / (abs(left) + abs(right) + 1e-300)
        return self._positive_part(values, Q), lambda u: transformed(Q, slopes * transformed(Q, u, True), False)

    def _positive_part(self, values: Floats, Q: Complexes) -> Floats:
        return self.blocks.gram(Q * np.sqrt(values.clip(0))[self.col], False)

    def interior(self, s: Floats) -> Factored:
        if (L := self.blocks.cholesky(s)) is None:
            raise ExteriorError("a Hermitian block is not positive definite")
        return Factored(self, L, s)

    def conjugate(self, z: Floats) -> Factored:
        return self.interior(self.interior(z).inverse)

    def contains_dual(self, z: Floats) -> bool:
        return self.blocks.cholesky(z) is not None

    def scaling(self, s: Factored, z: Floats) -> NesterovTodd:
        return NesterovTodd(s, z)

    def scaled_space(self, s: Factored, z: Floats, scaling: NesterovTodd) -> HermitianScaledSpace:
        return HermitianScaledSpace(scaling)

    def contribution(self, G: Matrix, leading: int | None = None) -> HermitianContribution:
        return HermitianContribution(self, G)
