"""A loop in two halves, side by side where that pays."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from smcp.runtime import parallel

Part = TypeVar("Part")


def in_halves(task: Callable[[int, int], Part], count: int, seconds: float) -> tuple[Part, Part]:
    """`task(first, end)` on each half of range(count). The whole takes about so many seconds."""
    middle = count // 2
    return parallel.both(partial(task, 0, middle), partial(task, middle, count), seconds / 2)
