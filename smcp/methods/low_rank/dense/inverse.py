"""K, the inverse of a shifted slack. It preconditions the Hessian, and draws out the slack's lowest eigenvectors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from chompack.arrays import Floats
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.dense.cost import DenseCost, Numbers, parts, product
from smcp.methods.low_rank.dense.iterate import Iterate, row_products


class Inverse:
    def __init__(self, cost: DenseCost, factor: Numbers) -> None:
        self.cost = cost
        potri: Any = linalg.get_lapack_funcs("potri", (factor,))
        self.triangle = potri(factor, lower=1, overwrite_c=1)[0]  # of K'
        names = ("hemm", "herk") if cost.is_complex else ("symm", "syrk")
        self._multiply, self._square = linalg.get_blas_funcs(names, (factor,))
        cost.meter.work += cost.prices.inversion

    def times(self, U: Floats) -> Floats:
        self.cost.meter.work += self.cost.prices.product(U.shape[1])
        return parts(self._multiply(1.0, self.triangle, self.cost.numbers(U).T, side=1, lower=1).T)

    def on_tangent_space(self, at: Iterate) -> Callable[[Floats], Floats]:
        """The map from R to the tangent U = K (R - diag(u) V). With no shift and a fresh K, that is Newton's step.

        U is tangent if M u = diag(K R V'), where M is the real part of K o conj(V V'). Rotations of V are left
        out, as they have no curvature and K would magnify them most.
        """
        square = self._square(1.0, self.cost.numbers(at.V).T, trans=2, lower=1)
        M = self.triangle.real * square.real
        if self.cost.is_complex:
            M += self.triangle.imag * square.imag
        factor, failure = lapack.dpotrf(M, lower=1, overwrite_a=1, clean=0)
        self.cost.meter.work += self.cost.prices.tangent

        def solve(R: Floats) -> Floats:
            U = self.times(at.without_rotation(R))
            u = lapack.dpotrs(factor, row_products(at.V, U), lower=1)[0]
            return at.without_rotation(at.tangent_part(U - self.times(u[:, None] * at.V)))

        return np.asarray if failure else solve

    def lowest_eigenvectors(self, at: Iterate, U: Floats) -> tuple[Floats, Numbers]:
        """Ritz values and vectors of the slack, by inverse iteration from these columns."""
        numbers = self.cost.numbers
        for _ in range(p.DENSE_POWER_STEPS):
            U = parts(linalg.qr(numbers(self.times(U)), mode="economic", check_finite=False)[0])
        projected = product(numbers(U).conj().T, numbers(at.slack_times(U)))
        values, axes = linalg.eigh(projected, check_finite=False)
        return np.asarray(values, float), product(numbers(U), axes)
