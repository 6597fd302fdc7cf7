"""A matrix variable in CVXPY: against the same problem's SDPA file, and beside CVXPY's usual solvers."""

import math
import sys
from importlib.util import find_spec

from bench.formatting import ABSENT, cell, figure, scientific, size
from bench.instances import Instance, from_sdplib, generated
from bench.options import TOLERANCE, Options
from bench.process import WORKERS, Command
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers import SOLVERS
from bench.solvers.base import Job, Solver

PEER_SECONDS = 60.0  # the most that a peer's process is given
SPELLINGS = {"psd": "PSD=True", "symmetric": "symmetric=True, X >> 0", "square": "X >> 0"}


class ThroughCvxpy(Solver):
    def __init__(self, package: str, style: str) -> None:
        super().__init__(f"cvxpy-{package}-{style}", tol=TOLERANCE)
        self.package, self.style, self.ours = package, style, package == "smcp"

    def installed(self, options: Options) -> bool:
        return all(find_spec(name) for name in ("cvxpy", self.package))

    def command(self, job: Job) -> Command:
        arguments = job.cache.plain(job.instance), self.style, self.package, str(TOLERANCE), str(job.options.threads)
        return [sys.executable, "-P", WORKERS / "modelling.py", *arguments]


def max_cut(session: Session) -> Report:
    """Max-cut in CVXPY: within 2.5 times its SDPA file's time at order 700 and 3 at 800; beside Clarabel and SCS."""
    note = (
        "The solver's time runs from CVXPY's arrays to the solution in CVXPY's layout: for us it includes presolve, "
        "the completion of X, and the errors on the dense block. CVXPY's time is that to state and compile the model "
        f"and to unpack the solution. A peer's process is stopped after {PEER_SECONDS:g} s."
    )
    options, report = session.options, Report("Max-cut through CVXPY", [note])
    ours = [ThroughCvxpy("smcp", style) for style in (["psd"] if options.quick else SPELLINGS)]
    peers = [] if options.quick else [ThroughCvxpy(package, "psd") for package in ("clarabel", "scs")]
    solvers = [solver for solver in (*ours, *peers) if solver.installed(options)]
    columns = ["Solver", "Model", "Solver (s)", "Over the file's", "CVXPY (s)", "Iterations", "Error", "Memory"]
    for instance, target in _instances(options):
        if not session.selected([instance]):
            continue
        file = session.timed(instance, SOLVERS["default"])
        rows = [["smcp", "SDPA file", *_figures(file, 1.0)]]
        for solver in solvers:
            run = session.timed(instance, solver, time_cap=None if solver.ours else PEER_SECONDS)
            ratio = run.solver_seconds / file.solver_seconds if run.solved and file.solved else math.nan
            rows.append([solver.package, SPELLINGS[solver.style], *_figures(run, ratio)])
            if solver.ours and target:
                what = f"{instance.label}, {SPELLINGS[solver.style]}: the solver's time over the file's"
                report.checks.append(Check(what, ratio, most=target))
        report.tables.append(Table(instance.label, columns, rows))
    return report


def _instances(options: Options) -> list[tuple[Instance, float | None]]:
    """Each with its target, if it has one. The smallest is within the reach of both peers."""
    if options.quick:
        return [(generated("max_cut", n=20), 2.5)]
    sparse = from_sdplib(options, "maxG11") or generated("max_cut", n=800)
    return [
        (generated("max_cut", n=80), None),
        (generated("max_cut", n=700), 2.5),
        (sparse, 3),
        (generated("max_cut", n=800, degree=48), 3),
    ]


def _figures(run: Run, ratio: float) -> list[object]:
    times = cell(run, "solver_seconds"), figure(ratio), figure(run.timings.get("cvxpy"))
    return [*times, run.iterations or ABSENT, scientific(run.error), size(run.peak_bytes)]
