"""What a solve may use, and what it has used: the clock, the iterations and the work."""

import math
import threading
import time
from contextvars import ContextVar

from smcp.settings import Settings
from smcp.status import Status

RESERVED_ITERATIONS = 60  # of a limit that the user gives, or half of it if that is more, are not for the rivals

# Only the main thread sees Ctrl-C. This passes it on to the solves of a batch.
stop_signal: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Budget:
    def __init__(self, settings: Settings, started: float) -> None:
        self.started = started
        self.deadline = settings.deadline(started)
        self.max_iterations = math.inf if settings.max_iterations is None else settings.max_iterations
        self.iterations = 0
        self.rivals_iterations = 0
        self.work = 0.0  # in seconds of a nominal machine, as `Cost` counts it
        self.is_interrupted = False  # by Ctrl-C or the callback, even if that attempt then had an answer

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left_for_rivals(self) -> float:
        """Iterations. Theirs are many and cheap, and would soon use up a limit meant for an interior-point method."""
        if self.max_iterations == math.inf:
            return math.inf
        return self.max_iterations - max(RESERVED_ITERATIONS, self.max_iterations // 2) - self.rivals_iterations

    def limit_reached(self) -> Status | None:
        if self.is_interrupted or ((stop := stop_signal.get()) and stop.is_set()):
            return Status.INTERRUPTED
        if time.perf_counter() >= self.deadline:
            return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT if self.iterations >= self.max_iterations else None

    def status_of(self, cause: KeyboardInterrupt | TimeoutError) -> Status:
        """For an exception that ends a solve. A timeout before the deadline is the user's own, and is raised again."""
        if isinstance(cause, KeyboardInterrupt):
            self.is_interrupted = True
            return Status.INTERRUPTED
        if time.perf_counter() < self.deadline:
            raise cause
        return Status.TIME_LIMIT
