"""Clique-tree conversion: its growth on a thin torus, the race with Clarabel, and the plan's choice of method."""

import math

from bench.formatting import ABSENT, cell, figure, scientific, size
from bench.instances import Instance, collection, generated
from bench.options import GB, TOLERANCE
from bench.process import Command
from bench.report import Check, Report, Table
from bench.runs import TIME_CAP, Run
from bench.session import SHORT_RUN, Session
from bench.solvers import SOLVERS
from bench.solvers.base import Job
from bench.solvers.ours import Ours
from bench.solvers.packages import Conic


class Merging(Conic):
    """Clarabel, whose chordal decomposition is on by default, with one of its ways to merge cliques."""

    def command(self, job: Job) -> Command:
        return [*super().command(job), self.settings["merge"]]


DEFAULT = SOLVERS["default"]
FORCED = SOLVERS["symmetric"], SOLVERS["chordal"], Ours("conversion", method="conversion")
MERGINGS = [Merging("clarabel", tol=TOLERANCE, merge=merge) for merge in ("none", "parent_child", "clique_graph")]
PATIENCE = 30  # Clarabel is stopped at this many times our time
LEEWAY = 1.3
LONG_RUN = 3  # seconds; beside this, choosing costs nothing


def torus(session: Session) -> Report:
    """Max-cut on a 4 x 15,000 torus: optimal in 6 GB, and an iteration within 14 times that on 4 x 1,500."""
    lengths = (150, 300) if session.options.quick else (1500, 15_000)
    instances = session.selected(generated("torus", rows=4, columns=columns) for columns in lengths)
    runs = [session.timed(instance, DEFAULT) for instance in instances]
    rows = [
        [each.label, run.status, *_figures(run), cell(run, "iteration_seconds"), size(run.peak_bytes)]
        for each, run in zip(instances, runs, strict=True)
    ]
    columns = ["Problem", "Status", "Solve (s)", "Iterations, error", "Iteration (s)", "Memory"]
    report = Report("Conversion: max-cut on a thin torus", tables=[Table("Times", columns, rows)])
    if len(runs) == 2:
        (small, large), n = runs, 4 * lengths[1]
        counts = 1 if small.status == large.status == "optimal" else math.nan
        growth = large.iteration_seconds / small.iteration_seconds
        report.checks += [
            Check(f"GB at n = {n:,}", counts * large.peak_bytes / GB, most=6),
            Check(f"growth of the time per iteration to n = {n:,}", counts * growth, most=14),
        ]
    return report


def race(session: Session) -> Report:
    """The thin torus, sensor networks and power flows: twice as fast as Clarabel with its chordal decomposition."""
    note = (
        "Seconds of the solve alone, with each solver's own set-up included. Clarabel runs with each of its three ways "
        f"to merge cliques, and the fastest that counts is taken. It is stopped at {PATIENCE} times our time, or when "
        "it can no longer beat its best. If no run counts, a stopped one makes the speed-up a lower bound."
    )
    rows, checks = [], []
    for instance in _families(session, [1] if session.options.quick else [10, 50]):
        ours = session.timed(instance, DEFAULT)
        theirs: list[Run] = []
        for peer in MERGINGS if session.solvers(["clarabel"], others=False) else []:
            best = min([PATIENCE * ours.seconds, *(run.seconds for run in theirs if run.solved)])
            theirs.append(session.timed(instance, peer, _cap(session, best)))
        solved = [run.solver_seconds for run in theirs if run.solved]
        stopped = [run.seconds for run in theirs if run.status == TIME_CAP]
        speedup = min(solved or stopped) / _seconds(ours) if solved or stopped else None
        checks.append(
            Check(f"speed-up on {instance.label}", speedup, least=2, lower_bound=bool(stopped and not solved))
        )
        cells = [cell(run, "solver_seconds") for run in theirs] or [ABSENT] * len(MERGINGS)
        rows.append([instance.label, *_figures(ours), *cells])
    columns = ["Problem", "Ours (s)", "Iterations, error", *(f"Clarabel, {p.settings['merge']}" for p in MERGINGS)]
    return Report("Race: conversion against Clarabel", [note], [Table("Times", columns, rows)], checks)


def choice(session: Session) -> Report:
    """The default against each forced method, on SDPLIB, the paper's problems and the networks: within 1.3 times."""
    note = (
        f"Seconds of the solve alone. A forced method is stopped when it can no longer be {LEEWAY} times faster than "
        f"the default. Above {LONG_RUN} s, the method that the default chose is not run again. A problem that no "
        "forced method solves has no ratio."
    )
    options, rows, ratios = session.options, [], {}
    files = [] if options.quick else [*collection(options, "sdplib"), *collection(options, "paper")]
    for instance in [*_families(session, [1] if options.quick else [1, 2, 5, 10]), *session.selected(files)]:
        auto = session.timed(instance, DEFAULT)
        cap = _cap(session, auto.seconds - auto.solver_seconds * (1 - 1 / LEEWAY) if auto.solved else math.inf)
        same = auto.method if auto.solver_seconds > LONG_RUN and not options.patient else ""
        forced = [auto if solver.name == same else session.timed(instance, solver, cap) for solver in FORCED]
        if solved := [run.solver_seconds for run in forced if run.solved]:
            ratios[instance.label] = _seconds(auto) / min(solved)
        times = (cell(run, "solver_seconds") for run in (auto, *forced))
        rows.append([instance.label, *times, figure(ratios.get(instance.label))])
    worst = max(ratios, key=lambda label: math.inf if math.isnan(ratios[label]) else ratios[label], default="")
    above = sum(not ratio <= LEEWAY for ratio in ratios.values())
    checks = [
        Check(f"the default over the best forced method, at worst ({worst})", ratios.get(worst), most=LEEWAY),
        Check(f"problems above that, of {len(ratios)}", above if ratios else None, most=0),
    ]
    table = Table("Times", ["Problem", "auto", *(solver.name for solver in FORCED), "auto over the best"], rows)
    return Report("The plan's choice of method", [note], [table], checks)


def _families(session: Session, scales: list[int]) -> list[Instance]:
    unit = 8 if session.options.quick else 30
    return session.selected(
        [generated("torus", rows=4, columns=unit * scale) for scale in scales]
        + [generated("sensor_network", n=unit * scale) for scale in scales]
        + [generated("power_flow", buses=unit * scale) for scale in scales]
    )


def _cap(session: Session, seconds: float) -> float:
    return math.inf if session.options.patient else max(seconds, SHORT_RUN)


def _seconds(run: Run) -> float:
    """NaN if the run does not count."""
    return run.solver_seconds if run.solved else math.nan


def _figures(run: Run) -> list[str]:
    return [cell(run, "solver_seconds"), f"{run.iterations or ABSENT}, {scientific(run.error)}"]
