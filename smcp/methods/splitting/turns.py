"""Which phase runs: splitting until it crawls, and from then on whichever has lately been the faster."""

import math

from smcp.methods.forecast import Forecast
from smcp.methods.splitting import parameters as p
from smcp.methods.splitting.state import State


class Turns:
    """`seconds` is the work of an iteration of splitting. A turn lasts a third of the work before it."""

    def __init__(self, seconds: float, tol: float) -> None:
        self.seconds = seconds
        self.tol = tol
        self.history = Forecast()
        self.newton = False  # whether it is the turn of Newton's method
        self.splitting_rate = self.newton_rate = math.inf  # at which each is taken to lower the error
        self.diverging = False  # whether this turn has seen a ray
        self.began = p.TRIAL * seconds / 2  # the work from which this turn's rate is measured,
        self.ends = p.TRIAL * seconds  # and at which it is judged

    def hands_over(self, state: State, work: float, error: float, diverging: bool) -> State | None:
        """The state from which the other phase goes on, if its turn has come. Splitting alone finds certificates."""
        self.history.add(work, error)
        self.diverging |= diverging
        if not self.newton:
            self.sigma = state.sigma
        if work < self.ends:
            return None
        self._revise_rates(work)
        was_newton = self.newton
        self.newton = bool(self._splitting_crawls() and not self.diverging and self.newton_rate >= self.splitting_rate)
        self._begin_turn(work)
        return state._replace(sigma=self.sigma) if self.newton != was_newton else None

    def _revise_rates(self, work: float) -> None:
        """The phase that ran has its measured rate. That of the other rises, so that it is tried again in the end."""
        measured = self.history.rate(self.began)
        least = 0.1 / work
        if self.newton:
            self.newton_rate = measured
            self.splitting_rate = max(p.HOPE * self.splitting_rate, least)
        else:
            self.splitting_rate = measured
            self.newton_rate = max(p.HOPE * self.newton_rate, least)

    def _splitting_crawls(self) -> bool:
        to_go = math.log(max(self.history.errors[-1] / self.tol, 1))
        return to_go > self.splitting_rate * p.CRAWL * self.seconds

    def _begin_turn(self, work: float) -> None:
        self.began = work
        self.ends = work + max(p.TRIAL * self.seconds, work / 3)
        self.diverging = False
