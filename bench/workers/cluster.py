"""Solve a generated problem on local Dask workers, and print the JSON of `smcp solve` with what the workers did.

    cluster.py RECIPE SETTINGS WORKERS THREADS

RECIPE is a generator's keywords, with its name under "family". SETTINGS are those of `smcp.solve`. Both are JSON.
"""

import json
import pickle
import re
import sys
from pathlib import Path
from typing import Any
from unittest.mock import patch

import smcp
from bench.workers.library import generate
from smcp.kkt.cluster import clients
from smcp.kkt.cluster.connection import Cluster
from smcp.kkt.cluster.data import Scaling

REPORTED = ("status", "iterations", "dimacs", "primal_objective", "solve_seconds", "message")


def usage(dask_worker: Any) -> tuple[int, int]:
    """The bytes of results that it has sent, and its peak resident size."""
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return dask_worker.transfer_outgoing_bytes_total, 1024 * int(peak[0])


def main(recipe: str, settings: str, workers: str, threads: str) -> None:
    scatter, sent = Cluster.scatter, {"data": 0, "scalings": 0}

    def counted(cluster: Cluster, value: object) -> Any:
        sent["scalings" if isinstance(value, Scaling) else "data"] += len(pickle.dumps(value))
        return scatter(cluster, value)

    problem = generate(json.loads(recipe))
    with clients.local(int(workers), int(threads)) as client, patch.object(Cluster, "scatter", counted):
        result = smcp.solve(problem, client=client, **json.loads(settings))
        moved, peaks = zip(*client.run(usage).values(), strict=True)
    counts = {**sent, "moved": sum(moved), "worker_peak": max(peaks)}
    print(json.dumps({**{name: getattr(result, name) for name in REPORTED}, "timings": counts}))


if __name__ == "__main__":
    main(*sys.argv[1:])
