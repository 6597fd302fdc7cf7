"""Each method's estimates of its work and memory, against what it then takes."""

from typing import NamedTuple

import numpy as np

from bench.formatting import ABSENT, figure, size
from bench.instances import Instance
from bench.regret import problems
from bench.regret.forks import NAMED
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers.contests import EveryMethod

CAP, PATIENT_CAP = 3.0, 30.0  # seconds, for each method
LEAST_SECONDS = 0.05  # below this a time is mostly the interpreter's,
LEAST_BYTES = 30e6  # and below this a peak is mostly the libraries' pages and buffers
LEEWAY = 1.3


class Trial(NamedTuple):
    problem: str
    method: str
    status: str
    work: float
    seconds: float
    memory: float
    peak: float

    @property
    def time_ratio(self) -> float | None:
        counts = self.status == "optimal" and self.seconds >= LEAST_SECONDS and self.work > 0
        return self.seconds / self.work if counts else None

    @property
    def memory_ratio(self) -> float | None:
        return self.peak / self.memory if max(self.peak, self.memory) >= LEAST_BYTES and self.memory > 0 else None

    def row(self) -> list[str]:
        times = map(figure, (self.work, self.seconds, self.time_ratio))
        sizes = size(self.memory), size(self.peak), figure(self.memory_ratio)
        return [self.problem, self.method, self.status, *times, *sizes]


def estimates(session: Session) -> Report:
    """Each method's estimated work and memory against its time and its peak: the peak within 1.3 times."""
    options = session.options
    cap = min(PATIENT_CAP if options.patient else CAP, options.time_cap)
    note = (
        f"Each method that applies gets {cap:g} s. The peak is of the resident memory, above that with the problem "
        f"loaded. A time counts if the run is optimal and takes {LEAST_SECONDS:g} s or more. A peak counts if it or "
        f"its estimate is {size(LEAST_BYTES)} or more; that of a run which was stopped may be too low."
    )
    found = problems.instances(options)
    chosen = session.selected(found if options.problems else _largest_of_each(found))
    runs = [session.timed(instance, EveryMethod("estimates", cap=cap)) for instance in chosen]
    trials = [trial for run in runs for trial in _trials(run)]
    spreads = []
    checks = []
    for method in NAMED if trials else ():
        own = [trial for trial in trials if trial.method == method]
        times = [ratio for trial in own if (ratio := trial.time_ratio) is not None]
        peaks = {trial.problem: ratio for trial in own if (ratio := trial.memory_ratio) is not None}
        spreads.append([method, *_spread(times), *_spread(list(peaks.values()))])
        worst = max(peaks, key=peaks.__getitem__, default="")
        checks.append(Check(f"{method}: the peak over its estimate, at worst ({worst})", peaks.get(worst), most=LEEWAY))
    broken = sum(not run.statuses or "failed" in run.statuses.values() for run in runs)
    checks.append(Check("problems on which a run crashed", broken if runs else None, most=0))
    spread = [f"{what}: {part}" for what in ("Time", "Peak") for part in ("runs", "10%", "median", "90%")]
    columns = ["Problem", "Method", "Status", "Work", "Seconds", "Over the work", "Memory", "Peak", "Over the memory"]
    tables = [
        Table("Measured over estimated", ["Method", *spread], spreads),
        Table("Runs", columns, [trial.row() for trial in trials]),
    ]
    return Report("Estimates of work and memory", [note, *problems.omissions(options)], tables, checks)


def _largest_of_each(instances: list[Instance]) -> list[Instance]:
    """Of each family of models, and the last file of each folder."""

    def kind(instance: Instance) -> object:
        return instance.source.parent if instance.source else instance.recipe.get("model", instance.name)

    return list({kind(instance): instance for instance in instances}.values())


def _trials(run: Run) -> list[Trial]:
    return [
        Trial(run.problem, method, status, *(run.timings[f"{method} {field}"] for field in Trial._fields[3:]))
        for method, status in run.statuses.items()
        if status != "failed"
    ]


def _spread(ratios: list[float]) -> list[object]:
    return [len(ratios), *(map(figure, np.percentile(ratios, [10, 50, 90])) if ratios else [ABSENT] * 3)]
