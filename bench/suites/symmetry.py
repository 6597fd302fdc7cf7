"""What the search for symmetry gains where there is some, and what it costs where there is none."""

import math
import statistics

from bench.formatting import ABSENT, figure, scientific
from bench.instances import Instance, from_sdplib, generated, named
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers import SOLVERS
from bench.solvers.contests import EveryMethod
from bench.solvers.ours import Ours

SYMMETRIC = (
    *("1dc.1024", "theta_1dc.512", "theta_1et.2048", "theta_1zc.1024", "hamming_8_3_4"),
    *("neosfbr25", "neu1", "neu1g", "taha1b"),
)
# Without symmetry: from solves of a few milliseconds up, for each method, and chains that take many passes to tell.
PLAIN_SDPLIB = (
    *("hinf10", "truss2", "truss5", "truss8", "control3", "control6", "qap7", "qap10", "theta1", "theta2", "theta4"),
    *("gpp100", "gpp250-1", "mcp250-1", "mcp500-3", "maxG11", "maxG51", "qpG11", "equalG11", "ss30"),
)
PLAIN_MITTELMANN = "checker_1.5", "chs_5000", "G40_mb", "ros_2000", "rose13", "theta12", "torusg3-15"

UNREDUCED = Ours("no symmetry", symmetry=False)
CAP = 300.0  # seconds, without symmetry
PLAIN_CAP = 20.0
MOST_PART, NEGLIGIBLE = 0.02, 1e-3  # of a solve, and seconds


def symmetry(session: Session) -> Report:
    """Symmetric problems 10 times faster than with symmetry=False; on others the search costs under 2% or 1 ms."""
    options = session.options
    if options.quick:
        symmetric = session.selected([generated("ring_theta", n=101, reach=20)])
        plain = session.selected([generated("max_cut", n=300)])
    else:
        symmetric = session.selected(named(options, "mittelmann", SYMMETRIC))
        plain = session.selected(from_sdplib(options, name) for name in PLAIN_SDPLIB)
        plain += session.selected(named(options, "mittelmann", PLAIN_MITTELMANN))
    note = (
        f"Seconds of the solve alone. Without symmetry a solve is capped at {CAP:g} s, and one that is not optimal "
        "counts as the time that it took, so the speed-up is then a lower bound. The search is timed within a "
        f"solve of at most {PLAIN_CAP:g} s."
    )
    report = Report("Symmetry", [note])
    _add_gains(report, session, symmetric)
    _add_costs(report, session, plain)
    return report


def _add_gains(report: Report, session: Session, instances: list[Instance]) -> None:
    rows = []
    speedups = []
    optimal = 0
    is_bound = False
    for instance in instances:
        ours = session.timed(instance, SOLVERS["default"])
        unreduced = session.timed(instance, UNREDUCED, CAP)
        optimal += ours.status == "optimal"
        is_bound |= unreduced.status != "optimal"
        speedups.append(unreduced.solver_seconds / ours.solver_seconds if ours.status == "optimal" else math.nan)
        own = ours.status, ours.method or ABSENT, scientific(ours.error), figure(ours.solver_seconds)
        rows.append([instance.label, *own, unreduced.status, figure(unreduced.solver_seconds), figure(speedups[-1])])
    mean = math.exp(statistics.fmean(map(math.log, speedups))) if speedups else None
    columns = ["Problem", "Status", "Method", "Error", "Seconds", "Status without", "Seconds without", "Speed-up"]
    report.tables.append(Table("With symmetry", columns, rows))
    report.checks += [
        Check("optimal", optimal if rows else None, least=len(rows)),
        Check("speed-up, geometric mean", mean, least=10, lower_bound=is_bound),
    ]


def _add_costs(report: Report, session: Session, instances: list[Instance]) -> None:
    probe = EveryMethod("symmetry", cap=min(PLAIN_CAP, session.options.time_cap))
    runs = [session.timed(instance, probe) for instance in instances]
    rows = []
    for instance, run in zip(instances, runs, strict=True):
        search = run.timings.get("search", math.nan)
        cells = figure(run.solver_seconds), figure(1e3 * search), figure(100 * search / run.solver_seconds)
        rows.append([instance.label, run.status, run.statuses.get("search", ABSENT), *cells])
    columns = ["Problem", "Status", "Symmetry", "Solve (s)", "Search (ms)", "Search (%)"]
    report.tables.append(Table("Without symmetry", columns, rows))
    report.checks.append(Check("searches over both 2% and 1 ms", sum(map(is_dear, runs)) if runs else None, most=0))


def is_dear(run: Run) -> bool:
    """A run that has reported nothing counts too."""
    return not run.timings.get("search", math.inf) < max(MOST_PART * run.solver_seconds, NEGLIGIBLE)
