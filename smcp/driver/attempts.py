"""The attempts of each row of the table. A row that cannot change anything has none."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from smcp.driver.attempt import Refuting, Rival, Solving
from smcp.driver.record import Outcome
from smcp.driver.run import Run
from smcp.driver.scheduler import AFFORDABLE, Attempt, Step
from smcp.methods import registry
from smcp.presolve.reduction import Rule
from smcp.presolve.rules import balance
from smcp.presolve.rules.flat import flatten
from smcp.presolve.rules.recession import feasibility, recession
from smcp.status import STALLED, Status

Attempts = Iterator[Attempt]

SMALL_WORK = 5.0  # extended precision may take this much work, however little has been spent
COLD_RATIO = 3  # a whole solve over an end game
REBALANCINGS = 3  # each reaches 1e18 times further, so a solution can be exp(160)


def given_start(run: Run) -> Attempts:
    """It may be optimal already."""

    def check() -> None:
        record = run.record
        if record.start is not None and record.start.partial:
            verdict = record.check.verdict(record.start)
            if verdict.status == Status.OPTIMAL and not record.check.may_be_smaller(verdict.accuracy):
                record.keep(Outcome(verdict, "none"))

    yield Step(check)


def by_a_rival(name: str, run: Run) -> Attempts:
    """It is offered again if it has left its iterations to an interior-point method that then does not fit."""
    plan = replace(run.plan, algorithm=name)
    glance = registry.glance(name, plan.at_a_glance)
    yield (rival := Rival(run, plan, run.record.given_guide, glance))
    if rival.lacks_iterations and run.record.refusal is not None:
        yield Rival(run, plan, run.record.given_guide, glance)


def by_the_main_method(run: Run) -> Attempts:
    """The one that the user has named, or else the self-dual one; from the user's start, if there is one."""
    plan = run.plan
    glance = registry.glance("auto", plan.at_a_glance) if plan.is_free and plan.problem.cones.order else 0.0
    yield Solving(run, plan, run.record.given_guide, glance)


def cold(run: Run) -> Attempts:
    yield Solving(run, run.plan)


def for_a_certificate(run: Run) -> Attempts:
    """Seek one side's certificate without what slows it: a quadratic term, and the cones on whose flat faces it lies.

    Along a QP's iterates Px falls only as the root of the other residuals.
    """
    plan, record = run.plan, run.record
    units, stall = plan.units, record.stall
    for status, part in ((Status.PRIMAL_INFEASIBLE, feasibility), (Status.DUAL_INFEASIBLE, recession)):
        of_slack = status == Status.DUAL_INFEASIBLE
        parts: tuple[Rule, ...] = ()
        if record.status in STALLED and stall is not None and status in stall.suspected and stall.point is not None:
            flat = balance.lopsided(units.denoised.constraints, units.balancing, stall.point, of_slack)
            parts = (partial(flatten, chosen=flat, of_slack=of_slack),) if flat.any() else ()
        is_rough = of_slack and record.status == status and record.certificate_is_rough
        if parts or (plan.problem.P is not None and (record.status == Status.NUMERICAL_ERROR or is_rough)):
            yield Refuting(run, replace(plan, units=replace(units, parts=(*parts, part))))


def rebalanced(run: Run) -> Attempts:
    """The data does not show how large an exponential is. The iterates do, for as far as they have got."""
    units = run.plan.units
    for _ in range(REBALANCINGS):
        stall = run.record.stall
        if stall is None or stall.point is None:
            return
        exponents = balance.at_point(units.denoised.constraints, stall.point)
        if not (abs(exponents - units.balancing) >= balance.BALANCED).any():
            return
        units = replace(units, exponents=exponents)
        yield Solving(run, replace(run.plan, units=units))


def with_far_data(run: Run) -> Attempts:
    """A far bound or penalty may be active after all."""
    plan = run.plan
    for level in range(1, len(plan.units.outliers.guesses)):
        yield Solving(run, replace(plan, units=replace(plan.units, level=level)))


def with_drift(run: Run) -> Attempts:
    """The solution may grow along a chain as the scales would."""
    plan = run.plan
    yield Solving(run, replace(plan, units=replace(plan.units, drift=True)))


def by_presolve(run: Run) -> Attempts:
    """Dependent constraints that contradict one another defeat any KKT solver."""
    settings = run.plan.settings
    presolved = replace(run.plan, settings=replace(settings, presolve=True), cautious=True)
    if presolved.reduction.certificate:
        yield Solving(run, presolved)


def cautiously(run: Run) -> Attempts:
    """With no change of basis and no conversion, and with dense blocks if they are affordable."""
    plan = replace(run.plan, cautious=True)
    if plan.reduction.certificate or not (plan.cost.obstacle or plan.form in run.record.forms):
        yield Solving(run, plan)


def in_extended_precision(run: Run) -> Attempts:
    """From the best point, and then afresh, each if it is cheap beside what has been spent."""
    record = run.record
    plan = replace(run.plan, algorithm=registry.EXTENDED)
    allowed = max(AFFORDABLE * run.budget.work, SMALL_WORK)
    if record.guide is not None and plan.cost.work < allowed:
        yield Solving(run, plan, record.guide)
    if COLD_RATIO * plan.cost.work < allowed and not (record.stall and record.stall.is_at_rounding):
        yield Solving(run, plan)


def by_the_barrier(run: Run) -> Attempts:
    yield Solving(run, replace(run.plan, algorithm="barrier"))


def doubted_certificate(run: Run) -> Attempts:
    record = run.record
    if record.doubted is not None:
        yield Step(partial(record.keep, record.doubted))


def with_noise(solve: Callable[[Run], None], run: Run) -> Attempts:
    """A whole run on a problem that takes every entry for data. Its record replaces this one's."""

    def again() -> None:
        inner = run.within(run.plan.with_noise(), run.is_on_face)
        solve(inner)
        run.record = inner.record
        run.record.make_final()

    yield Step(again)
