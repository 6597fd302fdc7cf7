"""What depends only on a pattern, kept from one solve of a `Solver` for the next."""

import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

Made = TypeVar("Made")

_current: "ContextVar[Shelf | None]" = ContextVar("shelf", default=None)


class Shelf:
    """It holds one thing under each name: the first that the latest solve asked for. Retries make their own."""

    def __init__(self) -> None:
        self.things: dict[str, tuple[list[Any], Any]] = {}
        self.asked: set[str] = set()
        self._lock = threading.Lock()

    def during(self, solve: Callable[[], Made]) -> Made:
        """A solve that finds the shelf in use by another thread does without."""
        if not self._lock.acquire(blocking=False):
            return solve()
        token = _current.set(self)
        try:
            self.asked.clear()
            return solve()
        finally:
            _current.reset(token)
            self._lock.release()


def borrowed(name: str, pattern: Sequence[Any], make: Callable[[], Made]) -> Made:
    """What `make` made last time, if the arrays and numbers of the pattern are the same. No one else has it."""
    shelf = _current.get()
    if shelf is None or name in shelf.asked:
        return make()
    shelf.asked.add(name)
    key = [part.tobytes() if isinstance(part, np.ndarray) else part for part in pattern]
    if name in shelf.things and shelf.things[name][0] != key:
        del shelf.things[name]  # its storage goes before the next is made
    if name not in shelf.things:
        shelf.things[name] = key, make()
    return shelf.things[name][1]
