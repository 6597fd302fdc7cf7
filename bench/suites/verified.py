"""Verified bounds: that none is false, how close they are, and what they cost."""

import math
import statistics
from collections import Counter

import sdplib
import smcp
from bench.exact import KINDS, exact
from bench.formatting import ABSENT, figure, scientific
from bench.instances import Instance, band, from_sdplib, generated
from bench.report import Check, Report, Table
from bench.runs import INFEASIBLE, Run
from bench.session import Session
from bench.solvers.contests import EveryMethod

SEEDS = 10_000
SMALL_CAP = 1.0  # seconds, for a solve of a few variables
GAP = 1e-6
LEAST_CLOSE = 50  # of SDPLIB
A_FEW = 3
WORKER = EveryMethod("verified")


def verified(session: Session) -> Report:
    """Proved bounds: none on the wrong side, within 1e-6 on 50 of SDPLIB and at large sizes, in a solve's time."""
    options = session.options
    note = "Seconds of the solve alone, and of `smcp.verify` with any solves of its own. The gap is relative."
    report = Report("Verified bounds", [note])
    _add_exact(report, session)
    if options.quick:
        library = session.selected([generated("max_cut", n=60)])
        large = session.selected([band(200, 5, 2)])
    else:
        library = session.selected(from_sdplib(options, entry.name) for entry in sdplib.catalogue().values())
        file = options.data / "graphs" / "G81.txt"
        graphs = [Instance("graphs/G81", None, {"family": "gset", "file": str(file)}, True)] if file.exists() else []
        large = session.selected([from_sdplib(options, "maxG60"), *graphs, band(100_000, 20, 3, in_memory=True)])
    _add_library(report, session, library)
    runs = _runs(report, session, "Large problems", large)
    close = sum(_gap(run) <= GAP for run in runs)
    report.checks.append(Check("large problems within 1e-6", close if runs else None, least=len(runs)))
    return report


def _add_exact(report: Report, session: Session) -> None:
    counts = {kind: Counter[str]() for kind in KINDS if session.options.selects(f"exact/{kind}")}
    wrong = []
    for seed in range(2 * len(KINDS) if session.options.quick else SEEDS):
        kind = KINDS[seed % len(KINDS)]
        if kind not in counts:
            continue
        problem, value = exact(seed)
        result = smcp.solve(problem, threads=1, time_limit=SMALL_CAP)
        bounds = smcp.verify(problem, result, threads=1, time_limit=SMALL_CAP)
        if not bounds.lower <= value <= bounds.upper:
            wrong.append([seed, kind, float(value), bounds])
        counts[kind]["Problems"] += 1
        counts[kind]["Lower bounds"] += math.isfinite(bounds.lower)
        counts[kind]["Upper bounds"] += math.isfinite(bounds.upper)
        counts[kind]["Within 1e-6"] += bounds.upper - bounds.lower <= GAP * abs(value)
    columns = ["Problems", "Lower bounds", "Upper bounds", "Within 1e-6"]
    rows = [[kind, *(count[name] for name in columns)] for kind, count in counts.items()]
    total = sum(count["Problems"] for count in counts.values())
    report.tables.append(Table("Exactly known values", ["Kind", *columns], rows))
    report.tables.append(Table("On the wrong side", ["Seed", "Kind", "Value", "Bounds"], wrong))
    report.checks.append(Check(f"bounds on the wrong side, of {total} problems", len(wrong) if total else None, most=0))


def _add_library(report: Report, session: Session, instances: list[Instance]) -> None:
    runs = _runs(report, session, "SDPLIB", instances)
    infeasible = [run for run in runs if run.status in INFEASIBLE]
    feasible = [run for run in runs if run.status not in INFEASIBLE]
    close = sum(_gap(run) <= GAP for run in feasible)
    without = sum(not any(map(math.isfinite, _bounds(run))) for run in feasible)
    proved = sum(run.statuses.get("infeasible") == run.status for run in infeasible)
    ratios = [run.timings.get("verify", math.inf) / run.solver_seconds for run in feasible]
    report.checks += [
        Check(f"within 1e-6, of {len(feasible)}", close if feasible else None, least=min(LEAST_CLOSE, len(feasible))),
        Check("without any bound", without if feasible else None, most=A_FEW),
        Check("proved infeasible", proved if infeasible else None, least=len(infeasible)),
        Check("time over that of the solve, median", statistics.median(ratios) if ratios else None, most=1),
    ]


def _runs(report: Report, session: Session, title: str, instances: list[Instance]) -> list[Run]:
    runs = [session.timed(instance, WORKER) for instance in instances]
    rows = []
    for instance, run in zip(instances, runs, strict=True):
        gap = scientific(_gap(run)) if math.isfinite(_gap(run)) else ABSENT
        times = figure(run.solver_seconds), figure(run.timings.get("verify"))
        remark = run.statuses.get("infeasible") or run.statuses.get("reason", "")
        rows.append(
            [instance.label, run.status, *_bounds(run), gap, *times, run.statuses.get("solves", ABSENT), remark]
        )
    columns = ["Problem", "Status", "Lower", "Upper", "Gap", "Solve (s)", "Verify (s)", "Solves", "Remark"]
    report.tables.append(Table(title, columns, rows))
    return runs


def _bounds(run: Run) -> tuple[float, float]:
    return float(run.statuses.get("lower", -math.inf)), float(run.statuses.get("upper", math.inf))


def _gap(run: Run) -> float:
    lower, upper = _bounds(run)
    size = max(abs(lower), abs(upper))
    return (upper - lower) / size if 0 < size < math.inf else math.inf
