"""Which phase runs: splitting until it crawls, and from then on whichever has lately been the faster."""

import math

from smcp.methods.forecast import Forecast
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.state import State


class Turns:
    """`seconds` is the work of an iteration of splitting. A turn lasts a third of the work before it."""

    def __init__(self, seconds: float, tol: float) -> None:
        self.seconds, self.tol, self.history = seconds, tol, Forecast()
        self.newton, self.rates, self.diverging = False, [math.inf, math.inf], False
        self.began, self.ends = p.TRIAL * seconds / 2, p.TRIAL * seconds

    def hands_over(self, state: State, work: float, error: float, diverging: bool) -> State | None:
        """The state from which the other phase goes on, if its turn has come. Splitting alone finds certificates."""
        self.history.add(work, error)
        self.diverging |= diverging
        if not self.newton:
            self.sigma = state.sigma
        if work < self.ends:
            return None
        self.rates[self.newton] = self.history.rate(self.began)
        self.rates[not self.newton] = max(p.HOPE * self.rates[not self.newton], 0.1 / work)
        crawls = math.log(max(self.history.errors[-1] / self.tol, 1)) > self.rates[False] * p.CRAWL * self.seconds
        was = self.newton
        self.newton = bool(crawls and not self.diverging and self.rates[True] >= self.rates[False])
        self.began, self.ends = work, work + max(p.TRIAL * self.seconds, work / 3)
        self.diverging = False
        return state._replace(sigma=self.sigma) if self.newton != was else None
