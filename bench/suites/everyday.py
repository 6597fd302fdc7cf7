"""The solver away from a quiet machine and a single large problem: in a loop, in a batch, and beside other work."""

import math
import sys
from importlib.util import find_spec

from bench.formatting import cell, figure
from bench.instances import Instance, band, from_sdplib
from bench.options import TOLERANCE, Options
from bench.process import WORKERS, Command
from bench.report import Check, Report, Table
from bench.session import Session
from bench.solvers import SOLVERS
from bench.solvers.base import Job, Solver
from bench.solvers.ours import Ours

MODELS = ("cut", "lyapunov", "correlation", "lasso", "portfolio", "entropy", "control")
BATCHES = {"qp": "QPs in 20 variables", "sdp": "SDPs of order 10"}
CROWDED = ("control8", "theta5", "ss30", "qap10", "thetaG11", "equalG11")


class Loop(Solver):
    ours = True

    def installed(self, options: Options) -> bool:
        return all(map(find_spec, ("cvxpy", "clarabel")))

    def command(self, job: Job) -> Command:
        return [sys.executable, "-P", WORKERS / "loop.py", job.instance.label, "3" if job.options.quick else "200"]


class Batch(Solver):
    ours = True
    repeats_itself = True

    def installed(self, options: Options) -> bool:
        return find_spec("clarabel") is not None

    def command(self, job: Job) -> Command:
        arguments = self.settings["count"], TOLERANCE, job.options.threads, job.options.repeats
        return [sys.executable, "-P", WORKERS / "batches.py", job.instance.label, *map(str, arguments)]


class Crowded(Ours):
    """The busy processes share the solver's session, as in one terminal. So each thread has an equal share."""

    def command(self, job: Job) -> Command:
        return [sys.executable, "-S", WORKERS / "crowd.py", str(job.options.threads), *super().command(job)]


def loop(session: Session) -> Report:
    """Tiny CVXPY models, solved again with new parameters: a whole `problem.solve` within twice Clarabel's."""
    solver, names = Loop("loop"), MODELS[:1] if session.options.quick else MODELS
    rows, checks = [], []
    for instance in session.selected(Instance(f"loop/{name}") for name in names if solver.installed(session.options)):
        run = session.timed(instance, solver)
        ours, theirs = (1e3 * run.timings.get(name, math.nan) for name in ("smcp", "clarabel"))
        rows.append([instance.label, figure(ours), figure(theirs), run.status])
        ratio = ours / theirs if run.status == "optimal" else math.nan
        checks.append(Check(f"{instance.label}: our time over Clarabel's", ratio, most=2))
    note = "Median milliseconds of `problem.solve`, each solver with its defaults. The values must agree to 1e-5."
    return Report("Models in a loop", [note], [Table("Times", ["Model", "Ours", "Clarabel", "Status"], rows)], checks)


def batches(session: Session) -> Report:
    """1,000 small QPs, and 1,000 small SDPs, by `solve_many`: 0.7 times the time of a loop of Clarabel."""
    count = 5 if session.options.quick else 1000
    solver = Batch("batches", count=count)
    rows, checks = [], []
    for instance in session.selected(
        Instance(f"batch/{kind}") for kind in BATCHES if solver.installed(session.options)
    ):
        run = session.timed(instance, solver)
        what = f"{count:,} {BATCHES[instance.label]}"
        ours, theirs = (run.timings.get(name, math.nan) for name in ("smcp", "clarabel"))
        rows.append([what, figure(ours), figure(theirs), run.status])
        ratio = ours / theirs if run.status == "optimal" else math.nan
        checks.append(Check(f"{what}: our time over Clarabel's", ratio, most=0.7))
    note = (
        "Seconds from built problems to their answers. A QP has 30 inequalities and 3 equalities, an SDP has 10 "
        "constraints, and all the data is dense. Both solvers must solve every problem, with values that agree to 1e-5."
    )
    return Report("Batches", [note], [Table("Times", ["Batch", "Ours", "Clarabel", "Status"], rows)], checks)


def crowded(session: Session) -> Report:
    """Beside as many busy processes as there are cores, a solve takes at most 2.5 times as long."""
    options, rows, checks = session.options, [], []
    for instance in session.selected([band(24, 6, 2)] if options.quick else [from_sdplib(options, n) for n in CROWDED]):
        alone = session.timed(instance, SOLVERS["default"])
        beside = session.timed(instance, Crowded("crowded"))
        ratio = beside.solver_seconds / alone.solver_seconds if alone.solved and beside.solved else math.nan
        rows.append([instance.label, cell(alone, "solver_seconds"), cell(beside, "solver_seconds"), figure(ratio)])
        checks.append(Check(f"{instance.label}: crowded over alone", ratio, most=2.5))
    table = Table("Seconds of the solve", ["Problem", "Alone", "Crowded", "Ratio"], rows)
    return Report("Beside busy processes", [], [table], checks)
