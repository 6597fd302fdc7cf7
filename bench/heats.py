"""One problem of the race: who is the best peer, and by how much we beat it."""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from bench.formatting import ABSENT, cell, figure
from bench.instances import Instance
from bench.plots import Curve, Plot
from bench.runs import TIME_CAP, Run
from bench.session import SHORT_RUN, Session
from bench.solvers import PROGRAMS, SOLVERS

OTHER_PEERS = ("smcp-0.5-chol", "cvxopt", "clarabel")
SUITS_DSDP = re.compile(r"^(maxG|mcp|qpG|rs\d|max_cut)|norm")


@dataclass
class Heat:
    """`rivals` are the peers that the targets are set against; `others` run only to show where we lose to them."""

    instance: Instance
    rivals: dict[str, Run] = field(default_factory=dict)
    others: dict[str, Run] = field(default_factory=dict)
    ours: Run | None = None
    value: str = "seconds"  # which time of a Python solver is compared

    @property
    def best(self) -> Run | None:
        """The fastest rival that solved it; failing that, one that hit the time cap, and counts as that."""
        solved = [run for run in self.rivals.values() if run.solved]
        capped = [run for run in self.rivals.values() if run.status == TIME_CAP]
        return min(solved or capped, key=lambda run: run.seconds, default=None)

    @property
    def peers(self) -> dict[str, Run]:
        return self.rivals | self.others

    @property
    def our_seconds(self) -> float:
        return self.counted_seconds(self.ours)

    def counted_seconds(self, run: Run | None) -> float:
        """Infinite if the run does not count."""
        return getattr(run, self._time_of(run)) if run and run.solved else math.inf

    def _time_of(self, run: Run) -> str:
        """The rivals are compiled programs with no start-up to leave out."""
        return "seconds" if run.solver in self.rivals else self.value

    @property
    def speedup(self) -> float:
        """The best peer's time over ours: 0 if we did not solve it, and NaN if there is no best peer."""
        return self.best.seconds / self.our_seconds if self.best else math.nan

    @property
    def winners(self) -> list[Run]:
        """Every peer that solved it sooner than we did."""
        return [run for run in self.peers.values() if self.counted_seconds(run) < self.our_seconds]

    def outrun(self, run: Run) -> bool:
        """Whether the run was stopped when it was already slower than one that solved the problem."""
        times = [self.our_seconds] if run.solver in self.others else []
        times += [rival.seconds for rival in self.rivals.values() if rival.solved]
        return run.status == TIME_CAP and not run.ours and min(times, default=math.inf) <= run.seconds

    def text(self, run: Run | None) -> str:
        if run is None:
            return ABSENT
        return f"> {figure(run.seconds)} (outrun)" if self.outrun(run) else cell(run, self._time_of(run))


def run_rivals(session: Session, instance: Instance, names: Sequence[str] = PROGRAMS, cap: float = math.inf) -> Heat:
    """The likely winner goes first, and the rest are stopped at the best time so far."""
    likely = "dsdp" if SUITS_DSDP.search(instance.label) else "sdpa"
    heat = Heat(instance)
    for solver in sorted(session.solvers(names, others=False), key=lambda solver: solver.name != likely):
        best = heat.best.seconds if heat.best and heat.best.solved else math.inf
        heat.rivals[solver.name] = session.timed(instance, solver, min(cap, _early_stop(session, best)))
    return heat


def finish(session: Session, heat: Heat, value: str = "seconds") -> Heat:
    """Run our default solver, and then the other peers for as long as they could still be the fastest."""
    heat.ours, heat.value = session.timed(heat.instance, SOLVERS["default"]), value
    to_beat = heat.ours.seconds if heat.ours.solved else heat.best.seconds if heat.best else math.inf
    for solver in session.solvers(OTHER_PEERS, others=False):
        heat.others[solver.name] = session.timed(heat.instance, solver, _early_stop(session, to_beat))
    return heat


def _early_stop(session: Session, best: float) -> float:
    """A short run is never stopped, as its time is the least of several."""
    return math.inf if session.options.patient else max(best, SHORT_RUN)


def mean_speedup(heats: Sequence[Heat]) -> float | None:
    """The geometric mean, which is NaN if we failed on one of the problems."""
    ratios = [heat.speedup for heat in heats]
    if not ratios:
        return None
    return statistics.geometric_mean(ratios) if min(ratios) > 0 else math.nan


def profile(title: str, heats: Sequence[Heat]) -> Plot:
    """Dolan and Moré's performance profile. A peer that was ever outrun has no curve, as its times are unknown."""
    times = {
        "default": [heat.our_seconds for heat in heats],
        "best peer": [heat.counted_seconds(heat.best) for heat in heats],
    }
    for name in dict.fromkeys(name for heat in heats for name in heat.peers):
        if not any(heat.outrun(heat.peers[name]) for heat in heats):
            times[name] = [heat.counted_seconds(heat.peers[name]) for heat in heats]
    fastest = [min(column) for column in zip(*times.values(), strict=True)]
    ratios = {
        name: sorted(time / least for time, least in zip(series, fastest, strict=True) if time < math.inf)
        for name, series in times.items()
    }
    end = 1.25 * max((series[-1] for series in ratios.values() if series), default=1.0)
    curves = [Curve(name, _steps(series, len(heats), end)) for name, series in ratios.items() if heats]
    return Plot(title, "within this factor of the fastest", "share of the problems", curves, profile=True)


def _steps(ratios: list[float], problems: int, end: float) -> list[tuple[float, float]]:
    return [(x, sum(ratio <= x for ratio in ratios) / problems) for x in (1.0, *ratios, end)]
