"""Solves that share the work which depends only on the pattern."""

from functools import partial
from typing import Any

from smcp.driver.solve import solve_with
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime.kept import Shelf
from smcp.settings import Settings


class Solver:
    """`smcp.solve` with these settings, for problems that follow one another.

    While the pattern stays the same it keeps the ordering, the symbolic factorisation and the factor's storage. The
    answers are exactly those of `smcp.solve`, whatever was solved before. Threads may share one, but only one solve at
    a time gains from it. A copy or a pickle has only the settings.
    """

    def __init__(self, **settings: Any) -> None:
        self._keywords = settings
        self._settings = Settings.from_keywords(settings)
        self._shelf = Shelf()

    def solve(self, problem: Problem, **settings: Any) -> Result:
        """Settings given here, such as `start`, hold for this solve alone."""
        chosen = Settings.from_keywords(self._keywords | settings) if settings else self._settings
        return self._shelf.during(partial(solve_with, problem, chosen))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **self._keywords), ()

    def __repr__(self) -> str:
        return f"Solver({', '.join(f'{name}={value!r}' for name, value in self._keywords.items())})"
