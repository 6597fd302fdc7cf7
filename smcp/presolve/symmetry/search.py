"""The search, in stages that each name their price beforehand.

So it is the caller who decides how far the search goes, and it may wait until the solve has proved long enough.
"""

import math
from collections.abc import Generator
from typing import TYPE_CHECKING

from smcp.presolve.symmetry import prices
from smcp.presolve.symmetry.prices import DOUBTFUL_ROUNDS, IN_DOUBT, IN_HOPE, Account
from smcp.presolve.symmetry.screen import Screen
from smcp.problem import Problem
from smcp.runtime import parallel

if TYPE_CHECKING:
    from smcp.presolve.symmetry.finding import SymmetryStep


class Search:
    """It may go on for a solve of `price` or more. Once it has ended, `step` is what it has found."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.account = Account()
        self.highest_price = 0.0  # of the stages that have been made
        self.step: SymmetryStep | None = None
        self._stages = _stages(problem, self.account)
        self.price = next(self._stages) if problem.cones.order else math.inf

    @property
    def has_ended(self) -> bool:
        return self.price == math.inf

    def advance(self) -> None:
        """By one stage. A search that runs out of memory has found nothing."""
        parallel.checkpoint()
        self.highest_price = max(self.highest_price, self.price)
        self.price = math.inf
        try:
            self.price = next(self._stages)
        except StopIteration as end:
            self.step = end.value
        except MemoryError:
            pass

    def within(self, work: float) -> "SymmetryStep | None":
        """What it finds for a solve of this much work."""
        while not self.has_ended and self.price <= work:
            self.advance()
        return self.step

    def __call__(self, problem: Problem) -> "SymmetryStep | None":
        """As a rule of presolve, once it has found something. The same problem in other units is searched again."""
        return self.step if problem is self.problem else Search(problem).within(math.inf)


def _stages(problem: Problem, account: Account) -> Generator[float, None, "SymmetryStep | None"]:
    one_pass = prices.pass_work(problem)
    yield account.price(2 * one_pass, IN_DOUBT)
    screen = Screen(problem)
    for _ in screen.passes():
        yield account.price(one_pass, IN_DOUBT)
    if not screen.allows_a_saving:
        return None
    first_rounds = prices.hashing_work(problem) + DOUBTFUL_ROUNDS * prices.round_work(problem)
    yield account.price(first_rounds, IN_HOPE if screen.is_sure else IN_DOUBT)
    from smcp.presolve.symmetry.stages import after_the_screen  # most solves do without its imports

    return (yield from after_the_screen(screen, account))
