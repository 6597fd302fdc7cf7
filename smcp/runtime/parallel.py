"""How a solve uses its threads.

BLAS threads wait for one another by spinning. On large matrices that pays; on cliques of a few hundred it gains
little, and on a busy machine it costs a hundredfold. So the BLAS runs in one thread except inside `wide`, and
the independent halves of an iteration, whose kernels release the GIL, run side by side through `both`.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from chompack.caching import cached
from smcp.runtime import blas_threads, crowding
from smcp.runtime.cores import available_cores

First = TypeVar("First")
Second = TypeVar("Second")

SPLIT_SECONDS = 4e-4  # less work than this does not repay handing it to another thread,
WIDE_SECONDS = 1e-2  # and less than this in one BLAS call does not repay waking its threads


class Partner:
    """A second thread, started on demand. A ThreadPoolExecutor would refuse all work once the main thread has ended."""

    _thread: threading.Thread | None = None

    def is_available(self) -> bool:
        if self._thread is None or not self._thread.is_alive():  # no thread survives a fork
            self._tasks: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
            self._thread = threading.Thread(target=self._serve, name="smcp", daemon=True)
            try:
                self._thread.start()
            except RuntimeError:  # the system has no thread to spare, or the interpreter is shutting down
                return False
        return True

    def submit(self, task: Callable[[], Second]) -> Future[Second]:
        future: Future[Second] = Future()
        self._tasks.put((future, partial(copy_context().run, task)))
        return future

    def close(self) -> None:
        if self._thread is not None:
            self._tasks.put(None)
            if self._thread.is_alive():
                self._thread.join()

    def _serve(self) -> None:
        blas_threads.this_thread.enter(self)
        try:
            for future, task in iter(self._tasks.get, None):
                try:
                    future.set_result(task())
                except BaseException as error:
                    future.set_exception(error)
                del future, task  # or their arrays would live until the next task
        finally:
            blas_threads.this_thread.withdraw(self)


class Team:
    """The threads of one solve, inside its `with` statement."""

    paired = False  # inside `both`
    wide = False  # inside `wide`,
    spread = False  # and the BLAS has the threads

    def __init__(self, wanted: int | None, deadline: float) -> None:
        self.wanted = wanted
        self.deadline = deadline
        self.partner = Partner()

    def __enter__(self) -> None:
        try:
            chosen = blas_threads.enter(self)
            self.wanted = self.wanted or chosen
            self._token = _team.set(self)
        except BaseException:
            blas_threads.withdraw(self)
            raise

    def __exit__(self, *exception: object) -> None:
        try:
            _team.reset(self._token)
            self.partner.close()
        finally:
            blas_threads.withdraw(self)

    @cached
    def threads(self) -> int:
        cores = available_cores()
        return min(int(self.wanted or cores), cores)

    @cached
    def watch(self) -> crowding.Watch:
        return crowding.Watch()

    def adapt(self) -> None:
        """Give the threads to the BLAS, or take them back."""
        if self.spread:
            self.watch.read()
        spare = crowding.look(self.threads) if self.wide and not self.spread else 1
        if (spread := self.wide and not crowding.is_crowded()) != self.spread:
            self.spread = spread
            blas_threads.change(self, spare if spread else 1)
            self.watch.start()


_team: ContextVar[Team | None] = ContextVar("team", default=None)
_UNCHANGED = nullcontext()


def team(threads: int | None, deadline: float = math.inf) -> AbstractContextManager[None]:
    """The scope of one solve. Without a count, it may use as many threads as the BLAS would."""
    return Team(threads, deadline)


def checkpoint() -> None:
    """Between the long steps of an iteration: raise TimeoutError if `time.perf_counter` has passed the deadline."""
    own = _team.get()
    if own is not None and time.perf_counter() >= own.deadline:
        raise TimeoutError("the time limit has passed")
    if own is not None and own.wide and not own.paired:
        own.adapt()


def thread_count() -> int:
    """That the solve may use."""
    own = _team.get()
    return 1 if own is None else own.threads


def _idle() -> Team | None:
    own = _team.get()
    return own if own is not None and own.threads > 1 and not (own.paired or own.spread) else None


def wide(seconds: float) -> AbstractContextManager[None]:
    """Give the BLAS the threads that have a core, for calls that take about this long each."""
    own = None if seconds < WIDE_SECONDS else _idle()
    return _UNCHANGED if own is None or own.wide else _switched(own, wide=True)


def narrow() -> AbstractContextManager[None]:
    """Keep the BLAS to one thread, inside `wide` too."""
    own = _team.get()
    return _UNCHANGED if own is None or not own.wide else _switched(own, wide=False)


@contextmanager
def _switched(own: Team, wide: bool) -> Iterator[None]:
    try:
        own.wide = wide
        own.adapt()
        yield
    finally:
        own.wide = not wide
        own.adapt()


def splits(seconds: float) -> bool:
    """Whether `both` would run two tasks of this length at the same time."""
    return seconds > SPLIT_SECONDS and _idle() is not None


def both(first: Callable[[], First], second: Callable[[], Second], seconds: float) -> tuple[First, Second]:
    """The results of two independent tasks that take about this long each."""
    checkpoint()
    own = _idle() if seconds > SPLIT_SECONDS else None
    if own is None or not own.partner.is_available():
        return first(), second()
    own.paired, deadline = True, own.deadline
    future = own.partner.submit(second)
    try:
        return first(), future.result()
    finally:
        own.deadline = -math.inf  # a partner that is still at work gives up at its next checkpoint
        try:
            wait([future])
        finally:
            own.paired, own.deadline = False, deadline
