"""Semidefinite cones, with the barrier -log det S: dense blocks, and sparse blocks on a chordal pattern.

All the blocks of one kind make one block-diagonal chordal matrix, so that one compiled call serves them all.
"""

import math
import os
from functools import cached_property

import numpy as np

from chompack import Cholesky, ChordalMatrix, CliqueTree, Hessian
from chompack.arrays import Floats, dot, norm
from smcp._kernels import dense_blocks
from smcp.cones.protocol import ExteriorError
from smcp.maps import Matrix

T = lambda name, default: float(os.environ.get(name, default))


class Definite:
    """A positive definite matrix W with its Cholesky factor, where H[U] = P(W^-1 U W^-1)."""

    def __init__(self, cholesky: Cholesky, point: Floats | None = None) -> None:
        self.cholesky = cholesky
        if point is not None:
            self.point = point

    @cached_property
    def point(self) -> Floats:
        return self.cholesky.product().vector

    @cached_property
    def barrier(self) -> float:
        return -self.cholesky.logdet()

    @property
    def inverse(self) -> Floats:
        return self.cholesky.projected_inverse().vector

    @cached_property
    def hessian(self) -> Hessian:
        return Hessian(self.cholesky)

    def factor(self, u: Floats) -> Floats:
        return self.hessian.factor(u)

    def adjoint(self, u: Floats) -> Floats:
        return self.hessian.factor_adjoint(u)

    def solve(self, u: Floats) -> Floats:
        return self.hessian.solve(u)


class Semidefinite:
    """K holds the semidefinite matrices on the tree's pattern, and K* those with a semidefinite completion."""

    def __init__(self, tree: CliqueTree) -> None:
        self.tree, self.size, self.degree = tree, tree.size, tree.order

    def matrix(self, vector: Floats) -> ChordalMatrix:
        return ChordalMatrix.from_vector(self.tree, vector)

    def identity(self) -> Floats:
        return ChordalMatrix.identity(self.tree).vector

    def interior(self, s: Floats) -> Definite:
        return Definite(self.matrix(s).cholesky(), s)

    def conjugate(self, z: Floats) -> Definite:
        return Definite(self.matrix(z).completion())

    def contains_dual(self, z: Floats) -> bool:
        return self.matrix(z).is_completable()

    def share(self, G: Matrix) -> "DenseShare | SparseShare":
        return DenseShare(self.tree, G) if isinstance(G, np.ndarray) else SparseShare(self.tree, G)


class NesterovTodd(Definite):
    """The scaling point of dense blocks, with the eigenvectors Q and eigenvalues v^2 of L' Z L, where S = L L'."""

    def __init__(self, s: Definite, z: Floats) -> None:
        layout = s.cholesky._layout
        panels, self.vectors, self.values = np.empty(layout.panel_size), np.empty(layout.panel_size), np.empty(layout.order)
        if not dense_blocks.nesterov_todd(layout, s.cholesky._panels, z, panels, self.vectors, self.values):
            raise ExteriorError("a dual block is not positive definite")
        super().__init__(Cholesky(s.cholesky.tree, panels))


class DenseSemidefinite(Semidefinite):
    """Complete blocks. The cone is symmetric, and its scaling has a closed form."""

    name = "dense"

    def scaling(self, s: Definite, z: Floats) -> NesterovTodd:
        return NesterovTodd(s, z)

    def curvature(self, s: Definite, scaling: NesterovTodd, ds: Floats, dz: Floats) -> Floats:
        term = np.empty(self.size)
        dense_blocks.curvature(s.cholesky._layout, s.cholesky._panels, scaling.vectors, scaling.values, ds, dz, term, T("EXACT", 1))
        return term


class ChordalSemidefinite(Semidefinite):
    """Sparse blocks. The cone is not symmetric, and its scaling point is found by iteration."""

    name = "chordal"

    def scaling(self, s: Definite, z: Floats) -> Definite:
        """Minimise Z.W + S.P(W^-1), whose gradient is Z - H(W)[S], from the mean of S and Z's conjugate.

        Near the central path the function's Hessian is 2 u H(W), where u^2 = Z.S / n.
        """
        u = math.sqrt(dot(s.point, z) / self.degree)
        w = self.interior((s.point / u + u * self.conjugate(z).point) / 2)
        value = dot(z, w.point) + dot(s.point, w.inverse)
        for _ in range(8):
            scaled = (w.factor(s.point) - w.hessian.factor_adjoint_inverse(z)) / (2 * u)
            size = dot(scaled, scaled)
            if size < T("DEC", 0.04):
                break
            STATS["newton"] += 1
            direction = w.hessian.factor_inverse(scaled)
            for step in 0.5 ** np.arange(8):
                try:
                    trial = self.interior(w.point + step * direction)
                except ExteriorError:
                    continue
                trial_value = dot(z, trial.point) + dot(s.point, trial.inverse)
                if trial_value < value:
                    w, value = trial, trial_value
                    break
            else:
                break
        return w

    def curvature(self, s: Definite, scaling: Definite, ds: Floats, dz: Floats) -> Floats:
        """Half the derivative of H(S)[V] along dS, where H(S)[V] = dZ, by a forward difference."""
        if T("ATW", 0):
            u = math.sqrt(dot(s.point, scaling.inverse) ** 2) / self.degree
            v = -(s.point + ds)
            step = 0.02 / max(math.sqrt(abs(dot(ds, dz))) + u * 10, 1e-300)
            moved = self.interior(scaling.point + step * ds)
            return (moved.hessian.apply(v) - dz) / (2 * step * u)
        v = s.solve(dz)
        step = T("STEP", 0.05) / max(norm(s.factor(ds)), 1e-30)
        return (self.interior(s.point + step * ds).hessian.apply(v) - dz) / (2 * step)


from collections import Counter
STATS = Counter()
from smcp.cones.schur import DenseShare, SparseShare
