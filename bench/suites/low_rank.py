"""Low rank with other constraints than a diagonal: pose graphs, matrix completion, and bounds on every entry."""

import math
import statistics

from bench import duels
from bench.formatting import figure
from bench.instances import Instance, named
from bench.options import GB, TOLERANCE
from bench.report import Check, Report, Table
from bench.runs import TIME_CAP, Run
from bench.session import Session
from bench.solvers import cvxpy_models
from bench.solvers.cvxpy_models import InCvxpy, ReleasedInCvxpy
from bench.solvers.low_rank import Completer, CompletionDpotrf, StiefelTrial

LOOSE = 1e-5  # the tolerance of the largest completion, and of the assignments
FACTORS = "incoherent", "gaussian"  # of a planted matrix


def poses(session: Session) -> Report:
    """Pose graphs as SDPA files: all optimal, and four times faster than a NumPy trial."""
    fought = duels.duels(session, named(session.options, "poses", ["*"]), [StiefelTrial("trial")])
    ratios = [_speedup(duel.ours, run) for duel in fought for run in duel.theirs.values() if run.solve_seconds]
    mean = statistics.geometric_mean(ratios) if ratios else None
    checks = [_all_optimal(fought), Check(f"speed-up over the trial, geometric mean of {len(ratios)}", mean, least=4)]
    note = "The mean counts the trial's time even where its gap stays above 1e-6."
    return Report("Pose graphs", [duels.NOTE, note], [duels.table("Times", fought)], checks)


def completion(session: Session) -> Report:
    """Matrix completion at rank 3: order 2,000 against one dpotrf, and order 20,000 in 2 GB."""
    order, large_order = (20, 24) if session.options.quick else (2000, 20_000)
    seeds = [] if session.options.quick else [1, 2, 3]
    ours = Completer("default")
    small = [_planted(order, form, factors, 0, TOLERANCE) for factors in FACTORS for form in ("model", "sdp")]
    small += [_planted(order, "model", factors, seed, TOLERANCE) for factors in FACTORS for seed in seeds]
    timed = duels.duels(session, small, ours=ours)
    large = duels.duels(session, [_planted(large_order, "model", factors, 0, LOOSE) for factors in FACTORS], ours=ours)
    checks = [duels.count("optimal and planted", [duel.ours.status == "optimal" for duel in timed + large])]
    for duel in timed:
        dense = session.timed(timed[0].instance, CompletionDpotrf("dpotrf")).timings.get("dpotrf", math.nan)
        checks.append(Check(f"{duel.instance.label} over dpotrf", _seconds(duel.ours) / dense, most=15))
    checks += [Check(f"{duel.instance.label}, peak GB", duel.ours.peak_bytes / GB, most=2) for duel in large]
    note = "Six observations for each degree of freedom. Seconds include building the problem; the largest is at 1e-5."
    return Report("Matrix completion", [note], [duels.table("Solves", timed + large)], checks)


def bounds(session: Session) -> Report:
    """Relaxations with X >= 0 in CVXPY: communities against SCS, and assignments at 1e-5 against the release."""
    order, sizes = (12, [3]) if session.options.quick else (1000, [12, 15])
    if not cvxpy_models.is_available():
        return Report("Bounds on every entry", ["CVXPY is not installed."])
    groups = duels.duels(session, [cvxpy_models.instance("communities", order)], [InCvxpy("scs")], InCvxpy("smcp"))
    instances = [cvxpy_models.instance("assignment", size) for size in sizes]
    assignments = duels.duels(session, instances, [ReleasedInCvxpy(LOOSE)], InCvxpy("smcp", LOOSE))
    checks = [_all_optimal(groups + assignments)]
    rows = []
    for fought, peer, least in ((groups, "scs", 5), (assignments, "released", 4)):
        for duel in fought:
            run = duel.theirs.get(peer)
            unfinished = run is not None and run.status != "optimal"
            has_a_time = run is not None and (run.status == TIME_CAP or run.solve_seconds is not None)
            ratio = _speedup(duel.ours, run) if run and has_a_time else None
            checks.append(Check(f"{duel.instance.label}, speed-up over {peer}", ratio, least, lower_bound=unfinished))
            rows += [[duel.instance.label, peer, run.status, figure(run.solver_seconds)]] if run else []
    tables = [
        duels.table("Ours", [duels.Duel(duel.instance, duel.ours, {}) for duel in groups + assignments]),
        Table("Peers", ["Problem", "Peer", "Status", "Seconds"], rows),
    ]
    note = f"Seconds of the solve alone. A peer is stopped after {duels.PEER_SECONDS:g} s, and then counts as that."
    note += " One that gives up sooner counts as the time that it took."
    return Report("Bounds on every entry", [note], tables, checks)


def _planted(order: int, form: str, factors: str, seed: int, tol: float) -> Instance:
    recipe = {"order": order, "form": form, "factors": factors, "seed": seed, "tol": tol}
    return Instance(f"completion/{form}({order}, {factors}, {seed})", None, recipe, in_memory=True)


def _seconds(ours: Run) -> float:
    """NaN if we fell short."""
    return ours.solver_seconds if ours.status == "optimal" else math.nan


def _speedup(ours: Run, theirs: Run) -> float:
    return theirs.solver_seconds / _seconds(ours)


def _all_optimal(fought: list[duels.Duel]) -> Check:
    return duels.count("optimal", [duel.ours.status == "optimal" for duel in fought])
