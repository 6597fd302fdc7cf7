"""Problems of Hans Mittelmann's sparse SDP benchmark and its neighbours."""

import math
import statistics

from bench import duels
from bench.duels import PEER_SECONDS, Duel
from bench.formatting import cell, figure, scientific
from bench.instances import band, named
from bench.options import ACCEPTED_ERROR
from bench.report import Check, Report, Table
from bench.runs import Run
from bench.session import Session
from bench.solvers import SOLVERS
from bench.solvers.ours import Ours
from bench.suites.accuracy import Verdict

SHIFT = 10.0
TEN_MINUTES = 600.0
STRUCTURES = ("buck4", "buck5", "shmup4", "trto4", "vibra2", "vibra5")
IN_BOTH_CONES = ("vibra2", "trto4", "buck4")  # small enough for dense blocks


def mittelmann(session: Session) -> Report:
    """Our default against CSDP and SDPA, in Mittelmann's shifted geometric mean and in the plain one."""
    peers, fought = session.solvers(["csdp", "sdpa"], others=False), []
    for instance in session.selected(named(session.options, "mittelmann", "*")):
        theirs = {peer.name: session.timed(instance, peer, PEER_SECONDS) for peer in peers}
        fought.append(Duel(instance, session.judged(instance, SOLVERS["default"]), theirs))
    runs = {"default": [duel.ours for duel in fought]} | {
        p.name: [duel.theirs[p.name] for duel in fought] for p in peers
    }
    rows = [[name, sum(run.solved for run in own), figure(_shifted_mean(own))] for name, own in runs.items() if own]
    finished = [Duel(d.instance, d.ours, {"csdp": run}) for d in fought if (run := d.theirs.get("csdp")) and run.solved]
    checks = [
        duels.count("within 1e-6", [Verdict(duel.ours).within(ACCEPTED_ERROR) for duel in fought], 29),
        duels.mean_speedup("speed-up where CSDP finishes", finished, 6),
    ]
    note = (
        f"The shifted mean (shift {SHIFT:g} s) is of whole processes, and counts a failure as the cap. Ours include "
        "writing the solution where the referee can score it, and then its error decides what is within 1e-6."
    )
    tables = [duels.table("Times", fought), Table("Means", ["Solver", "Within 1e-6", "Shifted geometric mean"], rows)]
    return Report("Mittelmann's problems", [duels.NOTE, note, _at_any_error(fought)], tables, checks)


def mittelmann_release(session: Session) -> Report:
    """All but one `optimal` within ten minutes each, and 2.5 times faster than the earlier release."""
    fought = duels.duels(session, named(session.options, "mittelmann", "*"), [SOLVERS["released"]])
    in_time = [duel.ours.status == "optimal" and duel.ours.seconds <= TEN_MINUTES for duel in fought]
    checks = [
        duels.count("optimal within ten minutes", in_time, len(fought) - 1),
        duels.mean_speedup("speed-up where we solve it", [duel for duel in fought if duel.ours.solved], 2.5),
    ]
    return Report("Mittelmann's problems against the release", [duels.NOTE], [duels.table("Times", fought)], checks)


def _at_any_error(fought: list[Duel]) -> str:
    ended = [(duel.ours, run) for duel in fought if (run := duel.theirs.get("csdp")) and run.error < math.inf]
    if not ended:
        return ""
    mean = statistics.geometric_mean(theirs.solver_seconds / ours.solver_seconds for ours, theirs in ended)
    return f"Over the {len(ended)} on which CSDP ends with a point, however inaccurate, the speed-up is {figure(mean)}."


def _shifted_mean(runs: list[Run]) -> float:
    times = (min(run.seconds, PEER_SECONDS) if run.solved else PEER_SECONDS for run in runs)
    return statistics.geometric_mean(time + SHIFT for time in times) - SHIFT


def structural(session: Session) -> Report:
    """Kocvara's structures at 1e-6 by the referee, and chordal blocks within 1.2 times the dense ones' iterations."""
    options = session.options
    instances = session.selected(named(options, "mittelmann", STRUCTURES))
    verdicts = [Verdict(session.judged(instance, SOLVERS["default"])) for instance in instances]
    errors = [[v.run.problem, v.run.status, v.run.iterations, scientific(v.error)] for v in verdicts]
    checks, counts = [duels.count("within 1e-6", [verdict.within(ACCEPTED_ERROR) for verdict in verdicts])], []
    smaller = [*named(options, "wild", ["kocvara_*"]), *named(options, "mittelmann", IN_BOTH_CONES)]
    for instance in session.selected([band(24, 6, 2)] if options.quick else smaller):
        chordal, dense = (
            session.timed(instance, Ours(m, method=m, precision="double")) for m in ("chordal", "symmetric")
        )
        counts.append([instance.label, cell(chordal, "iterations"), cell(dense, "iterations")])
        if chordal.solved and dense.solved and chordal.iterations and dense.iterations:
            ratio = chordal.iterations / dense.iterations
            checks.append(Check(f"{instance.label}: chordal iterations over dense ones", ratio, most=1.2))
    tables = [
        Table("Errors", ["Problem", "Status", "Iterations", "Error"], errors),
        Table("Iterations", ["Problem", "Chordal", "Dense"], counts),
    ]
    return Report("Structural optimisation", [], tables, checks)
