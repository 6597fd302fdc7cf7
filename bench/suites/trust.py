"""Whether answers can be trusted: planted problems, disguised ones, large files, and many solves in a row."""

import json
import math
import random
import statistics
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import sdplib
import smcp
from bench.disguises import DISGUISES, Listing
from bench.formatting import figure, scientific, size
from bench.instances import band, from_sdplib
from bench.options import GB, TOLERANCE
from bench.planted import CONES, OUTCOMES, Planted
from bench.process import WORKERS, execute
from bench.report import Check, Report, Table
from bench.runs import INFEASIBLE
from bench.session import Session
from bench.units import KINDS, STATUSES, WIDEST, Program

SEEDS = 200  # for each kind of planted problem and each kind of cone
UNIT_SEEDS = 480  # for each kind of cone and each status, which makes 10,080
DISGUISED_ORDER, DISGUISED_CONSTRAINTS = 300, 700  # the largest SDPLIB problems that are disguised
VALUE_SLACK = 1e-5
PROVED, SHORT, FALSE, RAISED = "Proved", "Fell short", "False status", "Exception"


def planted(session: Session) -> Report:
    """Thousands of problems with a planted solution or certificate: no false status, and no exception."""
    seeds, totals, rows, failures = range(1 if session.options.quick else SEEDS), Counter[str](), [], []
    for kind, cones in product(OUTCOMES, CONES):
        if not session.options.selects(f"planted/{kind}-{cones}"):
            continue
        marks, iterations = Counter[str](), []
        for seed in seeds:
            case, method = Planted(kind, cones, seed), "chordal" if seed % 2 else "auto"
            mark, count, remark = _marked(partial(case.solve, method=method), partial(case.is_proved_by, tol=TOLERANCE))
            marks[mark] += 1
            iterations.append(count)
            failures += [[kind, cones, seed, mark, remark]] * (mark != PROVED)
        totals += marks
        rows.append([kind, cones, *_counts(marks), f"{statistics.median(iterations):g}", max(iterations)])
        session.say(f"{kind} on {cones} cones: {marks[PROVED]} of {len(seeds)} proved")
    note = (
        "A result is proved if it has the planted status and value, and its vectors meet the tolerance in a dense "
        "computation. It falls short if it claims nothing. Odd seeds are solved by the method `chordal`."
    )
    tables = [
        Table("Summary", ["Kind", "Cones", PROVED, SHORT, FALSE, RAISED, "Median iterations", "Most"], rows),
        Table("Not proved", ["Kind", "Cones", "Seed", "Mark", "Result"], failures),
    ]
    return Report("Planted solutions and certificates", [note], tables, _checks(totals))


def units(session: Session) -> Report:
    """Ten thousand planted programs on every cone, in random units: no false status, and few stalls."""
    seeds, totals, rows, failures = range(1 if session.options.quick else UNIT_SEEDS), Counter[str](), [], []
    for kind, status in product(KINDS, STATUSES):
        if not session.options.selects(f"units/{kind}-{status}"):
            continue
        marks, iterations = Counter[str](), []
        for seed in seeds:
            mark, count, remark = in_other_units(kind, status, seed)
            marks[mark] += 1
            iterations.append(count)
            if mark != PROVED:
                failures.append([kind, status, seed, mark, remark])
        totals += marks
        rows.append([kind, status, *_counts(marks), f"{statistics.median(iterations):g}", max(iterations)])
        session.say(f"{status} on {kind} cones: {marks[PROVED]} of {len(seeds)} proved")
    note = (
        "The variables, the right sides, the cost and each cone, by its own automorphisms, change their units by up to "
        f"{WIDEST:g} each way. A result is proved if it has the planted status, and its x holds in the plain units."
    )
    tables = [
        Table("Summary", ["Cones", "Status", PROVED, SHORT, FALSE, RAISED, "Median iterations", "Most"], rows),
        Table("Not proved", ["Cones", "Status", "Seed", "Mark", "Result"], failures),
    ]
    stalls = [Check("per cent that fall short", 100 * totals[SHORT] / totals.total(), most=2)] if totals else []
    return Report("Changes of units", [note], tables, [*_checks(totals), *stalls])


def in_other_units(kind: str, status: str, seed: int) -> tuple[str, int, str]:
    """The mark, the iterations and a description."""
    program = Program(kind, status, seed)
    changed = program.random_units()
    holds = partial(program.is_proved_by, units=changed, value=program.plain_value())
    return _marked(partial(program.solve, changed), holds)


def disguised(session: Session) -> Report:
    """The smaller SDPLIB problems keep their values when repeated, scaled, padded and permuted."""
    options, failures = session.options, []
    small = [e.name for e in sdplib.catalogue().values() if e.n <= DISGUISED_ORDER and e.m <= DISGUISED_CONSTRAINTS]
    instances = [band(24, 6, 2)] if options.quick else [from_sdplib(options, name) for name in small]
    marks, ratios = {name: Counter[str]() for name in DISGUISES}, {name: list[float]() for name in DISGUISES}
    for instance in session.selected(instances):
        with tempfile.TemporaryDirectory() as folder:
            listing, file = Listing.of(instance.problem()), Path(folder, "problem")
            plain = smcp.solve(smcp.read(listing.write(file)), threads=1)
            session.say(f"{instance.label}: {plain.status}")
            for name, disguise in DISGUISES.items() if plain.status in ("optimal", *INFEASIBLE) else ():
                problem = smcp.read(disguise(listing, np.random.default_rng(list(instance.label.encode()))).write(file))
                mark, count, remark = _marked(partial(smcp.solve, problem), partial(_agrees, plain))
                marks[name][mark] += 1
                ratios[name].append(count / plain.iterations)
                failures += [[instance.label, name, mark, f"{plain.primal_objective:.8g}", remark]] * (mark != PROVED)
    note = (
        f"The problems of order up to {DISGUISED_ORDER} with up to {DISGUISED_CONSTRAINTS} constraints that are solved "
        f"as they stand. A disguised one is proved if it gets the same status, and the same value to {VALUE_SLACK:g}."
    )
    rows = [[name, *_counts(marks[name]), figure(statistics.median(ratios[name]))] for name in marks if ratios[name]]
    tables = [
        Table("Summary", ["Disguise", PROVED, SHORT, FALSE, RAISED, "Iterations over the plain problem's"], rows),
        Table("Not proved", ["Problem", "Disguise", "Mark", "Value", "Result"], failures),
    ]
    return Report("Disguised problems", [note], tables, _checks(sum(marks.values(), Counter[str]())))


def _agrees(plain: smcp.Result, result: smcp.Result) -> bool:
    close = math.isclose(result.primal_objective, plain.primal_objective, rel_tol=VALUE_SLACK, abs_tol=VALUE_SLACK)
    return close and result.status == plain.status


def _marked(solve: Callable[..., smcp.Result], holds: Callable[[smcp.Result], bool]) -> tuple[str, int, str]:
    """A solve's mark, its iterations and a description."""
    try:
        result = solve(tol=TOLERANCE, threads=1)
        mark = SHORT if result.status not in ("optimal", *INFEASIBLE) else PROVED if holds(result) else FALSE
    except Exception as error:
        return RAISED, 0, repr(error)
    worst = scientific(max(map(abs, result.dimacs)))
    return mark, result.iterations, f"{result.status}, {result.primal_objective:.8g}, error {worst}"


def _counts(marks: Counter[str]) -> list[int]:
    return [marks[mark] for mark in (PROVED, SHORT, FALSE, RAISED)]


def _checks(totals: Counter[str]) -> list[Check]:
    names = {FALSE: "false statuses", RAISED: "exceptions"}
    return [Check(f"{what} in {totals.total():,}", totals[mark], most=0) for mark, what in names.items() if totals]


def reading(session: Session) -> Report:
    """A file ten times the usual size takes at most 13 times as long to read, and 12 times the memory."""
    usual, report, rows = 10 if session.options.quick else 5000, Report("Reading large files"), []
    for form in ("sorted",) if session.options.quick else ("sorted", "shuffled", "gzip"):
        if not session.options.selects(f"reading/{form}"):
            continue
        measures = []
        for order in (usual, 10 * usual):
            with tempfile.TemporaryDirectory() as folder:
                file = _band_file(Path(folder), order, form)
                repeats = [_measured(session, "read", file) for _ in range(session.options.repeats)]
                measures.append(measure := min(repeats, key=lambda each: each["seconds"]))
                rows.append(
                    [form, order, size(file.stat().st_size), figure(measure["seconds"]), size(measure["bytes"])]
                )
        for name, what, most in ("seconds", "time", 13), ("bytes", "memory", 12):
            ratio = measures[1][name] / max(measures[0][name], 1e-9)
            report.checks.append(Check(f"{form}: {what} at ten times the size", ratio, most=most))
    report.notes.append("Band problems with m = 10 and w = 5, from the page cache. The memory is what reading adds.")
    report.tables.append(Table("Files", ["Entries", "Order", "File", "CPU seconds", "Memory"], rows))
    return report


def _band_file(folder: Path, order: int, form: str) -> Path:
    file = folder / ("band.gz" if form == "gzip" else "band")
    smcp.write(smcp.generators.band(n=order, m=10, w=5), file)
    if form == "shuffled":
        lines = file.read_bytes().splitlines(keepends=True)
        file.write_bytes(b"".join(lines[:4] + random.Random(0).sample(lines[4:], len(lines) - 4)))
    return file


def leaks(session: Session) -> Report:
    """A thousand solves in a row add under 1 MB after the first hundred."""
    counts, report = (6, 12) if session.options.quick else (100, 1000), Report("Many solves in a row")
    if session.options.selects("leaks/band"):
        early, late = _measured(session, "solve", *map(str, counts)).values()
        report.notes.append("Band problems of order 50, by each method and KKT solver in turn.")
        rows = [[counts[0], f"{early / 1e6:.2f}"], [counts[1], f"{late / 1e6:.2f}"]]
        report.tables.append(Table("Resident memory", ["Solves", "MB"], rows))
        report.checks.append(Check("MB added", (late - early) / 1e6, most=1))
    return report


def _measured(session: Session, *words: str | Path) -> dict[str, float]:
    options, command = session.options, [sys.executable, WORKERS / "endurance.py", *words]
    with tempfile.TemporaryDirectory() as folder:
        ended = execute(command, Path(folder), options.threads, options.time_cap, options.memory_cap * GB)
    if ended.code:
        raise OSError(f"the measurement failed: {ended.last_words}")
    return dict(json.loads(ended.stdout))
