"""What a solve would begin with, and what it would weigh, without solving."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from smcp.driver.budget import Budget
from smcp.driver.conditions import has_rivals
from smcp.driver.plan import Plan
from smcp.errors import InputError

if TYPE_CHECKING:
    from smcp.presolve.symmetry.finding import Finding

CURIOUS = 10.0  # to say what symmetry there is, we search as for a solve of this much work, even if it is less
RIVALS = "low-rank", "splitting"
INTERIOR_KEYS = "kkt", "kkt_fallback", "kkt_options", "conversion", "scalar_blocks", "dense_blocks", "chordal_blocks"


def _rivals(plan: Plan) -> list[Plan]:
    return [replace(plan, algorithm=name) for name in RIVALS] if plan.is_free else []


def _in_order(plan: Plan, rivals: list[Plan]) -> list[Plan]:
    """The plans that would run, by their estimates."""
    is_refused = bool(plan.cost.obstacle)
    able = [rival for rival in rivals if not rival.cost.obstacle] if has_rivals(plan, is_refused) else []
    if is_refused:
        return sorted(able, key=lambda each: each.cost.work)
    left = Budget(plan.settings, 0.0).left_for_rivals
    able = [rival for rival in able if rival.cost.iterations <= left]
    return sorted([plan, *able], key=lambda each: each.cost.work)


def _least_work(plan: Plan) -> float:
    return min((each.cost.work for each in _in_order(plan, _rivals(plan))), default=math.inf)


def with_symmetry(plan: Plan) -> tuple[Plan, "Finding | None"]:
    """The plan for the smaller problem if, by the estimates, a solve would find and prefer it; and what was found."""
    if not plan.seeks_symmetry:
        return plan, None
    search = plan.search()
    if search.within(CURIOUS) is None and search.has_ended:
        return plan, None
    work = _least_work(plan)
    if (step := search.within(work)) is None:
        return plan, None
    reduced = replace(plan, symmetry=search)
    return reduced if search.highest_price <= work and _least_work(reduced) < work else plan, step.finding


def check_fits(plan: Plan) -> None:
    """Refuse a problem that no method can take."""
    if plan.cost.obstacle and _least_work(with_symmetry(plan)[0]) == math.inf:
        raise InputError(plan.cost.obstacle)


def summary(plan: Plan) -> dict[str, Any]:
    """In plain values, as `smcp info --json` prints it."""
    rivals = _rivals(plan)
    first, *later = _in_order(plan, rivals) or [plan]
    if first.reduction.certificate is not None:
        return {"presolve": first.notes, "method": "presolve"}
    if first.cost.work == math.inf:  # there is no room even to lay it out
        raise InputError(first.cost.obstacle)
    weighed = [each for each in (*rivals, plan) if each.cost.work < math.inf and each.reduction.certificate is None]
    decided: dict[str, Any] = dict.fromkeys(INTERIOR_KEYS)
    estimates = {}
    for each in weighed:
        decided |= each.method.summary()
        estimates[each.method.name] = {"seconds": each.cost.work, "memory_bytes": int(each.cost.memory)}
    return decided | {
        "presolve": first.notes,
        "method": first.method.name,
        "then": [each.method.name for each in later if each.reduction.certificate is None],
        "methods": estimates,
        "memory_bytes": int(first.cost.memory),
    }
