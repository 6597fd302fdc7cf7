"""How a solve uses its threads.

BLAS threads wait for one another by spinning. On large matrices that pays; on cliques of a few hundred it gains
little, and on a busy machine it costs a hundredfold. So the BLAS runs in one thread except inside `wide`, and
the independent halves of an iteration, whose kernels release the GIL, run side by side through `both`.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import TypeVar

import scipy.linalg  # noqa: F401  its BLAS must be loaded before the libraries are listed
from threadpoolctl import ThreadpoolController

First = TypeVar("First")
Second = TypeVar("Second")

SPLIT_SECONDS = 4e-4  # less work than this does not repay handing it to another thread,
WIDE_SECONDS = 1e-2  # and less than this in one BLAS call does not repay waking its threads


class BlasThreads:
    """The BLAS has one thread count for the whole process: the least that any running solve asks for."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.requests: dict[object, int] = {}
        self.libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self.original: list[int] = []

    def ask(self, owner: object, count: int | None) -> int:
        """None withdraws the request. Returns the count that the process had chosen for itself."""
        with self.lock:
            if not self.requests:
                self.original = [library.num_threads for library in self.libraries]
            if count is None:
                self.requests.pop(owner, None)
            else:
                self.requests[owner] = count
            for library, original in zip(self.libraries, self.original, strict=True):
                library.set_num_threads(min(self.requests.values(), default=original))
                if hasattr(library, "clear_controlling_thread"):  # or other threads' requests would be ignored
                    library.clear_controlling_thread()
            return min(self.original, default=os.cpu_count() or 1)


@dataclass(eq=False)
class Team:
    partner: ThreadPoolExecutor
    deadline: float
    threads: int = 1
    busy: bool = False  # inside `both` or `wide`


_blas = BlasThreads()
_team: ContextVar[Team | None] = ContextVar("team", default=None)


@contextmanager
def team(threads: int | None, deadline: float = math.inf) -> Iterator[None]:
    """The scope of one solve. Without a count, it may use as many threads as the BLAS would."""
    with ThreadPoolExecutor(1, "smcp") as partner:
        own = Team(partner, deadline)
        token = _team.set(own)
        try:
            default = _blas.ask(own, 1)
            own.threads = min(int(threads or default), os.cpu_count() or 1)
            yield
        finally:
            _blas.ask(own, None)
            _team.reset(token)


def checkpoint() -> None:
    """Between the long steps of an iteration: raise TimeoutError if `time.perf_counter` has passed the deadline."""
    own = _team.get()
    if own is not None and time.perf_counter() >= own.deadline:
        raise TimeoutError("the time limit has passed")


def _idle() -> Team | None:
    own = _team.get()
    return own if own is not None and own.threads > 1 and not own.busy else None


@contextmanager
def wide(seconds: float) -> Iterator[None]:
    """Give all the threads to the BLAS, for calls that take about this long each."""
    own = _idle()
    if own is None or seconds < WIDE_SECONDS:
        yield
        return
    try:
        own.busy = True
        _blas.ask(own, own.threads)
        yield
    finally:
        _blas.ask(own, 1)
        own.busy = False


def splits(seconds: float) -> bool:
    """Whether `both` would run two tasks of this length at the same time."""
    return seconds > SPLIT_SECONDS and _idle() is not None


def both(first: Callable[[], First], second: Callable[[], Second], seconds: float) -> tuple[First, Second]:
    """The results of two independent tasks that take about this long each."""
    checkpoint()
    own = _idle()
    if own is None or not splits(seconds):
        return first(), second()
    own.busy, deadline = True, own.deadline
    future = own.partner.submit(copy_context().run, second)
    try:
        return first(), future.result()
    finally:
        own.deadline = -math.inf  # a partner that is still at work gives up at its next checkpoint
        try:
            wait([future])
        finally:
            own.busy, own.deadline = False, deadline
