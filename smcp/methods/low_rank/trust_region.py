"""The method of multipliers, its subproblems solved by Riemannian trust regions and truncated conjugate gradients."""

import math
from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats, norm
from chompack.caching import cached
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.factored import Factored, flat
from smcp.methods.low_rank.lagrangian import Lagrangian
from smcp.methods.low_rank.row_blocks import RowBlocks
from smcp.methods.low_rank.steihaug import judged, truncated_step
from smcp.methods.low_rank.work import Pausing


class TrustRegion:
    def __init__(self, data: Factored, y: Floats) -> None:
        self.data, self.y, self.sigma, self.products = data, y, p.FIRST_PENALTY, 0
        self.radius, self.infeasibility = math.sqrt(data.order) / 8, math.inf

    def advance(self, V: Floats, tolerance: float) -> Pausing[Lagrangian]:
        """Minimise until the gradient is within the tolerance, and update the multipliers and the penalty."""

        def enough(gradient: float) -> float:
            return gradient * max(p.FORCING, tolerance / 2 / at.size)

        data = self.data
        at, self.radius = Lagrangian(data, V, self.y, self.sigma), max(self.radius, 1e-3 * norm(flat(V)))
        stale_from = 0  # the count of products
        for _ in range(p.TRUST_STEPS):
            if at.size < tolerance:
                break
            if self.products >= stale_from:
                precondition = self._preconditioner(at)
                stale_from = self.products + p.FRESH * V.shape[1]
            step = yield from truncated_step(at, self.radius, enough, precondition)
            self.products += step.products
            trial = Lagrangian(data, data.retract(at.V + step.change), self.y, self.sigma)
            is_taken, self.radius = judged(step, at.value - trial.value, 1e-13 * max(1, abs(at.value)), self.radius)
            at = trial if is_taken else at
        infeasibility = norm(at.residual)
        if infeasibility > max(self.infeasibility * p.WANTED_FALL, at.size / 3):
            self.sigma *= p.PENALTY_FACTOR
        elif at.size > max(tolerance, 30 * infeasibility):
            self.sigma /= p.PENALTY_FACTOR
        self.y = at.y
        self.infeasibility = infeasibility
        return at

    @cached
    def _blocks(self) -> RowBlocks:
        return RowBlocks(self.data)

    def _preconditioner(self, at: Lagrangian) -> Callable[[Floats], Floats]:
        return self._blocks.at(at) if len(self.y) and at.V.shape[1] <= p.WIDEST_BLOCK else np.asarray
