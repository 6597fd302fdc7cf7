"""A second solve that counts as part of the first."""

from dataclasses import replace
from typing import Any

from smcp.result import Result
from smcp.settings import Settings


def what_is_left(settings: Settings, first: Result) -> dict[str, Any]:
    """The settings that change for a second solve within the same limits."""
    rest: dict[str, Any] = {"start": None}
    if settings.max_iterations is not None:
        rest["max_iterations"] = max(settings.max_iterations - first.iterations, 0)
    if settings.time_limit is not None:
        rest["time_limit"] = max(settings.time_limit - first.solve_seconds, 0.0)
    return rest


def with_totals(result: Result, first: Result, second: Result) -> Result:
    seconds = first.solve_seconds + second.solve_seconds
    return replace(result, iterations=first.iterations + second.iterations, solve_seconds=seconds)
