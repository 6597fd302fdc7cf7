"""Derivatives of solutions: their errors, and their cost beside a solve and beside diffcp and Moreau."""

import math
import sys
from importlib.util import find_spec
from statistics import geometric_mean
from typing import Any

from bench.derivatives.planted import KINDS
from bench.formatting import ABSENT, figure, scientific
from bench.instances import Instance
from bench.options import Options
from bench.process import WORKERS, Command
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers.base import Job, Solver

OURS = "smcp"
PEERS = ("diffcp", "moreau")
PEER_SECONDS = 60  # for a process: its imports, the compilation and every round
MODELS = {"max-cut": (100, 6), "lyapunov": (30, 3), "portfolio": (500, 20)}  # the size, and that of a quick run
BATCHES = {"qp": (50, 4), "sdp": (10, 3)}
NOTES = [
    "A peer is called through cvxpylayers with its default settings. "
    "It counts if its solution is within 1e-2 of ours, whatever its gradient. "
    "`Differs` is the relative distance of that gradient from ours.",
    "Times are in seconds, of a model that has been compiled and differentiated once. `Backward` has the centring and "
    "the factorisation, `First` is the same on a new model, and `Again` is a further pass with those factors.",
]


class Contender(Solver):
    repeats_itself = True

    def __init__(self, name: str, size: int = 0, count: int = 1, is_layer: bool = False) -> None:
        super().__init__(name, size=size, count=count)
        self.ours = name == OURS
        self.needs = ["cvxpy", *(["torch"] if is_layer else [])] if self.ours else ["torch", "cvxpylayers", name]

    def installed(self, options: Options) -> bool:
        return all(map(find_spec, self.needs))

    def command(self, job: Job) -> Command:
        arguments = self.name, self.settings["size"], self.settings["count"], job.options.repeats
        return [sys.executable, "-P", WORKERS / "derivatives.py", job.instance.name, *map(str, arguments)]


def derivatives(session: Session) -> Report:
    """Errors of derivatives on every cone, and the time of a backward pass, against diffcp and Moreau."""
    report = Report("Derivatives", NOTES)
    if Contender(OURS).installed(session.options):
        for part in _errors, _models, _batches, _band:
            part(session, report)
    return report


def _runs(session: Session, name: str, peers: tuple[str, ...] = PEERS, **sizes: Any) -> dict[str, Run]:
    """Of the contenders that are installed. There are none unless we are, and the user has chosen the problem."""
    contenders = [each for who in (OURS, *peers) if (each := Contender(who, **sizes)).installed(session.options)]
    if not (any(each.ours for each in contenders) and session.selected([instance := Instance(name)])):
        return {}
    return {each.name: session.timed(instance, each, None if each.ours else PEER_SECONDS) for each in contenders}


def _figure(run: Run, name: str) -> float:
    return run.timings.get(name, math.nan)


def _total(run: Run) -> float:
    return _figure(run, "solve") + _figure(run, "backward")


def _best_peer(runs: dict[str, Run]) -> float | None:
    """A peer that hit the cap has no time, as most of that may have gone to compiling."""
    return min((_total(run) for run in runs.values() if not run.ours and run.status == "optimal"), default=None)


def _peer_cells(runs: dict[str, Run]) -> list[str]:
    cells = []
    for run in map(runs.get, PEERS):
        if run is None:
            cells += [ABSENT, ABSENT]
        else:
            seconds = figure(_total(run)) if run.status == "optimal" else run.status
            cells += [seconds, scientific(_figure(run, "gradient"))]
    return cells


def _errors(session: Session, report: Report) -> None:
    count = 1 if session.options.quick else 20
    rows = []
    for kind in ["mixed"] if session.options.quick else KINDS:
        if runs := _runs(session, f"planted/{kind}", count=count):
            figures = [_figure(runs.get(who, Run("")), name) for who in (OURS, *PEERS) for name in ("median", "worst")]
            rows.append([kind, *map(scientific, figures)])
            report.checks.append(Check(f"{kind}: median error, in units of 1e-5", figures[0] / 1e-5, most=1))
            report.checks.append(Check(f"{kind}: worst error, in units of 1e-3", figures[1] / 1e-3, most=1))
    columns = ["Cones", *(f"{who}, {name}" for who in (OURS, *PEERS) for name in ("median", "worst"))]
    report.tables.append(Table(f"Relative errors of the gradient in c, b and h, over {count} problems", columns, rows))


def _models(session: Session, report: Report) -> None:
    rows = []
    gains = []
    for name, sizes in MODELS.items():
        size = sizes[session.options.quick]
        if runs := _runs(session, f"derivatives/{name}", size=size):
            solve, backward, first, again = (
                _figure(runs[OURS], phase) for phase in ("solve", "backward", "first backward", "again")
            )
            rows.append([name, size, *map(figure, (solve, backward, first, again)), *_peer_cells(runs)])
            report.checks.append(Check(f"{name}: backward over our solve", backward / solve, most=0.5))
            if (best := _best_peer(runs)) is not None:
                gains.append(best / _total(runs[OURS]))
    columns = ["Model", "Size", "Solve", "Backward", "First", "Again", "diffcp", "Differs", "Moreau", "Differs"]
    report.tables.append(Table("A backward pass; the peers' times are with their solves", columns, rows))
    mean = None if not gains else geometric_mean(gains) if all(map(math.isfinite, gains)) else math.nan
    report.checks.append(Check("solve and backward: the better peer's time over ours, geometric mean", mean, least=3))


def _batches(session: Session, report: Report) -> None:
    count = 2 if session.options.quick else 128
    rows = []
    for name, sizes in BATCHES.items():
        size = sizes[session.options.quick]
        if runs := _runs(session, f"derivatives/{name}", size=size, count=count, is_layer=True):
            ours = _total(runs[OURS])
            best = _best_peer(runs)
            rows.append([name, size, figure(ours), *_peer_cells(runs)])
            ratio = None if best is None else ours / best
            report.checks.append(Check(f"{count} of {name}: our time over the better peer's", ratio, most=1))
    columns = ["Batch", "Size", "Ours", "diffcp", "Differs", "Moreau", "Differs"]
    report.tables.append(Table(f"Forward and backward through a layer, on {count} problems", columns, rows))


def _band(session: Session, report: Report) -> None:
    order = 60 if session.options.quick else 100_000
    if runs := _runs(session, "derivatives/band", peers=(), size=order):
        solve, backward, error = (_figure(runs[OURS], name) for name in ("solve", "backward", "error"))
        row = [f"{order:,}", figure(solve), figure(backward), scientific(error)]
        columns = ["Order", "Solve", "Gradient in b and C", "Off the central difference by"]
        report.tables.append(Table("A band problem with 20 constraints and half-bandwidth 3", columns, [row]))
        report.checks.append(Check("band: the gradient's time over the solve's", backward / solve, most=0.5))
        report.checks.append(Check("band: distance from the central difference, per cent", 100 * error, most=1))
