"""Clique-tree conversion: its growth on a thin torus, and the race with Clarabel."""

import math

from bench.formatting import ABSENT, cell, scientific, size
from bench.instances import Instance, generated
from bench.options import GB, TOLERANCE
from bench.process import Command
from bench.report import Check, Report, Table
from bench.runs import TIME_CAP, Run
from bench.session import SHORT_RUN, Session
from bench.solvers import SOLVERS
from bench.solvers.base import Job
from bench.solvers.packages import Conic


class Merging(Conic):
    """Clarabel, whose chordal decomposition is on by default, with one of its ways to merge cliques."""

    def command(self, job: Job) -> Command:
        return [*super().command(job), self.settings["merge"]]


DEFAULT = SOLVERS["default"]
MERGINGS = [Merging("clarabel", tol=TOLERANCE, merge=merge) for merge in ("none", "parent_child", "clique_graph")]
PATIENCE = 30  # Clarabel is stopped at this many times our time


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
    for instance in families(session, [1] if session.options.quick else [10, 50]):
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


def families(session: Session, scales: list[int]) -> list[Instance]:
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
