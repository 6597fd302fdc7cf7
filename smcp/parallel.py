"""A second thread for a solve's independent halves.

BLAS threads serve large matrices, but the recursions over small cliques, the sparse products and the Schur
techniques run in one thread each. They release the GIL, so two of them can run side by side.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

First = TypeVar("First")
Second = TypeVar("Second")

WORTHWHILE_SECONDS = 4e-4  # less work than this does not repay handing it over

_partner: ContextVar[ThreadPoolExecutor | None] = ContextVar("partner", default=None)


def default_threads() -> int:
    """The processors that this process may use, or fewer if the BLAS has been asked to use fewer."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = (os.environ.get(name, "") for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"))
    return min(count, next((int(value) for value in asked if value.isdecimal() and int(value)), count))


@contextmanager
def partnered(threads: int) -> Iterator[None]:
    """Within this context, and in this thread only, `both` may use a second thread."""
    with ThreadPoolExecutor(1, "smcp") as executor:
        token = _partner.set(executor if threads > 1 else None)
        try:
            yield
        finally:
            _partner.reset(token)


def splits(seconds: float) -> bool:
    """Whether `both` would run two tasks of this length at the same time."""
    return seconds > WORTHWHILE_SECONDS and _partner.get() is not None


def both(first: Callable[[], First], second: Callable[[], Second], seconds: float) -> tuple[First, Second]:
    """The results of two independent tasks that take about this long each."""
    partner = _partner.get()
    if partner is None or not splits(seconds):
        return first(), second()
    future, token = partner.submit(np.errstate(all="ignore")(second)), _partner.set(None)
    try:
        return first(), future.result()
    finally:
        _partner.reset(token)
        wait([future])
