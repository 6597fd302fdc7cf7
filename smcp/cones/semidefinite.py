"""Semidefinite cones, with the barrier -log det S: dense blocks, and sparse blocks on a chordal pattern.

All the blocks of one kind make one block-diagonal chordal matrix, so that one compiled call serves them all.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from chompack import Cholesky, ChordalMatrix, CliqueTree, Hessian
from chompack._kernels.completion import count_completable
from chompack.arrays import Floats, Indices, combination, dot, offsets
from chompack.caching import cached
from chompack.numeric.storage import layout_of
from smcp.algebra.maps import Matrix
from smcp.cones._kernels import spectral
from smcp.cones._kernels.dense_blocks import DenseKernel
from smcp.cones.protocol import Cone
from smcp.cones.schur.semidefinite import DenseContribution, SparseContribution
from smcp.cones.schur.techniques import Blocks
from smcp.runtime import parallel
from smcp.runtime.costs import projection_seconds

DIFFERENCE = 0.2  # the length of a finite difference, in the local norm
MEANS = 8  # the most rounds of arithmetic and harmonic means for the scaling point,
AGREEMENT = 0.3  # which end once the two means' ratio has this trace above the identity's
LYAPUNOV = 0.3  # the slack's part in the point at which the second-order term is taken


class Definite:
    """A positive definite matrix W with its Cholesky factor, where H[U] = P(W^-1 U W^-1)."""

    kind = "s"

    def __init__(self, cholesky: Cholesky, point: Floats | None = None) -> None:
        self.cholesky = cholesky
        if point is not None:
            self.point = point

    @cached
    def point(self) -> Floats:
        return self.cholesky.product().vector

    @cached
    def barrier(self) -> float:
        return -self.cholesky.logdet()

    @property
    def inverse(self) -> Floats:
        return self.cholesky.projected_inverse().vector

    @cached
    def hessian(self) -> Hessian:
        return Hessian(self.cholesky)

    def factor(self, u: Floats) -> Floats:
        return self.hessian.factor(u)

    def adjoint(self, u: Floats) -> Floats:
        return self.hessian.factor_adjoint(u)

    def solve(self, u: Floats) -> Floats:
        return self.hessian.solve(u)


class Semidefinite(Cone):
    """K holds the semidefinite matrices on the tree's pattern, and K* those with a semidefinite completion."""

    eliminated = True

    def __init__(self, tree: CliqueTree) -> None:
        self.tree, self.size, self.degree = tree, tree.size, tree.order
        self.seconds = float(Blocks.of(tree).factor_seconds.sum())

    def matrix(self, vector: Floats) -> ChordalMatrix:
        return ChordalMatrix.from_vector(self.tree, vector)

    def identity(self) -> Floats:
        return ChordalMatrix.identity(self.tree).vector

    def interior(self, s: Floats) -> Definite:
        return Definite(self.matrix(s).cholesky(), s)

    def conjugate(self, z: Floats) -> Definite:
        return Definite(self.matrix(z).completion())

    def contains(self, s: Floats) -> bool:
        return self.matrix(s).is_positive_definite()

    def contains_dual(self, z: Floats) -> bool:
        return self.matrix(z).is_completable()

    def factors(self, w: Definite) -> tuple[Floats]:
        return (w.cholesky._panels,)

    def from_factors(self, *factors: Floats) -> Definite:
        return Definite(Cholesky(self.tree, *factors))

    def contribution(self, G: Matrix, leading: int | None = None) -> DenseContribution | SparseContribution:
        return (
            DenseContribution(self.tree, G)
            if isinstance(G, np.ndarray)
            else SparseContribution(self.tree, G, leading, self.symmetric)
        )


class DenseSemidefinite(Semidefinite):
    """Complete blocks. The cone is symmetric, and its scaling has a closed form."""

    name, symmetric = "dense", True

    def project(self, w: Floats) -> Floats:
        return self._spectral(spectral.project, w, np.zeros(0), np.zeros(0))

    def linearised(self, w: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        eigen = {"bases": np.empty(self._places[2][-1]), "spectra": np.empty(self.degree)}
        return self._spectral(spectral.project, w, **eigen), partial(self._spectral, spectral.derivative, **eigen)

    @cached
    def _places(self) -> tuple[Indices, Indices, Indices]:
        """The blocks' orders, and where each starts when packed and when square."""
        orders = np.diff(self.tree.supernode_start)
        return orders, offsets(orders * (orders + 1) // 2), offsets(orders * orders)

    @cached
    def _halves(self) -> tuple[int, float]:
        """Where to part the blocks between two threads, and the time of the lesser part."""
        seconds = np.append(0, np.cumsum(projection_seconds(self._places[0])))
        middle = int(np.argmin(abs(seconds - seconds[-1] / 2)))
        return middle, min(seconds[middle], seconds[-1] - seconds[middle])

    def _spectral(self, kernel: Callable[..., bool], u: Floats, bases: Floats, spectra: Floats) -> Floats:
        image, (middle, seconds) = np.empty(len(u)), self._halves
        blocks = partial(kernel, *self._places, u, image, bases, spectra, self.tree.supernode_start)
        if not all(parallel.both(partial(blocks, 0, middle), partial(blocks, middle, len(self.tree)), seconds)):
            raise np.linalg.LinAlgError("an eigendecomposition failed")
        return image

    def kernel(self) -> DenseKernel:
        return DenseKernel(self, layout_of(self.tree))


class Mean(Definite):
    """The scaling point W of a chordal cone, at which S is about u W."""

    def __init__(self, w: Definite, u: float) -> None:
        super().__init__(w.cholesky, w.point)
        self.u = u


class ChordalSemidefinite(Semidefinite):
    """Sparse blocks. The cone is not symmetric, and its scaling point has no closed form."""

    name, symmetric, rough = "chordal", False, True

    def count_dual_steps(self, z: Floats, dz: Floats, steps: Sequence[float]) -> int:
        return count_completable(layout_of(self.tree), z, dz, np.array(steps))

    def scaling(self, s: Definite, z: Floats) -> Mean:
        """The arithmetic-harmonic mean of S/u and u times Z's conjugate, where u^2 = Z.S / n.

        On a dense block the rounds converge quadratically to the geometric mean, which is Nesterov and Todd's point.
        """
        u = math.sqrt(dot(s.point, z) / self.degree)
        conjugate, inverse = parallel.both(partial(self._conjugate_point, z), lambda: s.inverse, self.seconds)
        arithmetic = combination((0.5 / u, s.point), (0.5 * u, conjugate))
        harmonic_inverse = combination((0.5 * u, inverse), (0.5 / u, z))
        for _ in range(MEANS - 2):
            if dot(arithmetic, harmonic_inverse) - self.degree < AGREEMENT:
                break
            halves = partial(self._conjugate_point, harmonic_inverse), partial(self._inverse, arithmetic)
            harmonic, inverse = parallel.both(*halves, self.seconds)
            arithmetic = combination((0.5, arithmetic), (0.5, harmonic))
            harmonic_inverse = combination((0.5, inverse), (0.5, harmonic_inverse))
        return Mean(self.interior(combination((0.5, arithmetic), (0.5, self._conjugate_point(harmonic_inverse)))), u)

    def _conjugate_point(self, z: Floats) -> Floats:
        return self.conjugate(z).point

    def _inverse(self, s: Floats) -> Floats:
        return self.interior(s).inverse

    def curvature(self, s: Definite, scaling: Mean, ds: Floats, dz: Floats) -> Floats:
        """The derivative of H(M)[dS] along V = H(W)^-1 dZ, over 2 u; by a central difference.

        At M = W that is -dS dZ / (u W), where the exact term divides by S. M lies about a third of the way to S/u,
        which mends this to first order, as M enters three times. It also damps the term where S Z is large.
        """
        V, u = scaling.solve(dz), scaling.u
        step = DIFFERENCE / math.sqrt(max(abs(dot(V, dz)), 1e-2 * u * u))
        M = (1 - LYAPUNOV, scaling.point), (LYAPUNOV / u, s.point)
        after, before = (partial(self._image, combination(*M, (t, V)), ds) for t in (step, -step))
        weight = 1 / (4 * step * u)
        return combination(*zip((weight, -weight), parallel.both(after, before, 3 * self.seconds), strict=True))

    def _image(self, point: Floats, ds: Floats) -> Floats:
        return self.interior(point).hessian.apply(ds)
