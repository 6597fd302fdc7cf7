"""Whether other processes are taking the cores. BLAS threads that spin for one another then lose whole time slices."""

import os
import time
from pathlib import Path

NOTICED_SECONDS, NOTICED_FRACTION = 0.012, 0.25  # of a stretch in the threaded BLAS, spent waiting for a core
STRETCH_SECONDS = 0.2  # after which the count starts again
BACKOFF, LONGEST = 40, 30.0  # the BLAS then has one thread for so many times the wait, or so many seconds
LOOKS, LOOK_SECONDS = 3, 0.1  # at the system's run queue, a millisecond apart; and how long their answer stands

_until = _next_look = 0.0  # shared by all solves, so that the next need not find out again
_spare = 1  # cores, at the last look


def is_crowded() -> bool:
    return time.perf_counter() < _until


def look(threads: int) -> int:
    """How many of these threads, no more than the process has cores, would have one each. More can lose a second."""
    global _until, _next_look, _spare
    if (now := time.perf_counter()) >= max(_until, _next_look):
        _next_look, _spare = now + LOOK_SECONDS, 1
        for _ in range(LOOKS):
            idle = (os.cpu_count() or 1) - others_running()  # the run queue is that of the whole machine
            _spare = max(_spare, idle)
            if _spare >= threads:
                break
            time.sleep(1e-3)
        if _spare == 1:
            _until = _next_look
    return min(threads, _spare)


def others_running() -> int:
    """The threads of other processes that want a core now; 0 where the system does not say."""
    try:
        running = int(Path("/proc/loadavg").read_text().split()[3].partition("/")[0])
        if running <= 1:
            return 0
        states = [path.read_text().rpartition(")")[2].split()[0] for path in Path("/proc/self/task").glob("*/stat")]
    except (OSError, ValueError, IndexError):
        return 0
    return running - states.count("R")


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
