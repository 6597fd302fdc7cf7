"""When each row of the table applies."""

from smcp.checking.verdict import NEAR
from smcp.driver.plan import Plan
from smcp.driver.run import Run
from smcp.driver.sides import are_grave
from smcp.methods import registry
from smcp.status import STALLED, Status


def is_open(run: Run) -> bool:
    """There is neither a solution nor a certificate."""
    return run.record.is_open


def has_a_start(run: Run) -> bool:
    return run.record.start is not None


def may_be_symmetric(run: Run) -> bool:
    return run.record.is_open and run.plan.seeks_symmetry


def needs_rivals(run: Run) -> bool:
    return run.record.is_open and has_rivals(run.plan, is_refused=run.record.refusal is not None)


def has_rivals(plan: Plan, is_refused: bool) -> bool:
    """Without a semidefinite block the interior-point method is the fastest, wherever it fits."""
    return plan.is_free and (plan.problem.cones.order > 0 or is_refused)


def has_stalled(run: Run) -> bool:
    """A method that has crawled to its limit on the iterations would do so again."""
    stall = run.record.stall
    return stall is not None and run.record.is_open and not stall.is_at_limit


def stalled_from_a_start(run: Run) -> bool:
    record = run.record
    return record.stall is not None and record.is_open and record.given_guide is not None


def stalled_without_presolve(run: Run) -> bool:
    return has_stalled(run) and not run.plan.settings.presolve


def may_need_other_units(run: Run) -> bool:
    """The barrier method, and a problem of operators, keep the user's."""
    return has_stalled(run) and run.plan.kind.rescalable


def may_be_infeasible(run: Run) -> bool:
    """After a stall; or a QP has a ray, which may yet be rough."""
    record = run.record
    has_ray = record.problem.P is not None and record.status == Status.DUAL_INFEASIBLE
    return (has_ray or has_stalled(run)) and run.plan.kind.rescalable


def may_grow_along_a_chain(run: Run) -> bool:
    """The scales would drift, and the solve has stalled or its value may be far smaller than the errors can show."""
    best = run.record.best
    is_optimal = best is not None and best.verdict.status == Status.OPTIMAL
    is_in_doubt = run.record.check.may_be_smaller(best.verdict.accuracy) if best and is_optimal else has_stalled(run)
    return is_in_doubt and run.plan.kind.rescalable and run.plan.units.outliers.constraints.fit.drifts


def may_lack_digits(run: Run) -> bool:
    """The interior-point method has stalled. A KKT solver that the user has named is left only to settle a doubt."""
    plan = run.plan
    if not has_stalled(run) or plan.algorithm is not None or plan.kind is not registry.method("auto"):
        return False
    may_leave_kkt = plan.settings.kkt == "auto" or run.record.doubted is not None
    return plan.settings.precision == "auto" and may_leave_kkt and plan.settings.client is None


def may_need_a_barrier(run: Run) -> bool:
    """Its iterates stay feasible, which helps on some paths. It cannot do without an interior and a solution."""
    record = run.record
    if record.stall is None or record.stall.has_run_away or record.stall.suspected or record.face is not None:
        return False
    return record.is_open and run.plan.is_free and record.status != Status.INACCURATE


def lacks_an_interior(run: Run) -> bool:
    """So gravely that an ordinary solve would be misled."""
    return run.sieved is not None and run.sieved.chain.links != () and are_grave([run.sieved])


def may_lack_interior(run: Run) -> bool:
    """After a stall; or the answer is optimal, but has a warning or an iterate that suggests so."""
    record = run.record
    if record.best is None or run.sieved is None or lacks_an_interior(run):
        return False
    if record.status == Status.ITERATION_LIMIT:
        return not run.plan.kind.first_order
    if record.status != Status.OPTIMAL:
        return record.status in STALLED
    if run.sieved.chain.depth:
        return True
    if record.solved_by is None:
        return False
    return bool(record.best.remark) or record.best.verdict.accuracy.is_huge or any(record.solved_by.may_lack_interior())


def has_only_a_ray(run: Run) -> bool:
    """Nothing has come near a solution, and the user has not forbidden the precision that might."""
    record = run.record
    if record.doubted is None or run.plan.settings.precision == "double":
        return False
    return record.is_open and record.least_error > NEAR


def rests_on_noise(run: Run) -> bool:
    """The outcome is a certificate only because something was set aside."""
    return bool(run.record.note) and run.record.certificate_is_rough
