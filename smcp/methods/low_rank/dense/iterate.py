"""A factor with unit rows, and the cost's derivatives there along the spheres."""

from typing import Any

import numpy as np
from scipy import linalg

from chompack.arrays import Floats, dot, norm
from chompack.caching import cached
from smcp.methods.low_rank.dense.cost import DenseCost, Numbers, parts, product
from smcp.methods.low_rank.factored import flat


class Iterate:
    """With the multipliers y = diag(C V V') and the slack S = C - diag(y), half the gradient is S V."""

    def __init__(self, cost: DenseCost, V: Floats) -> None:
        self.cost = cost
        self.V = V / np.sqrt(row_products(V, V))[:, None]
        self.image = cost.times(self.V)
        self.multipliers = row_products(self.V, self.image)
        self.value = float(self.multipliers.sum())
        self.gradient = self.image - self.multipliers[:, None] * self.V
        self.slope = norm(flat(self.gradient)) / np.sqrt(len(V))  # of a typical row

    def slack_times(self, U: Floats) -> Floats:
        return self.cost.times(U) - self.multipliers[:, None] * U

    def tangent_part(self, U: Floats) -> Floats:
        return U - row_products(self.V, U)[:, None] * self.V

    @cached
    def axes(self) -> tuple[Numbers, Floats, Numbers]:
        """V's singular value decomposition."""
        V: Any = self.cost.numbers(self.V)  # real or complex
        return linalg.svd(V, full_matrices=False, check_finite=False)

    def without_rotation(self, U: Floats) -> Floats:
        """U less its part V W with a skew W, along which V V' does not change. That W solves a Sylvester equation."""
        left, lengths, right = self.axes
        moments = lengths[:, None] * product(product(left.conj().T, self.cost.numbers(U)), right.conj().T)
        skew = (moments - moments.conj().T) / np.add.outer(lengths**2, lengths**2)
        return U - parts(product(left, product(lengths[:, None] * skew, right)))

    def hessian(self, U: Floats) -> Floats:
        return self.tangent_part(self.slack_times(U))

    def fall_to(self, other: "Iterate") -> float:
        """C.(V V' - W W') = (V - W).C (V + W), which has not the rounding error of two large sums."""
        return dot(flat(self.V - other.V), flat(self.image + other.image))


def row_products(U: Floats, V: Floats) -> Floats:
    return np.einsum("ij,ij->i", U, V)
