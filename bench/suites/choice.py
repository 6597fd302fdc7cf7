"""The plan's choice of method, against each that the user could force."""

import math

from bench.formatting import cell, figure
from bench.instances import Instance, collection
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers import SOLVERS
from bench.solvers.ours import Ours, Turns
from bench.solvers.probes import TIMED
from bench.suites.conversion import families

FORCED = SOLVERS["symmetric"], SOLVERS["chordal"], Ours("conversion", method="conversion")
METHODS = ["auto", *(solver.name for solver in FORCED)]
LEEWAY = 1.3
LONG_RUN = 3  # seconds; beside this, choosing costs nothing

Times = dict[str, float]  # of the methods that gave an answer


def choice(session: Session) -> Report:
    """The default against each forced method, on SDPLIB, the paper's problems and the networks: within 1.3 times."""
    note = (
        f"Seconds of the solve alone. Up to {LONG_RUN} s the methods take turns in one process, 3 to 15 times after a "
        'warm-up, and the median counts; "none" gave no answer within twice the time of the default. Above that, or '
        "if that process hits a cap, each has a process of its own, and is stopped when it can no longer be "
        f"{LEEWAY} times faster than the default. The method that the default chose is then not run again, unless "
        "with `--patient`. A problem that no method solves has no ratio."
    )
    options, rows, ratios = session.options, [], {}
    files = [] if options.quick else [*collection(options, "sdplib"), *collection(options, "paper")]
    for instance in [*families(session, [1] if options.quick else [1, 2, 5, 10]), *session.selected(files)]:
        auto = session.timed(instance, SOLVERS["default"])
        by_turns = None if auto.solver_seconds > LONG_RUN else _by_turns(session, instance)
        times, cells = by_turns or _apart(session, instance, auto)
        if times:
            ratios[instance.label] = _ratio(times)
        rows.append([instance.label, auto.method, *cells, figure(ratios.get(instance.label))])
    worst = max(ratios, key=lambda label: math.inf if math.isnan(ratios[label]) else ratios[label], default="")
    above = sum(not ratio <= LEEWAY for ratio in ratios.values())
    checks = [
        Check(f"the default over the best forced method, at worst ({worst})", ratios.get(worst), most=LEEWAY),
        Check(f"problems above that, of {len(ratios)}", above if ratios else None, most=0),
    ]
    table = Table("Times", ["Problem", "Chosen", *METHODS, "auto over the best"], rows)
    return Report("The plan's choice of method", [note], [table], checks)


def _ratio(times: Times) -> float:
    """NaN if only a forced method gave an answer, and 0 if only the default did."""
    return times.get("auto", math.nan) / min(times.get(solver.name, math.inf) for solver in FORCED)


def _by_turns(session: Session, instance: Instance) -> tuple[Times, list[str]] | None:
    """None if one of the methods took the process over a cap."""
    run = session.timed(instance, Turns("turns"))
    if run.status != TIMED:
        return None
    return run.timings, [figure(run.timings[name]) if name in run.timings else "none" for name in METHODS]


def _apart(session: Session, instance: Instance, auto: Run) -> tuple[Times, list[str]]:
    patient = session.options.patient
    cap = auto.seconds - auto.solver_seconds * (1 - 1 / LEEWAY) if auto.solved and not patient else math.inf
    runs = {"auto": auto}
    for solver in FORCED:
        same = solver.name == auto.method and not patient
        runs[solver.name] = auto if same else session.timed(instance, solver, cap)
    times = {name: run.solver_seconds for name, run in runs.items() if run.solved}
    return times, [cell(run, "solver_seconds") for run in runs.values()]
