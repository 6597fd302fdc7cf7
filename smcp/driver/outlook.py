"""How much more work an attempt needs: its method's estimate, corrected by what has been seen."""

import math

from smcp.methods.forecast import Forecast
from smcp.methods.protocol import Candidate, Cost

# What has not finished is taken to need at least this part of its work so far again, however near it looks.
INTERIOR_FLOOR, FIRST_ORDER_FLOOR = 0.25, 0.5
# The errors of a first-order method often stay level before they fall. So progress is extrapolated over no more than
# this multiple of the work so far.
HORIZON = 5
LEAST_ITERATION = 1e-6  # even of a problem that presolve has emptied


class Outlook:
    """An interior-point method takes few iterations, of one cost. Of a first-order one, only progress tells."""

    def __init__(self, cost: Cost, first_order: bool, tol: float) -> None:
        self.cost = cost
        self.tol = tol
        self.progress = Forecast() if first_order else None
        self.iteration = max((cost.work - cost.set_up) / cost.iterations, LEAST_ITERATION)  # its work
        self.spent = 0.0
        self.step = cost.set_up + self.iteration

    def see(self, count: int, candidate: Candidate) -> None:
        if self.progress is None:
            self.spent = self.cost.set_up + count * self.iteration
        else:
            self.spent = candidate.work
            self.progress.add(candidate.work, candidate.estimate.worst)
        self.step = (self.spent - self.cost.set_up) / count if count else self.iteration

    @property
    def forecast(self) -> float:
        left = self.cost.work - self.spent
        if self.progress is None:
            return max(left, INTERIOR_FLOOR * self.spent)
        if not self.spent:
            return left
        seen = min(self.progress.remaining(self.tol), HORIZON * self.spent)
        return max(left, self._distrust * seen, FIRST_ORDER_FLOOR * self.spent)

    @property
    def is_stuck(self) -> bool:
        return self.progress is not None and self.spent > 0 and self.progress.remaining(self.tol) > HORIZON * self.spent

    @property
    def _distrust(self) -> float:
        """From 1 to 2, by the part of its work that is beyond its estimate. A method that overruns is slowing down."""
        return 1 + max(1 - self.cost.work / self.spent, 0.0)

    def next_review(self, part: float) -> float:
        """The work at which the forecast may have changed by about this part."""
        grown = (1 + part) * self.spent
        return max(grown, self.cost.work) if self.progress is None else grown

    def count_at(self, work: float) -> float:
        """Of the iterations by which it is sure to have had no more."""
        if work == math.inf:
            return math.inf
        return (work - self.cost.set_up) // self.iteration if self.progress is None else 0
