"""The distributed KKT solver against the local one, on the same cores."""

import json
import math
import sys
from importlib.util import find_spec

from bench.formatting import ABSENT, cell, figure, scientific, size
from bench.instances import generated
from bench.options import Options
from bench.process import WORKERS, Command
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers.base import Job, Solver
from bench.solvers.ours import Ours

SETTINGS = {"method": "chordal", "kkt": "cholesky"}
DEGREE = 2  # so that the cliques are small, and the time is in the Schur complement
TARGET_ORDER = 10_000


class OnWorkers(Solver):
    ours = True

    def installed(self, options: Options) -> bool:
        return find_spec("distributed") is not None

    def command(self, job: Job) -> Command:
        workers, threads = str(self.settings["workers"]), str(job.options.threads)
        recipe, settings = json.dumps(job.instance.recipe), json.dumps(SETTINGS)
        return [sys.executable, "-P", WORKERS / "cluster.py", recipe, settings, workers, threads]


def overhead(session: Session) -> Report:
    """Method 1 on local Dask workers at m = 10,000: within 2 times the local solver, and the bytes that it moves."""
    options, workers = session.options, 1 if session.options.quick else max(2, session.options.threads)
    note = (
        f"Max-cut on random graphs of average degree {DEGREE}, by Method 1. The {workers} workers, the scheduler and "
        "the client share the cores that the local solver has to itself. Times leave out the start of the workers. "
        "Bytes are the arrays that workers send, to one another or to the client, and the scaling points that the "
        "client sends; not the scheduler's messages. The memory is the local solver's, or the largest worker's."
    )
    orders = [3] if options.quick else [2500, 5000, TARGET_ORDER]
    solvers = Ours("local-cholesky", **SETTINGS), OnWorkers("distributed-cholesky", workers=workers)
    report, times, traffic, ratios = Report("The overhead of a cluster", [note]), [], [], {}
    instances = session.selected(generated("max_cut", n=m, degree=DEGREE, in_memory=True) for m in orders)
    for instance in instances if solvers[1].installed(options) else ():
        m, (local, run) = instance.recipe["n"], (session.timed(instance, solver) for solver in solvers)
        ratios[m] = run.solver_seconds / local.solver_seconds if run.solved and local.solved else math.nan
        times.append([m, "local", *_figures(local), figure(1), size(local.peak_bytes)])
        times.append([m, "cluster", *_figures(run), figure(ratios[m]), size(run.timings.get("worker_peak", 0))])
        if run.iterations:
            data, scalings, moved = (run.timings[name] for name in ("data", "scalings", "moved"))
            each = scalings / run.iterations, (scalings + moved) / run.iterations
            traffic.append([m, *(figure(count / 1e6) for count in (8 * m * m, data, *each))])
    columns = ["m", "Solver", "Solve (s)", "Iterations", "Error", "Over the local time", "Memory"]
    report.tables.append(Table("Time", columns, times))
    columns = ["m", "Schur complement", "Data, sent once", "Scaling, an iteration", "All, an iteration"]
    report.tables.append(Table("Megabytes", columns, traffic))
    report.checks.append(Check(f"m = {orders[-1]:,}: the time over the local solver's", ratios.get(orders[-1]), most=2))
    return report


def _figures(run: Run) -> list[object]:
    return [cell(run, "solver_seconds"), run.iterations or ABSENT, scientific(run.error)]
