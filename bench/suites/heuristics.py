"""What each heuristic is worth: the iterations and the failures with it switched off."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from fnmatch import fnmatchcase
from functools import partial
from itertools import product
from unittest.mock import patch

import smcp
from bench.instances import band, collection
from bench.planted import CONES, Planted
from bench.report import Report, Table
from bench.session import Session

SELF_DUAL = "smcp.methods.self_dual.parameters."
SWITCHES: dict[str, dict[str, object]] = {
    "none": {},
    "Ruiz's scaling": {"smcp.scaling.equilibration.PASSES": 0},
    "the first multiplier's margin": {"smcp.scaling.equilibration.MULTIPLIER_MARGIN": 1},
    "the smaller chordal slack": {SELF_DUAL + "CHORDAL_SLACK": 1},
    "the start from the constraints' shape": {SELF_DUAL + "WORST_SHAPE": 0},
    "holding tau fixed": {SELF_DUAL + "STEADY_TAU": 0},
    "giving up a crawl": {SELF_DUAL + "CRAWLS": math.inf},
    "polishing": {SELF_DUAL + "POLISHING": False},
    "further correctors": {SELF_DUAL + "ENOUGH": 0, SELF_DUAL + "CHEAP_ENOUGH": 0, SELF_DUAL + "ROUGH_ENOUGH": (0, 0)},
    "the chordal correctors' budget": {SELF_DUAL + "ROUGH_SOLVES": 1},
    "a corrector's second weight": {SELF_DUAL + "MORE": 1, SELF_DUAL + "LESS": 1},
    "further rounds of means": {"smcp.cones.semidefinite.MEANS": 2},
    "the second-order term nearer the slack": {"smcp.cones.semidefinite.LYAPUNOV": 0},
}
PROBLEMS = (
    *("arch[08]", "control[1-3]", "gpp124-*", "hinf*", "inf*", "maxG11", "mcp124-*", "qap[57]", "ss30", "theta1"),
    *("truss*", "equalG11", "gpp250-1", "kocvara_*", "loraine*", "scipsdp_[gp]*"),
)
SEEDS = 8


def heuristics(session: Session) -> Report:
    """Iterations and failures with each heuristic of the self-dual method switched off in turn."""
    solves, rows, usual = _solves(session), [], dict[str, smcp.Result]()
    for switch, values in SWITCHES.items() if solves else ():
        with ExitStack() as patches:
            for name, value in values.items():
                patches.enter_context(patch(name, value))
            results = {name: solve(threads=1) for name, solve in solves.items()}
        usual = usual or results
        lost = [name for name in results if _failed(results[name]) and not _failed(usual[name])]
        won = [name for name in results if _failed(usual[name]) and not _failed(results[name])]
        most = max(results, key=lambda name: results[name].iterations - usual[name].iterations)
        change = f"{most}: {usual[most].iterations} to {results[most].iterations}" if values else ""
        rows.append(
            [switch, sum(result.iterations for result in results.values()), change, " ".join(lost), " ".join(won)]
        )
        session.say(f"{switch}: {rows[-1][1]} iterations")
    table = Table(f"{len(solves)} problems", ["Switched off", "Iterations", "Most missed on", "Lost", "Won"], rows)
    return Report("Heuristics", [], [table])


def _failed(result: smcp.Result) -> bool:
    return result.status not in ("optimal", "primal_infeasible", "dual_infeasible")


def _solves(session: Session) -> dict[str, Callable[..., smcp.Result]]:
    options = session.options
    if options.quick:
        return {each.label: partial(smcp.solve, each.problem()) for each in session.selected([band(24, 6, 2)])}
    files = [*collection(options, "sdplib"), *collection(options, "wild")]
    chosen = [file for file in files if any(fnmatchcase(file.label, glob) for glob in PROBLEMS)]
    solves: dict[str, Callable[..., smcp.Result]] = {
        each.label: partial(smcp.solve, each.problem()) for each in session.selected([*chosen, band(5000, 10, 5)])
    }
    for kind, cones, seed in product(("degenerate", "infeasible", "unbounded"), CONES, range(SEEDS)):
        solves[f"{kind}-{cones}-{seed}"] = partial(Planted(kind, cones, seed).solve, method="chordal")
    return solves
