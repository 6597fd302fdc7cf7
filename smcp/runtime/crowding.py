"""Whether other processes are taking the cores. BLAS threads that spin for one another then lose whole time slices."""

import time

NOTICED_SECONDS, NOTICED_FRACTION = 0.012, 0.25  # of a stretch in the threaded BLAS, spent waiting for a core
STRETCH_SECONDS = 0.2  # after which the count starts again
BACKOFF, LONGEST = 40, 30.0  # the BLAS then has one thread for so many times the wait, or so many seconds

_until = 0.0  # shared by all solves, so that the next need not find out again


def is_crowded() -> bool:
    return time.perf_counter() < _until


class Watch:
    """A thread that shares its work with the BLAS's never sleeps, so any time in which it does not run was taken."""

    def __init__(self) -> None:
        self.spent = self.waited = 0.0

    def start(self) -> None:
        self._wall, self._own = time.perf_counter(), time.thread_time()

    def read(self) -> None:
        """Count the time since the start, and start again."""
        global _until
        wall, own = self._wall, self._own
        self.start()
        self.spent += self._wall - wall
        self.waited += (self._wall - wall) - (self._own - own)
        crowded = self.waited > max(NOTICED_SECONDS, NOTICED_FRACTION * self.spent)
        if crowded:
            _until = self._wall + min(BACKOFF * self.waited, LONGEST)
        if crowded or self.spent > STRETCH_SECONDS:
            self.spent = self.waited = 0.0
