"""Sparse inverse covariances: against scikit-learn, against forming S, and against one factorisation."""

import json
import math
import statistics
import sys
from importlib.util import find_spec
from itertools import product
from typing import Any

from bench.formatting import figure, size
from bench.instances import Instance
from bench.options import GB, TOLERANCE
from bench.process import WORKERS, Command
from bench.report import Check, Report, Table
from bench.runs import TIME_CAP, Run
from bench.session import Session
from bench.solvers.base import Job, Solver

GRAPHS = ("chain", "grid", "random")
WEIGHTS = (0.2, 0.1)  # from 1,000 samples these leave 2 to 10 entries a row
GENE_WEIGHTS = (0.5, 0.2, 0.1)
PEER_CAP = 120.0
AGREEMENT = 1e-6
NOTE = (
    "Seconds from the data in memory to the answer; a short call is repeated, and its least time counts. Against "
    "scikit-learn both sides get the covariance. Its `tol` is the duality gap that ours allows, 1e-7 times the order, "
    "with an `enet_tol` of 1e-7, or less if it fails. It is stopped at 120 s, and then counts as that. "
    "Where it converges, the objectives must agree to 1e-6. "
    "Our optimality conditions are recomputed there with a dense inverse."
)


class Contestant(Solver):
    """The function of this name in the worker."""

    repeats_itself = True

    def __init__(self, name: str, ours: bool) -> None:
        super().__init__(name)
        self.ours = ours

    def command(self, job: Job) -> Command:
        options = job.options
        recipe = job.instance.recipe | {"tol": TOLERANCE, "repeats": options.repeats}
        return [sys.executable, "-P", WORKERS / "covariance.py", self.name, json.dumps(recipe)]


LASSO = Contestant("graphical-lasso", ours=True)
SELECTION = Contestant("covariance-selection", ours=True)
SCIKIT_LEARN = Contestant("scikit-learn", ours=False)


def covariance(session: Session) -> Report:
    """The graphical lasso: 30 times scikit-learn's speed, and at large orders within the time of forming S."""
    report = Report("Sparse inverse covariance", [NOTE])
    if find_spec("sklearn"):
        _graphs(session, report)
        _genes(session, report)
    else:
        report.notes.append("scikit-learn is not installed, so the races against it are left out.")
    _large(session, report)
    return report


def _instance(graph: str, order: int, **recipe: Any) -> Instance:
    suffix = "".join(f"_{name}{value}" for name, value in recipe.items() if name != "baseline")
    return Instance(f"covariance/{graph}_n{order}{suffix}", recipe={"graph": graph, "order": order, **recipe})


def _graphs(session: Session, report: Report) -> None:
    order = 30 if session.options.quick else 1000
    cases = [("chain", WEIGHTS[0])] if session.options.quick else product(GRAPHS, WEIGHTS)
    instances = session.selected(_instance(graph, order, count=1000, weight=weight) for graph, weight in cases)
    speedups, is_capped = _race(session, report, "Graphs", instances)
    logarithms = [math.log(speedup) for speedup in speedups if speedup is not None]
    mean = math.exp(statistics.fmean(logarithms)) if logarithms else None
    report.checks.append(Check("graphs: speed-up, geometric mean", mean, least=30, lower_bound=any(is_capped)))


def _genes(session: Session, report: Report) -> None:
    file = session.options.data / "covariance" / "ER.mat"
    if session.options.quick or not file.is_file():
        report.checks.append(Check("gene expression: speed-up", None, least=5))
        return
    instances = session.selected(
        Instance(f"covariance/genes_weight{weight}", recipe={"file": str(file), "weight": weight})
        for weight in GENE_WEIGHTS
    )
    for instance, speedup, is_capped in zip(instances, *_race(session, report, "Genes", instances), strict=True):
        report.checks.append(Check(f"{instance.label}: speed-up", speedup, least=5, lower_bound=is_capped))


def _race(
    session: Session, report: Report, title: str, instances: list[Instance]
) -> tuple[list[float | None], list[bool]]:
    """The speed-ups, and whether each is against the cap. One is NaN if we are wrong, and None if the peer fails."""
    rows = []
    speedups = []
    is_capped = []
    for instance in instances:
        ours = session.timed(instance, LASSO)
        theirs = session.timed(instance, SCIKIT_LEARN, PEER_CAP)
        difference = math.nan
        if theirs.status == "optimal" and ours.objective is not None and theirs.objective is not None:
            difference = (ours.objective - theirs.objective) / max(abs(theirs.objective), 1)
        speedup: float | None = theirs.solver_seconds / _seconds(ours)
        if abs(difference) > AGREEMENT:
            speedup = math.nan
        elif ours.status == "optimal" and theirs.status not in ("optimal", TIME_CAP):
            speedup = None
        speedups.append(speedup)
        is_capped.append(theirs.status == TIME_CAP)
        times = map(figure, (ours.solver_seconds, theirs.solver_seconds, speedup))
        rows.append([instance.label, ours.message, *times, ours.status, theirs.status, f"{difference:.0e}"])
    columns = ["Problem", "Entries a row", "Ours", "scikit-learn", "Speed-up", "Status", "Its status", "Difference"]
    report.tables.append(Table(title, columns, rows))
    return speedups, is_capped


def _large(session: Session, report: Report) -> None:
    quick = session.options.quick
    medium = [_instance(graph, 100 if quick else 10_000, count=1000, weight=0.2, baseline="dsyrk") for graph in GRAPHS]
    largest = _instance("chain", 200 if quick else 100_000, count=500, weight=0.3, baseline="dgemm in tiles")
    grid = _instance("grid", 100 if quick else 300 * 300, baseline="a factorisation and its projected inverse")
    rows = []
    for instance in session.selected([*(medium[:1] if quick else medium), largest, grid]):
        run = session.timed(instance, SELECTION if instance is grid else LASSO)
        baseline = instance.recipe["baseline"]
        seconds = run.timings.get("baseline", math.nan)
        ratio = _seconds(run) / seconds
        times = map(figure, (run.solver_seconds, seconds, ratio))
        rows.append([instance.label, run.message, *times, size(run.peak_bytes), run.status])
        report.checks.append(
            Check(f"{instance.label}: time over {baseline}", ratio, most=60 if instance is grid else 1)
        )
        if instance is largest:
            peak = run.peak_bytes / GB if run.status == "optimal" else math.nan
            report.checks.append(Check(f"{instance.label}: GB of the whole process", peak, most=3))
    columns = ["Problem", "Entries a row", "Ours", "Baseline", "Ratio", "Memory", "Status"]
    report.tables.append(Table("Large orders", columns, rows))


def _seconds(run: Run) -> float:
    return run.solver_seconds if run.status == "optimal" else math.nan
