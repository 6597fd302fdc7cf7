"""The race of our default solver against CSDP, SDPA and DSDP."""

import math
import statistics
from collections.abc import Sequence

import sdplib
from bench import published
from bench.formatting import ABSENT, figure, scientific, shortfall, size
from bench.heats import Heat, finish, mean_speedup, profile, run_rivals
from bench.instances import Instance, band, from_sdplib
from bench.report import Check, Report, Table
from bench.runs import TIME_CAP, Run
from bench.session import Session
from bench.suites import paper

SMALL, LARGE = 0.1, 2.0  # seconds that the best peer needs
NOTE = (
    "Times are seconds of the whole process. Every solver is asked for 1e-7, and a run counts only if the DIMACS "
    "errors that it reports are within 1e-6; one that does not is in brackets. The best peer is the fastest of CSDP, "
    "SDPA and DSDP that counts; if none does, one that hit the time cap counts as the cap, and the speed-up is a lower "
    'bound. "Outrun" is a peer that was stopped when it could no longer be the fastest; `--patient` lets it finish.'
)


def table10(session: Session) -> Report:
    """Table 10's problems on which the best peer needs 2 s or more: 15 times faster, and none slower."""
    instances = session.selected(paper.sparse_sdplib(session.options).values())
    heats = [finish(session, run_rivals(session, instance)) for instance in instances]
    return _report("Table 10's problems", heats, [heat for heat in heats if _is_large(session, heat)], 15)


def sdplib_large(session: Session) -> Report:
    """The other SDPLIB problems on which it needs 2 s or more: 4 times faster, and none slower."""
    instances = [instance for instance in _sdplib(session) if instance.label not in published.table(10)]
    heats = [run_rivals(session, instance) for instance in instances]
    large = [finish(session, heat) for heat in heats if _is_large(session, heat)]
    report = _report("The other large problems of SDPLIB", large, large, 4)
    if unsolved := [heat.instance.label for heat in heats if heat.rivals and heat.best is None]:
        report.notes.append(f"Left out, as no peer reaches 1e-6: {', '.join(unsolved)}.")
    return report


def sdplib_small(session: Session) -> Report:
    """SDPLIB problems on which it needs 0.1 to 2 s: none is slower to read and solve."""
    heats = [run_rivals(session, instance, cap=LARGE) for instance in _sdplib(session)]
    small = [finish(session, heat, "working_seconds") for heat in heats if _is_small(session, heat)]
    report = _report("The small problems of SDPLIB", small, small, 1)
    report.notes.append("Here our time, and a Python peer's, is that of reading and solving, without start-up.")
    return report


def rs(session: Session) -> Report:
    """The rs problems: 5 times faster than DSDP."""
    instances = session.selected(paper.nonchordal(session.options).values())
    heats = [finish(session, run_rivals(session, instance, ["dsdp"])) for instance in instances]
    report = _report("The rs problems", heats, [heat for heat in heats if heat.best], 5, least_each=5)
    report.notes.append("Here the best peer is always DSDP.")
    return report


def order1600(session: Session) -> Report:
    """A band and a matrix norm problem of order 1,600: each 100 times faster than the best peer."""
    toys = [band(24, 6, 2), paper.norm(16, 3, 4)]
    instances = session.selected(toys if session.options.quick else [band(1600, 100, 5), paper.norm(1590, 10, 100)])
    heats = [finish(session, run_rivals(session, instance)) for instance in instances]
    checks = [
        Check(f"speed-up on {heat.instance.label}", mean_speedup([heat] if heat.best else []), 100, None, _capped(heat))
        for heat in heats
    ]
    return Report("Race: band and matrix norm at order 1,600", [NOTE], _tables(heats, heats), checks)


def _sdplib(session: Session) -> list[Instance]:
    """The feasible problems."""
    options = session.options
    if options.quick:
        return session.selected([band(24, 6, 2), paper.norm(16, 3, 4)])
    return session.selected(from_sdplib(options, e.name) for e in sdplib.catalogue().values() if e.status == "optimal")


def _is_large(session: Session, heat: Heat) -> bool:
    return heat.best is not None and (session.options.quick or heat.best.seconds >= LARGE)


def _is_small(session: Session, heat: Heat) -> bool:
    best = heat.best
    return best is not None and best.solved and (session.options.quick or SMALL <= best.seconds < LARGE)


def _capped(heat: Heat) -> bool:
    return heat.best is not None and heat.best.status == TIME_CAP


def _report(title: str, heats: list[Heat], counted: list[Heat], mean: float, least_each: float = 1) -> Report:
    what = f"speed-up, geometric mean of {len(counted)}"
    checks = [Check(what, mean_speedup(counted), least=mean, lower_bound=any(map(_capped, counted)))]
    worst = sorted(counted, key=lambda heat: heat.speedup)[:1]
    what = ", ".join(["least speed-up", *(heat.instance.label for heat in worst)])
    checks.append(Check(what, mean_speedup(worst), least=least_each, lower_bound=any(map(_capped, worst))))
    return Report(f"Race: {title}", [NOTE], _tables(heats, counted), checks, profile(title, heats))


def _tables(heats: list[Heat], counted: list[Heat]) -> list[Table]:
    peers = sorted({name for heat in heats for name in heat.rivals})
    peers += dict.fromkeys(name for heat in heats for name in heat.others)
    return [_times(heats, counted, peers), _details(heats), _means(heats, peers), _losses(heats)]


def _times(heats: list[Heat], counted: list[Heat], peers: Sequence[str]) -> Table:
    def row(heat: Heat) -> list[str]:
        bound = "> " if _capped(heat) and heat.speedup > 0 else ""
        times = heat.text(heat.ours), *(heat.text(heat.peers[name]) for name in peers)
        return [heat.instance.label, *times, bound + figure(heat.speedup or None), "yes" if heat in counted else "no"]

    return Table("Times", ["Problem", "default", *peers, "Speed-up", "In the target"], [row(heat) for heat in heats])


def _details(heats: list[Heat]) -> Table:
    def figures(run: Run | None) -> list[object]:
        return [run.iterations or ABSENT, scientific(run.error), size(run.peak_bytes)] if run else [ABSENT] * 3

    rows = [
        [heat.instance.label, *figures(heat.ours), heat.best.solver if heat.best else ABSENT, *figures(heat.best)]
        for heat in heats
    ]
    columns = ["Our iterations", "Our error", "Our memory", "Best peer", "Its iterations", "Its error", "Its memory"]
    return Table("Iterations, errors and memory", ["Problem", *columns], rows)


def _means(heats: list[Heat], peers: Sequence[str]) -> Table:
    rows = []
    for name in peers:
        ours_solved = [(heat, heat.peers[name]) for heat in heats if heat.our_seconds < math.inf]
        exact = [heat.counted_seconds(run) / heat.our_seconds for heat, run in ours_solved if run.solved]
        bounds = [run.seconds / heat.our_seconds for heat, run in ours_solved if run.status == TIME_CAP]
        mean = statistics.geometric_mean(exact + bounds) if exact or bounds else None
        rows.append([name, len(exact), len(bounds), ("> " if bounds else "") + figure(mean)])
    return Table("Against each peer", ["Peer", "Both solved", "Peer stopped", "Speed-up, geometric mean"], rows)


def _losses(heats: list[Heat]) -> Table:
    rows = [
        [heat.instance.label, run.solver, heat.text(run), _margin(heat, run)] for heat in heats for run in heat.winners
    ]
    return Table("Every loss", ["Problem", "To", "Its time", "Ours"], rows)


def _margin(heat: Heat, winner: Run) -> str:
    if heat.ours and not heat.ours.solved:
        return shortfall(heat.ours)
    return f"{figure(heat.our_seconds)}, {figure(heat.our_seconds / heat.counted_seconds(winner))} times as long"
