"""One model at several sizes: the growth of its time, and its lead over Clarabel."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bench.formatting import ABSENT, cell, figure, scientific
from bench.instances import Instance
from bench.report import Check, Report, Table
from bench.runs import TIME_CAP, Run
from bench.session import Session
from bench.solvers.models import CLARABEL, MODEL

CLARABEL_SECONDS = 180.0
DOUBT = 2  # a size that should take Clarabel this many times the cap is bound to pass it

Size = tuple[Any, ...]


@dataclass(frozen=True)
class Series:
    """A family of `workers/models.py`, and the names of the numbers that make a size."""

    family: str
    names: Sequence[str]

    def instance(self, size: Size) -> Instance:
        sizes = dict(zip(self.names, size, strict=True))
        label = "_".join(f"{name}{value}" for name, value in sizes.items() if name != "folder")
        return Instance(f"models/{self.family}_{label}", None, {"family": self.family, **sizes}, in_memory=True)

    def runs(self, session: Session, sizes: Sequence[Size]) -> dict[Size, Run]:
        return {size: session.timed(self.instance(size), MODEL) for size in self._selected(session, sizes)}

    def _selected(self, session: Session, sizes: Sequence[Size]) -> list[Size]:
        return [size for size in sizes if session.options.selects(self.instance(size).name)]

    def duel(self, session: Session, report: Report, sizes: Sequence[Size], load: Callable[..., float]) -> None:
        """Find the largest size that Clarabel finishes, in few runs. Its time should be in proportion to `load`."""
        ladder = self._selected(session, sizes)
        wanted = not session.options.solvers or CLARABEL.name in session.options.solvers
        theirs = self._climb(session, ladder, load) if ladder and wanted and CLARABEL.installed(session.options) else {}
        ours = self.runs(session, list(theirs))
        rows = [[*size, *_comparison(ours[size], run)] for size, run in theirs.items()]
        columns = ["Ours (s)", "Clarabel (s)", "Its iterations", "Ratio", "Objectives differ by"]
        report.tables.append(Table(f"Against Clarabel: {self.family}", [*self.names, *columns], rows))

        what = f"{self.family}: Clarabel's time over ours"
        finished = [size for size, run in theirs.items() if run.iterations]
        capped = [size for size, run in theirs.items() if run.status == TIME_CAP]
        if not finished and not capped:
            report.checks.append(Check(what, None, least=5))
            return
        size = (finished or capped)[-1]
        ratio, where = _ratio(ours[size], theirs[size]), self.instance(size).label.partition("_")[2]
        report.checks.append(Check(f"{what} at {where}", ratio, least=5, lower_bound=not theirs[size].solved))

    def _climb(self, session: Session, ladder: list[Size], load: Callable[..., float]) -> dict[Size, Run]:
        """From each size finished, go to the largest that should be, below any that was not."""
        cap, runs, size = min(CLARABEL_SECONDS, session.options.time_cap), {}, ladder[0]
        while True:
            runs[size] = run = session.timed(self.instance(size), CLARABEL, cap)
            if run.iterations:
                ladder = ladder[ladder.index(size) + 1 :]
                expected = {each: run.solver_seconds * load(*each) / load(*size) for each in ladder}
            else:
                ladder = ladder[: ladder.index(size)]
                expected = {each: cap * load(*each) / load(*size) for each in ladder}
            if not ladder or expected[ladder[0]] > DOUBT * cap:
                return runs
            size = next((each for each in reversed(ladder) if expected[each] < cap), ladder[0])


def _ratio(ours: Run, theirs: Run) -> float:
    return theirs.solver_seconds / ours.solver_seconds if ours.solved else math.nan


def _comparison(ours: Run, theirs: Run) -> list[object]:
    """The dual of a machine has the opposite sign, so the objectives are compared in size."""
    difference = None
    if ours.objective and theirs.objective:
        difference = abs(abs(theirs.objective / ours.objective) - 1)
    ratio = figure(_ratio(ours, theirs)) if theirs.iterations else ABSENT
    times = [cell(run, "solver_seconds") for run in (ours, theirs)]
    return [*times, theirs.iterations or ABSENT, ratio, scientific(difference)]


def figures(run: Run) -> list[object]:
    return [cell(run, "solver_seconds"), run.iterations or ABSENT, cell(run, "iteration_seconds")]


FIGURES = ["Solve (s)", "Iterations", "Iteration (s)"]


def growth(runs: dict[Size, Run], cost: Callable[..., float], formula: str) -> Check:
    """The least-squares slope of the time an iteration against the paper's cost, both in logarithms."""
    what, costs = f"exponent of an iteration's time in {formula}", [math.log(cost(*size)) for size in runs]
    if len(set(costs)) < 2:
        return Check(what, None, most=1.1)
    times = [math.log(run.iteration_seconds) if run.solved else math.nan for run in runs.values()]
    return Check(what, statistics.linear_regression(costs, times).slope, most=1.1)
