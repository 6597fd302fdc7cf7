"""What to try, and in which order. Each attempt is made only if all before it have stalled."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from smcp.driver.choice import Budget, Choice
from smcp.driver.plan import Plan
from smcp.driver.run import Attempt, Run
from smcp.methods import registry
from smcp.methods.protocol import ROUNDED_AWAY, Candidate
from smcp.presolve.reduction import Rule
from smcp.presolve.rules import balance
from smcp.presolve.rules.flat import flatten
from smcp.presolve.rules.recession import feasibility, recession
from smcp.status import STALLED, Status

Attempts = Iterator[Attempt]

EXTENDED_RATIO, SMALL_WORK = 30, 5.0  # extended precision may take so many times the work so far, or this much
COLD_RATIO = 3  # a whole solve over an end game
REBALANCINGS = 3  # each reaches 1e18 times further, so a solution can be exp(160)


def first_order(plan: Plan, run: Run) -> Attempts:
    choice = Choice(plan)
    for cheaper in choice.first_order():
        yield Attempt(cheaper, run.guide, Budget(choice, cheaper).is_spent)


def warm(plan: Plan, run: Run) -> Attempts:
    if run.guide is not None and run.can_try(plan):
        yield Attempt(plan, run.guide)


def cold(plan: Plan, run: Run) -> Attempts:
    if run.can_try(plan):
        yield Attempt(plan)


def in_other_units(plan: Plan, run: Run) -> Attempts:
    """A far bound or penalty may be active after all, and the solution may grow along a chain as the scales would."""
    if plan.kind.rescalable and run.can_try(plan):
        for level in range(1, len(plan.units.outliers.guesses)):
            yield Attempt(replace(plan, units=replace(plan.units, level=level)))
        if plan.units.outliers.constraints.fit.drifts:
            yield Attempt(replace(plan, units=replace(plan.units, drift=True)))


def rebalanced(plan: Plan, run: Run) -> Attempts:
    """The data does not show how large an exponential is. The iterates do, for as far as they have got."""
    units = plan.units
    for _ in range(REBALANCINGS if plan.kind.rescalable and run.can_try(plan) else 0):
        if run.last_point is None:
            return
        exponents = balance.at_point(units.denoised.constraints, run.last_point)
        if not (abs(exponents - units.balancing) >= balance.BALANCED).any():
            return
        units = replace(units, exponents=exponents)
        yield Attempt(replace(plan, units=units))


def by_presolve(plan: Plan, run: Run) -> Attempts:
    """Dependent constraints that contradict one another defeat any KKT solver."""
    presolved = replace(plan, settings=replace(plan.settings, presolve=True), cautious=True)
    if not plan.settings.presolve and presolved.reduction.certificate:
        yield Attempt(presolved)


def for_a_certificate(plan: Plan, run: Run) -> Attempts:
    """Seek one side's certificate without what slows it: a quadratic term, and the cones on whose flat faces it lies.

    Along a QP's iterates Px falls only as the root of the other residuals.
    """
    units, point, suspected = plan.units, run.last_point, run.suspected
    if not plan.kind.rescalable:
        return

    def is_solved(_: int, candidate: Candidate) -> bool:
        return candidate.estimate.worst <= plan.settings.tol

    for status, part in ((Status.PRIMAL_INFEASIBLE, feasibility), (Status.DUAL_INFEASIBLE, recession)):
        of_slack = status == Status.DUAL_INFEASIBLE
        parts: tuple[Rule, ...] = ()
        if run.status in STALLED and status in suspected and point is not None:
            flat = balance.lopsided(units.denoised.constraints, units.balancing, point, of_slack)
            parts = (partial(flatten, chosen=flat, of_slack=of_slack),) if flat.any() else ()
        is_needed = run.status == Status.NUMERICAL_ERROR or (of_slack and run.ray_is_rough)
        if parts or (is_needed and plan.problem.P is not None):
            rays = replace(plan, units=replace(units, parts=(*parts, part)))
            if run.can_try(rays):
                yield Attempt(rays, gives_up=is_solved, why="there is no such certificate")


def cautiously(plan: Plan, run: Run) -> Attempts:
    cautious = replace(plan, cautious=True)
    if (
        run.can_try(plan)
        and run.can_try(cautious)
        and (cautious.method.name, cautious.notes) != (plan.method.name, plan.notes)
    ):
        yield Attempt(cautious)


def in_extended_precision(plan: Plan, run: Run) -> Attempts:
    """From the best point, and then afresh, each if it is cheap beside what has been spent."""
    settings = plan.settings
    by_choice = settings.precision == settings.kkt == "auto" and settings.client is None and plan.algorithm is None
    if not (by_choice and plan.kind is registry.method("auto") and run.best):
        return
    extended, allowed = replace(plan, algorithm=registry.extended()), max(EXTENDED_RATIO * run.work, SMALL_WORK)
    if run.guide is not None and extended.cost.work < allowed and run.can_try(extended):
        yield Attempt(extended, run.guide)
    if COLD_RATIO * extended.cost.work < allowed and run.can_try(extended) and run.reason != ROUNDED_AWAY:
        yield Attempt(replace(extended))


ATTEMPTS: tuple[tuple[Callable[[Plan, Run], Attempts], str], ...] = (
    (first_order, "of first order"),
    (warm, "from the best point"),
    (cold, "from a cold start"),
    (for_a_certificate, "for a certificate alone"),
    (rebalanced, "with the cones balanced at the last point"),
    (in_other_units, "in other units"),
    (by_presolve, "by presolve"),
    (cautiously, "with exact reductions, and dense blocks if they are affordable"),
    (in_extended_precision, "in extended precision"),
)


def attempts(plan: Plan, run: Run) -> Attempts:
    for row, how in ATTEMPTS:
        for attempt in row(plan, run):
            if run.best is not None:
                run.log.say(f"stalled, since {run.reason}: one more attempt, {how}")
            yield attempt
            if run.status not in STALLED:
                yield from for_a_certificate(plan, run) if row is not for_a_certificate else ()
                return
