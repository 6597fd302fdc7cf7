"""Method 1 for most of the variables, and Method 2 for those on which the Schur complement is singular.

Forming M = G' H G loses what lies below 1e-16 of its largest entries. Cholesky's method with pivoting stops well above
that, with a factor L1 for the leading variables and a basis N for the directions that are M-orthogonal to them.
On those the system is solved from F = R G N, in which nothing cancels. That costs little where they are few (qap).
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import blas

from chompack.arrays import Floats
from smcp._kernels import matrices
from smcp._kernels.matrices import substitute
from smcp.algebra.maps import Piece, dense
from smcp.cones.product import Joint
from smcp.cones.schur.rows import add_factored
from smcp.kkt._kernels.dense import Equalities
from smcp.kkt.cholesky import Normal
from smcp.kkt.program import MatrixProgram
from smcp.kkt.protocol import Solution
from smcp.kkt.shifts import factor_in_place, pivoted_factor
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP

# The least pivot that is trusted, as a fraction of its diagonal entry. A larger one leaves more directions to pay for,
# and less to correct. So the next is taken once a factorisation has needed solves that cost about half as much as it.
LEAST_PIVOTS = (1e-11, 3e-10, 1e-8)
MANY_SOLVES = 40


class DeflatedCholesky(Normal):
    """M includes P and the weighted equalities. The basis and its image are held as N' and F'."""

    name = "deflated cholesky"

    def __init__(self, program: MatrixProgram) -> None:
        super().__init__(program, np.empty((len(program.c),) * 2, order="F"))
        self.equalities = Equalities(dense(program.A.matrix))
        self.level = 0  # in LEAST_PIVOTS
        self.solves = 0  # since the last factorisation

    def factor(self, scaling: Joint) -> None:
        if self.solves > MANY_SOLVES:
            self.level = min(self.level + 1, len(LEAST_PIVOTS) - 1)
        self.solves = 0
        M = self.assemble(scaling)
        self.weighted = Piece(self.equalities.weighted_rows(M.diagonal()))
        add_factored(M, dense(self.weighted.matrix))
        matrices.fold(M)
        basis = self._factor_leading()
        images, rest = self._orthogonalise(basis)
        self.N, self.F = Piece(basis), Piece(images)
        self.K = np.zeros((len(basis),) * 2, order="F")
        if images.size:
            matrices.add_outer(images.T, True, self.K)
            matrices.fold(self.K)
        if len(basis):
            self.K += blas.dgemm(1.0, basis.T, rest.T, trans_a=1)
            factor_in_place(self.K)
        if len(self.program.b):
            self.equalities.border(np.array([self._forward(row, self.N.apply(row)) for row in self.equalities.A]).T)

    def _factor_leading(self) -> Floats:
        """Returns N' = [-L2 L1^-1, I], in the program's variables."""
        M = self.M
        if not np.isfinite(M.diagonal()).all():
            raise np.linalg.LinAlgError("the Schur complement is not finite")
        scale = np.where(M.diagonal() > 0, M.diagonal(), 1) ** -0.5
        M *= scale
        M *= scale[:, None]
        with parallel.wide(FLOP * len(M) * M.size / 3):
            _, pivots, rank = pivoted_factor(M, LEAST_PIVOTS[self.level])
            self.leading, self.L = pivots[:rank], np.asfortranarray(M[:rank, :rank])
            self.scale, basis = scale[self.leading], np.zeros((len(M) - rank, len(M)))
            if 0 < rank < len(M):
                basis[:, self.leading] = blas.dtrsm(-1.0, self.L, M[rank:, :rank], side=1, lower=1)
        basis[np.arange(len(basis)), pivots[rank:]] = 1
        return basis * scale

    def _orthogonalise(self, basis: Floats) -> tuple[Floats, Floats]:
        """Once more, as rounding has left a part along the others. Returns the products with R G and the rest of M."""
        G, scaling = self.program.G, self.scaling
        images = np.empty((len(basis), self.program.cone.size))
        products = np.empty_like(basis)
        excess = np.zeros_like(basis)

        def multiply(k: int) -> None:
            images[k] = scaling.factor(G.apply(basis[k]))
            products[k] = G.transpose(scaling.adjoint(images[k])) + self._rest(basis[k])

        def correct(k: int) -> None:
            basis[k] -= excess[k]
            images[k] -= scaling.factor(G.apply(excess[k]))
            products[k] = self._rest(basis[k])

        self._for_each(multiply, len(basis))
        if len(basis) and len(self.L):
            with parallel.wide(FLOP * len(basis) * self.L.size):
                half = blas.dtrsm(1.0, self.L, (self.scale * products[:, self.leading]).T, lower=1, overwrite_b=1)
                whole = blas.dtrsm(1.0, self.L, half, lower=1, trans_a=1, overwrite_b=1)
            excess[:, self.leading] = self.scale * whole.T
        self._for_each(correct, len(basis))
        return images, products

    def _for_each(self, task: Callable[[int], None], count: int) -> None:
        def some(directions: range) -> None:
            for k in directions:
                parallel.checkpoint()
                task(k)

        some(range(min(count, 1)))  # alone, as the scaling finishes its factors on first use
        odd, even = (partial(some, range(first, count, 2)) for first in (1, 2))
        parallel.both(odd, even, count * (self.program.cone.seconds + self.program.product_seconds) / 2)

    def _rest(self, x: Floats) -> Floats:
        product = self.weighted.transpose(self.weighted.apply(x))
        return product if self.program.P is None else product + self.program.P.apply(x)

    def _forward(self, b: Floats, along_basis: Floats) -> Floats:
        return np.append(substitute(self.L, self.scale * b[self.leading]), substitute(self.K, along_basis))

    def _backward(self, w: Floats) -> Floats:
        x = np.zeros(len(self.M))
        x[self.leading] = self.scale * substitute(self.L, w, transpose=True)
        return x

    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution:
        self.solves += 1
        G, scaling, along_basis, rank = self.program.G, self.scaling, self.N.apply(bx), len(self.L)
        if bz is not None:
            scaled = scaling.factor(bz)
            bx, along_basis = bx + G.transpose(scaling.adjoint(scaled)), along_basis + self.F.apply(scaled)
        w, dy = self.equalities.project(self._forward(bx, along_basis), by)
        leading, t = self._backward(w[:rank]), substitute(self.K, w[rank:], transpose=True)
        ds = G.apply(-leading) if bz is None else bz - G.apply(leading)
        dz, far = scaling.adjoint(self.F.transpose(t) - scaling.factor(ds)), self.N.transpose(t)
        return Solution(leading + far, dy, ds - G.apply(far), dz)
