"""Many problems at once."""

from collections.abc import Iterable
from typing import Any

from smcp.driver.batches import admission, threads
from smcp.driver.solve import unsolved
from smcp.errors import InputError
from smcp.problem import Problem
from smcp.result import Result
from smcp.settings import Settings
from smcp.status import Status


def solve_many(problems: Iterable[Problem], **settings: Any) -> list[Result]:
    """Solve independent problems side by side, and return their results in order.

    The settings are those of `smcp.solve`, and its limits hold for each problem. `threads` is the most that the whole
    batch may use. With `client`, the problems are shared among a Dask cluster's workers, each of which solves whole
    problems; those of a worker that is lost are solved by another.

    A problem that would be refused raises InputError, with its index, before any is solved. After Ctrl-C the results
    that are done are returned, and the others have the status "interrupted".
    """
    client = settings.pop("client", None)
    chosen = Settings.from_keywords(settings)
    if client is not None:
        Settings(client=client)
        if chosen.callback is not None:
            raise InputError("a callback runs in this process, and cannot be given to solve_many with a cluster")
    batch = admission.admitted(problems, chosen)
    if client is None:
        found = threads.solve_all(batch, settings, chosen.threads)
    else:
        from smcp.driver.batches import cluster

        found = cluster.solve_all(batch, settings, client)
    return [result or unsolved(problem, Status.INTERRUPTED) for problem, result in zip(batch, found, strict=True)]
