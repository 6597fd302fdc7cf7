"""What the default costs beside the best flag."""

import math
import statistics

from bench.formatting import ABSENT, figure
from bench.regret import problems
from bench.regret.forks import NAMED
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers.contests import EveryMethod

CAP, PATIENT_CAP = 20.0, 120.0  # seconds, for the default
LEAST = 0.2  # a default that is optimal in fewer seconds does not count


def regret(session: Session) -> Report:
    """The default over the fastest named method and precision: 1.25 in the geometric mean, and none over 3."""
    options = session.options
    cap = min(PATIENT_CAP if options.patient else CAP, options.time_cap)
    least = 0.0 if options.quick else LEAST
    note = (
        f"Seconds of the solve alone, from one run each. The default gets {cap:g} s, and counts from {least:g} s. A "
        "named run is stopped at the least time in which an earlier run was optimal, so no regret is below 1. Where "
        "only a named run is optimal, the regret is a lower bound. Where none is, there is no regret."
    )
    rows = []
    regrets: dict[str, float] = {}
    lost = broken = 0
    for instance in session.selected(problems.instances(options)):
        run = session.timed(instance, EveryMethod("regret", cap=cap, least=least))
        if (value := regret_of(run)) is not None:
            regrets[instance.name] = value
            lost += run.status != "optimal"
        broken += not run.statuses or "failed" in run.statuses.values()
        default = figure(run.timings.get("default")), run.status, run.method or ABSENT
        rows.append([instance.name, *default, *(_cell(run, name) for name in NAMED), figure(value)])
    worst = max(regrets, key=regrets.__getitem__, default="")
    mean = statistics.geometric_mean(regrets.values()) if regrets else None
    checks = [
        Check(f"regret, geometric mean of {len(regrets)}", mean, most=1.25),
        Check(f"regret, at worst ({worst})", regrets.get(worst), most=3),
        Check("problems that only a named method solves", lost if regrets else None, most=0),
        Check("problems on which a run crashed", broken if rows else None, most=0),
    ]
    table = Table("Times", ["Problem", "Default", "Status", "Method", *NAMED, "Regret"], rows)
    return Report("The regret of the default", [note, *problems.omissions(options)], [table], checks)


def regret_of(run: Run) -> float | None:
    """None if no named run was made, or if no run was optimal."""
    best = min((run.timings[name] for name, status in run.statuses.items() if status == "optimal"), default=math.inf)
    if len(run.statuses) < 2 or best == math.inf:
        return None
    return max(run.timings["default"] / best, 1.0)


def _cell(run: Run, name: str) -> str:
    match status := run.statuses.get(name, ABSENT):
        case "optimal":
            return figure(run.timings[name])
        case "time_limit":
            return f"> {figure(run.timings[name])}"
    return status
