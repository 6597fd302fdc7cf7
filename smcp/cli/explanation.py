"""A plan's summary in words: what was chosen, and why."""

import textwrap
from collections.abc import Iterator
from typing import Any

from smcp.cli.printing import Row, duration
from smcp.driver.scheduler import SHARE
from smcp.driver.summary import RIVALS
from smcp.methods.blocks.partition import DISSECTION_SECONDS, SMALLEST_CHORDAL
from smcp.presolve.symmetry.finding import Finding
from smcp.runtime.memory import in_units
from smcp.settings import Settings

TEXT_WIDTH = 78

METHODS = {
    "symmetric": "self-dual, with Nesterov-Todd scaling",
    "chordal": "self-dual, with chordal cones",
    "conversion": "self-dual, with Nesterov-Todd scaling on the cliques of the dual problem",
    "low-rank": "X = V V', with the slack proved semidefinite at the end",
    "splitting": "Douglas-Rachford splitting, with Newton steps where that crawls",
    "barrier": "feasible-start path following, with Phase I",
}
KKT_SOLVERS = {
    "cholesky": "Cholesky factorisation of the Schur complement",
    "qr": "QR factorisation of the scaled constraints",
    "sparse": "sparse LDL' factorisation of the KKT matrix",
}


def explain(plan: dict[str, Any], settings: Settings, available_bytes: float) -> Iterator[Row]:
    yield from _topic("presolve", *plan["presolve"] or ["finds nothing to remove" if settings.presolve else "off"])
    if plan["method"] == "presolve":
        yield from _topic("method", "none: presolve has found a certificate of infeasibility")
        return
    yield from _topic("method", f"{plan['method']}: {METHODS[plan['method']]}")
    if len(plan["methods"]) > 1:
        estimates = (_estimate(name, **cost, of="a solve") for name, cost in plan["methods"].items())
        yield from _topic("method estimates", *estimates, _why_method(plan))
    if plan["method"] in RIVALS:
        yield from _topic("structure", _structure(plan))
    else:
        yield from _interior(plan, settings)
    yield from _topic("memory", _memory(plan["memory_bytes"], available_bytes))


def explain_symmetry(finding: Finding | None, is_used: bool, settings: Settings) -> Iterator[Row]:
    if finding is None:
        is_sought = settings.symmetry and settings.presolve
        yield from _topic("symmetry", "none found, in a search that is short beside the solve" if is_sought else "off")
    elif is_used:
        yield from _topic("symmetry", *finding.changes, "The plan below is for the smaller problem.")
    else:
        unused = "The solve is estimated to be faster without it, and turns to it only if that proves wrong."
        yield from _topic("symmetry", *finding.changes, unused)


def _why_method(plan: dict[str, Any]) -> str:
    if not plan["then"]:
        return "No other method is tried." if plan["method"] not in RIVALS else "No other method fits in memory."
    others = " and ".join(plan["then"])
    return f"The least estimate leads, until progress favours another. 1/{SHARE} as much work goes to {others}."


def _structure(plan: dict[str, Any]) -> str:
    if plan["method"] == "splitting":
        own = plan["splitting"]
        return f"{own['blocks']:,} {'cliques' if own['cliques'] else 'dense blocks'} of order up to {own['largest']:,}"
    own = plan["low_rank"]
    how = "over-relaxation" if own["sweeps"] else "trust regions"
    counts = f"{own['spheres']:,} constraints are held exactly, and {own['other_constraints']:,} by multipliers"
    return f"{counts}; {how}, from rank {own['first_rank']}"


def _interior(plan: dict[str, Any], settings: Settings) -> Iterator[Row]:
    if plan["conversion"]:
        yield from _topic("conversion", *_conversion(plan["conversion"], settings))
    elif settings.method == "conversion":
        yield from _topic("conversion", "No component of a block is sparse, so there is nothing to convert.")
    if plan["method"] != "conversion" and (components := _components(plan)):
        yield from _topic("components", components, _why_dense_or_chordal(plan["block_seconds"], settings))
    if plan["chordal_blocks"]["count"]:
        yield from _topic("ordering", *_ordering(plan["chordal_blocks"], settings))
    yield from _topic("KKT solver", f"{plan['kkt']}: {KKT_SOLVERS[plan['kkt']]}", *_why_kkt(plan, settings))
    yield from _topic("KKT estimates", *(_estimate(name, **option) for name, option in plan["kkt_options"].items()))
    yield from _topic("Schur complement", *(f"{cone} cones: {how}" for cone, how in plan["schur"].items()))


def _topic(label: str, *paragraphs: str) -> Iterator[Row]:
    lines = (line for paragraph in paragraphs for line in textwrap.wrap(paragraph, TEXT_WIDTH))
    for number, line in enumerate(lines):
        yield "" if number else f"  {label}", line


def _conversion(conversion: dict[str, Any], settings: Settings) -> Iterator[str]:
    cliques = f"{conversion['cliques']:,} cliques of order up to {conversion['largest_clique']:,}"
    if conversion["chosen"]:
        merging = "merged where that saves time" if settings.merge else "not merged"
        yield f"{cliques}, by {conversion['ordering']}, {merging}"
    else:
        yield f"not made: it would have {cliques}"
    if conversion["spanning"]:
        yield f"Up to {conversion['spanning']:,} constraints span a separator."
    cost = f"An iteration is estimated at {duration(conversion['seconds'])}{'' if conversion['chosen'] else ' or more'}"
    if conversion["direct_seconds"] is None:
        yield f"Set by --method. {cost}."
        return
    yield f"{cost} with conversion and {duration(conversion['direct_seconds'])} without."
    if not conversion["chosen"] and conversion["seconds"] < conversion["direct_seconds"]:
        yield f"It would need {in_units(conversion['memory_bytes'])}, which is more than there is."


def _components(plan: dict[str, Any]) -> str:
    chordal, dense, scalars = plan["chordal_blocks"], plan["dense_blocks"], plan["scalar_blocks"]
    kinds = [
        (chordal["count"], f"chordal, of order {chordal['order']:,} in all"),
        (dense["count"], f"dense, of order up to {dense['largest']:,}"),
        (scalars, "scalar"),
    ]
    return "; ".join(f"{count:,} {kind}" for count, kind in kinds if count)


def _why_dense_or_chordal(seconds: dict[str, float], settings: Settings) -> str:
    if settings.precision == "extended":
        return "--precision extended makes every connected component of a block dense."
    if settings.method == "symmetric":
        return "--method symmetric makes every connected component of a block dense."
    if not seconds["dense"]:
        large = f" and has order {SMALLEST_CHORDAL} or more" if settings.method == "auto" else ""
        return f"No component is sparse{large}, so a chordal cone would save nothing."
    if settings.method == "auto":
        rule = "Each sparse component gets the cheaper kind of cone, if the saving outweighs a few more iterations."
    else:
        rule = f"--method {settings.method} makes every sparse component chordal."
    costs = f"{duration(seconds['chordal'])} if all are chordal and {duration(seconds['dense'])} if all are dense"
    return f"{rule} An iteration on them is estimated at {costs}."


def _ordering(chordal: dict[str, Any], settings: Settings) -> Iterator[str]:
    merging = "cliques merged where that saves time" if settings.merge else "cliques not merged"
    yield f"{chordal['ordering']}, {merging}"
    if not chordal["fill"]:
        yield "The pattern is chordal already, so it gets no fill."
    elif settings.ordering != "auto":
        yield "Set by --ordering."
    elif chordal["ordering"] == "metis":
        yield "Nested dissection gives a lower estimated time than AMD."
    else:
        yield (
            "AMD is the default. Nested dissection is tried against it where pymetis is installed and an iteration "
            f"is estimated at over {duration(DISSECTION_SECONDS)}."
        )


def _why_kkt(plan: dict[str, Any], settings: Settings) -> Iterator[str]:
    if settings.precision == "extended":
        yield "Set by --precision extended, which factors it in double-double arithmetic."
        return
    if settings.kkt != "auto":
        yield "Set by --kkt, for every iteration."
        return
    if "sparse" in plan["kkt_options"]:
        choice = "Of cholesky and sparse, it has the lower estimated time."
    else:
        choice = "The system is too small or too dense for a sparse factorisation to pay."
    if plan["kkt_fallback"]:
        yield f"{choice} If it loses accuracy, {plan['kkt_fallback']} takes over."
    else:
        yield f"{choice} The more accurate qr needs too much time or memory to stand by."


def _estimate(name: str, seconds: float, memory_bytes: int, of: str = "an iteration") -> str:
    return f"{name:<10} {duration(seconds):>10} {of} {in_units(memory_bytes):>10}"


def _memory(needed: float, available: float) -> str:
    estimate = f"about {in_units(needed)} for the solver's arrays"
    if needed > available:
        return f"{estimate}; there is only {in_units(available)}, so the solve would be refused"
    return estimate
