"""Share a batch among threads. Each takes the next problem when it is free, and keeps a `Solver` of its own."""

import threading
from collections import deque
from contextlib import suppress
from typing import Any

from smcp.driver.batches.admission import naming
from smcp.driver.budget import stop_signal
from smcp.driver.solver import Solver
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import parallel
from smcp.runtime.cores import available_cores

WAKING_SECONDS = 0.1  # on Windows a wait without a timeout does not see Ctrl-C


class Batch:
    def __init__(self, problems: list[Problem], settings: dict[str, Any]) -> None:
        self.settings = settings
        self.waiting = deque(enumerate(problems))
        self.results: list[Result | None] = [None] * len(problems)
        self.failures: list[BaseException] = []
        self.stop = threading.Event()

    def work(self, done: threading.Event) -> None:
        token = stop_signal.set(self.stop)
        try:
            solver = Solver(**self.settings)
            with parallel.team(self.settings["threads"]):  # so that no solve need limit the BLAS again
                while task := self._next():
                    index, problem = task
                    with naming(index):
                        self.results[index] = solver.solve(problem)
        except BaseException as failure:
            self.failures.append(failure)
            self.stop.set()
        finally:
            stop_signal.reset(token)
            done.set()

    def _next(self) -> tuple[int, Problem] | None:
        with suppress(IndexError):
            return None if self.stop.is_set() else self.waiting.popleft()
        return None


def solve_all(problems: list[Problem], settings: dict[str, Any], threads: int | None) -> list[Result | None]:
    """After Ctrl-C the solves in progress end with their best iterates, and those not begun have no result."""
    cores = min(threads or available_cores(), available_cores())
    count = max(1, min(cores, len(problems)))
    batch = Batch(problems, settings | {"threads": cores // count})
    workers: list[threading.Event] = []
    try:
        for _ in range(count):
            done = threading.Event()
            with suppress(RuntimeError):  # the system has no thread to spare
                threading.Thread(target=batch.work, args=(done,), name="smcp batch", daemon=True).start()
                workers.append(done)
        if not workers:
            batch.work(threading.Event())
        _wait(workers)
    except KeyboardInterrupt:
        batch.stop.set()
        with suppress(KeyboardInterrupt):
            _wait(workers)
    finally:
        batch.stop.set()
    for failure in batch.failures:
        if not isinstance(failure, KeyboardInterrupt):
            raise failure
    return list(batch.results)


def _wait(workers: list[threading.Event]) -> None:
    for done in workers:
        while not done.wait(WAKING_SECONDS):
            pass
