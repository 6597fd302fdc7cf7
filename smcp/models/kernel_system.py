"""The equations (Q + D) x = r of a kernel machine, for one semidefinite Q and a series of positive diagonal D.

Few eigenvalues of D^-1 Q are large: at first because a kernel's spectrum decays, and later because D is small only
at the examples on the margin. So Q's columns at the smallest D make a good preconditioner.
"""

from functools import cache

import numpy as np
from scipy.linalg import blas

from chompack.arrays import Floats
from smcp.algebra.conjugate_gradients import conjugate_gradients
from smcp.models.dense import Cholesky, gram, times
from smcp.models.formulation import Map

LEAST_ORDER = 1000  # a smaller matrix is factored at once
COLUMNS = 0.1  # the share of Q in the preconditioner, which then costs a fifteenth of a factorisation
JITTER = 1e-10  # on the diagonal of those columns, which may be dependent
ACCURACY = 1e-6  # the solver's refinement asks for more when it needs it
STEPS = 25


class KernelSystem:
    """Solves by conjugate gradients until they first fail to converge, and from then on by Cholesky factors."""

    def __init__(self, Q: Floats) -> None:
        self.Q = Q if Q.flags.f_contiguous else Q.T
        self.iterative = len(Q) >= LEAST_ORDER

    def product(self, x: Floats) -> Floats:
        return blas.dsymv(1.0, self.Q, x, lower=1)

    def factor(self, D: Floats) -> Map:
        """Returns the product with (Q + D)^-1."""
        exact, preconditioner = cache(lambda: Cholesky(self.Q, D)), cache(lambda: self._nystrom(D))

        def solve(r: Floats) -> Floats:
            if self.iterative and (x := self._conjugate_gradients(D, preconditioner(), r)) is not None:
                return x
            self.iterative = False
            return exact().solve(r)

        return solve

    def _nystrom(self, D: Floats) -> Map:
        """The inverse of D + LL', where LL' agrees with Q on the chosen columns."""
        diagonal = self.Q.diagonal()
        chosen = np.argsort(-diagonal / D)[: int(COLUMNS * len(D))]
        columns = np.asfortranarray(self.Q[:, chosen])
        corner = Cholesky(columns[chosen], JITTER * (diagonal.max() or 1))
        L = blas.dtrsm(1.0, corner.L, columns, side=1, lower=1, trans_a=1, overwrite_b=1)
        inner = Cholesky(gram(L, 1 / D), 1.0)
        return lambda r: (r - times(L, inner.solve(times(L.T, r / D)))) / D

    def _conjugate_gradients(self, D: Floats, preconditioner: Map, r: Floats) -> Floats | None:
        found = conjugate_gradients(
            lambda u: self.product(u) + D * u, lambda u: (preconditioner(u), u), r, ACCURACY, STEPS
        )
        return found.x if found.converged else None
