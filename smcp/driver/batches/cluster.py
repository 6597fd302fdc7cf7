"""Share a batch among the workers of a Dask cluster.

A task carries its problems, so the scheduler can run it again wherever a worker is lost.
"""

import math
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from typing import Any

import distributed

from smcp.driver.batches.admission import naming
from smcp.driver.solve import unsolved
from smcp.driver.solver import Solver
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import Status

TASKS_A_THREAD = 8  # so that the workers end together, and a lost one takes little with it
MOST_PROBLEMS = 100  # in a task
POLL_SECONDS = 0.5
VACANCY_SECONDS = 30.0  # that a cluster may be without workers


class Share:
    """Some problems by their indices. Dask would search a list or a dict for keys of its own."""

    def __init__(self, problems: dict[int, Problem], settings: dict[str, Any]) -> None:
        self.problems = problems
        self.settings = settings

    def solve(self) -> dict[int, Result]:
        """The results go back without their problems."""
        solver = Solver(**self.settings)
        results = {}
        for index, problem in self.problems.items():
            with naming(index):
                results[index] = replace(solver.solve(problem), _problem=None)  # type: ignore[arg-type]
        return results


class Tasks:
    def __init__(self, problems: list[Problem], settings: dict[str, Any], client: Any) -> None:
        self.problems = problems
        self.settings = {"threads": 1} | settings
        self.client = client
        self.results: list[Result | None] = [None] * len(problems)
        self.pending: dict[Any, range] = {}

    def submit(self, indices: range) -> None:
        share = Share({index: self.problems[index] for index in indices}, self.settings)
        self.pending[self.client.submit(Share.solve, share, pure=False)] = indices

    def finished(self) -> Iterator[Any]:
        """The futures as they end. It stops early if the cluster stays without workers."""
        staffed = time.monotonic()
        while self.pending and time.monotonic() < staffed + VACANCY_SECONDS:
            with suppress(TimeoutError, CancelledError), self.client.as_current():
                distributed.wait(list(self.pending), POLL_SECONDS, return_when="FIRST_COMPLETED")
            done = [future for future in self.pending if future.done() and future.status != "lost"]
            yield from done
            if done or self.client.nthreads():
                staffed = time.monotonic()

    def collect(self, future: Any) -> None:
        """Where a task has taken several workers down with it, its problems are tried one by one."""
        indices = self.pending[future]
        try:
            for index, result in future.result(VACANCY_SECONDS).items():
                self.results[index] = replace(result, _problem=self.problems[index])
        except (distributed.KilledWorker, CancelledError, TimeoutError) as loss:
            if isinstance(loss, distributed.KilledWorker) and len(indices) > 1:
                for index in indices:
                    self.submit(range(index, index + 1))
            else:
                self.give_up(indices, "its workers were lost")
        del self.pending[future]
        future.release()

    def give_up(self, indices: range, cause: str) -> None:
        for index in indices:
            message = f"the cluster failed, as {cause}: restore it, and solve this problem again"
            self.results[index] = unsolved(self.problems[index], Status.NUMERICAL_ERROR, message)


def solve_all(problems: list[Problem], settings: dict[str, Any], client: Any) -> list[Result | None]:
    """After Ctrl-C the problems of the tasks that have not ended have no result."""
    tasks = Tasks(problems, settings, client)
    threads = max(1, sum(client.nthreads().values()))
    size = max(1, min(MOST_PROBLEMS, math.ceil(len(problems) / (TASKS_A_THREAD * threads))))
    try:
        for first in range(0, len(problems), size):
            tasks.submit(range(first, min(first + size, len(problems))))
        for future in tasks.finished():
            tasks.collect(future)
        for indices in tasks.pending.values():
            tasks.give_up(indices, "it has no workers")
    except KeyboardInterrupt:
        for future in [future for future in tasks.pending if future.status == "finished"]:
            tasks.collect(future)
    finally:
        client.cancel(list(tasks.pending))
    return tasks.results
