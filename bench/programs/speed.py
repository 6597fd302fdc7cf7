"""Our time over that of the faster peer, in classes by the peer's time."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bench.formatting import ABSENT, figure
from bench.programs.verdict import ProgramVerdict
from bench.report import Check, Table
from bench.runs import TIME_CAP, Run

WORST_LONG_RATIO = 1.5
LOSSES_SHOWN = 8


class Class(NamedTuple):
    """The problems on which the peer takes at least `least` seconds and under `limit`."""

    name: str
    least: float
    limit: float
    target: float


LONG = Class("longer", 0.1, math.inf, 0.4)
CLASSES = (Class("under 10 ms", 0, 0.01, 2), Class("10 to 100 ms", 0.01, 0.1, 0.8), LONG, Class("all", 0, math.inf, 1))


@dataclass(frozen=True)
class Race:
    ours: ProgramVerdict
    peers: dict[str, Run]

    @property
    def best(self) -> Run | None:
        return min(filter(self.ours.admits, self.peers.values()), key=lambda run: run.solver_seconds, default=None)

    @property
    def ratio(self) -> float:
        """NaN unless we are right and a peer is."""
        return self.ours.run.solver_seconds / self.best.solver_seconds if self.ours.right and self.best else math.nan


def checks(races: Sequence[Race]) -> list[Check]:
    means = [Check(f"our time over the peer's, {c.name}", _mean(_members(c, races)), most=c.target) for c in CLASSES]
    worst = max((race.ratio for race in _members(LONG, races)), default=None)
    return [*means, Check(f"our time over the peer's, the worst of the {LONG.name}", worst, most=WORST_LONG_RATIO)]


def summary(title: str, races: Sequence[Race]) -> Table:
    rows = []
    for each in CLASSES:
        if members := _members(each, races):
            worst = max(members, key=lambda race: race.ratio)
            wins = sum(race.ratio < 1 for race in members)
            rows.append(
                [each.name, len(members), wins, figure(_mean(members)), figure(worst.ratio), worst.ours.run.problem]
            )
    return Table(title, ["The peer takes", "Problems", "We are faster", "Geometric mean", "Worst", "On"], rows)


def losses(races: Sequence[Race]) -> list[Table]:
    """The problems that only a peer solves, and the worst ratios of each class."""
    tables = [times("Solved only by a peer", [race for race in races if race.best and not race.ours.right])]
    for each in CLASSES[:-1]:
        lost = sorted((race for race in _members(each, races) if race.ratio > 1), key=lambda race: -race.ratio)
        tables.append(times(f"Worst losses: {each.name}", lost[:LOSSES_SHOWN]))
    return tables


def times(title: str, races: Sequence[Race]) -> Table:
    peers = list(dict.fromkeys(name for race in races for name in race.peers))
    rows = []
    for race in races:
        theirs = [_milliseconds(run, race.ours.admits(run)) if run else ABSENT for run in map(race.peers.get, peers)]
        rows.append([race.ours.run.problem, _milliseconds(race.ours.run, race.ours.right), *theirs, figure(race.ratio)])
    return Table(title, ["Problem", "Ours, ms", *(f"{name}, ms" for name in peers), "Ratio"], rows)


def _members(chosen: Class, races: Sequence[Race]) -> list[Race]:
    return [
        race
        for race in races
        if race.ours.right and race.best and chosen.least <= race.best.solver_seconds < chosen.limit
    ]


def _mean(races: Sequence[Race]) -> float | None:
    return statistics.geometric_mean(race.ratio for race in races) if races else None


def _milliseconds(run: Run, counts: bool) -> str:
    time = figure(1000 * run.solver_seconds)
    if run.status == TIME_CAP:
        return f"> {time} (time cap)"
    return time if counts else f"[{time}] {run.status}"
