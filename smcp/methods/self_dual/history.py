"""What the self-dual method remembers of its iterations, to see that it has stalled."""

import math

from smcp.checking.verdict import NEAR
from smcp.methods.protocol import Estimate, Stalled
from smcp.methods.self_dual import parameters as p


class History:
    def __init__(self, tol: float) -> None:
        self.tol, self.least_residual, self.complementarity = tol, math.inf, math.inf
        self.crawls = self.astray = 0  # iterations in a row

    def add(self, errors: Estimate, step: float, inaccurate: bool) -> None:
        """Of the step that has led to these errors. Raises Stalled."""
        residual = max(errors.primal_residual, errors.dual_residual)
        self.least_residual = min(self.least_residual, residual)
        self.complementarity = errors.complementarity
        self.astray = self.astray + 1 if inaccurate and residual > max(self.least_residual, self.tol) else 0
        self.crawls = self.crawls + 1 if 0 < step < p.CRAWL and errors.worst < NEAR else 0
        if self.astray > p.ASTRAY:
            raise Stalled("the KKT solver has lost its accuracy")
        if self.crawls > p.CRAWLS:
            raise Stalled("the steps have become too short")
