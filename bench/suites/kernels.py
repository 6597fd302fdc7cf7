"""The race's small parts: chompack's kernels, and the time to start."""

import math
from collections.abc import Iterable
from itertools import product

from bench.formatting import ABSENT, figure, shortfall, size
from bench.instances import Instance
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers.probes import PROBES, TIMED
from bench.suites import paper

NOTE = (
    "Each time is the least of several calls, in milliseconds, and every library has the same AMD ordering. Against "
    "PyPI's chompack neither side merges cliques. CHOLMOD relaxes its supernodes, so against it we merge; its time is "
    "that of the numeric factorisation, in the faster of its automatic and supernodal modes."
)
IMPORT_REPEATS = 10

Runs = dict[str, Run]  # by pattern


def kernels(session: Session) -> Report:
    """chompack on the patterns of Tables 11 and 14: faster than PyPI's, and Cholesky within 1.2 times CHOLMOD's."""
    options = session.options
    instances = session.selected([*paper.sparse_sdplib(options).values(), *paper.nonchordal(options).values()])

    runs: dict[str, Runs] = {"chompack": {}, "pypi-chompack": {}, "cholmod": {}}
    for instance, name in product(instances, runs):  # a pattern's runs are close in time, as a machine's speed drifts
        if PROBES[name].installed(options):
            runs[name][instance.label] = session.timed(instance, PROBES[name])
    ours, pypi, cholmod = runs.values()
    report = Report("Race: chordal kernels", [NOTE], [_milliseconds("Ours", ours), _milliseconds("PyPI's", pypi)])
    _against_pypi(report, ours, pypi)
    _against_cholmod(report, ours, cholmod)
    return report


def _kernel_names(runs: Runs) -> list[str]:
    return list(dict.fromkeys(name for run in runs.values() for name in run.timings))


def _milliseconds(title: str, runs: Runs) -> Table:
    names = _kernel_names(runs) or ["Status"]
    rows = [
        [label, *(figure(1e3 * run.timings[name]) if run.timings else shortfall(run) for name in names)]
        for label, run in runs.items()
    ]
    return Table(f"{title} (ms)", ["Pattern", *names], rows)


def _against_pypi(report: Report, ours: Runs, pypi: Runs) -> None:
    names = _kernel_names(pypi)
    speedups = {
        label: {name: run.timings[name] / ours[label].timings.get(name, math.nan) for name in names}
        for label, run in pypi.items()
        if run.timings
    }
    rows = [[label, *map(figure, ratios.values())] for label, ratios in speedups.items()]
    report.tables.append(Table("Speed-up over PyPI's", ["Pattern", *names], rows))
    for name in names:
        least = _extreme((ratios[name] for ratios in speedups.values()), largest=False)
        report.checks.append(Check(f"{name}: least speed-up over PyPI's", least, least=1))
    if not names:
        report.checks.append(Check("least speed-up over PyPI's", None, least=1))


def _against_cholmod(report: Report, ours: Runs, cholmod: Runs) -> None:
    rows, ratios = [], []
    for label, run in cholmod.items():
        if not run.timings:
            rows.append([label, ABSENT, shortfall(run), ABSENT])
            continue
        mine, theirs = ours[label].timings.get("merged Cholesky", math.nan), min(run.timings.values())
        rows.append([label, figure(1e3 * mine), figure(1e3 * theirs), figure(mine / theirs)])
        ratios.append(mine / theirs)
    report.tables.append(Table("Cholesky against CHOLMOD", ["Pattern", "Ours (ms)", "CHOLMOD (ms)", "Ratio"], rows))
    report.checks.append(Check("Cholesky: largest ratio to CHOLMOD's time", _extreme(ratios, largest=True), most=1.2))


def _extreme(ratios: Iterable[float], largest: bool) -> float | None:
    """NaN if any is."""
    values = list(ratios)
    if any(map(math.isnan, values)):
        return math.nan
    return max(values, default=None) if largest else min(values, default=None)


def startup(session: Session) -> Report:
    """`import smcp` within 0.1 s of importing scipy.linalg and scipy.sparse."""
    repeats = 1 if session.options.quick else IMPORT_REPEATS
    probes = PROBES["import-smcp"], PROBES["import-scipy"]
    ours, scipy = runs = [session.timed(Instance("python/start"), probe, repeats=repeats) for probe in probes]
    rows = [
        [f"`import {probe.settings['modules']}`", figure(run.seconds), size(run.peak_bytes), run.status]
        for probe, run in zip(probes, runs, strict=True)
    ]
    extra = ours.seconds - scipy.seconds if ours.status == scipy.status == TIMED else math.nan
    table = Table("Whole process", ["Program", "Seconds", "Memory", "Status"], rows)
    return Report("Race: start-up", [], [table], [Check("seconds more than SciPy's import", extra, most=0.1)])
