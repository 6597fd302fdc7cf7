"""From an exposing matrix to the problem on its face, without the constraints that the face makes redundant."""

from smcp.algebra.filling import whole
from smcp.presolve.effort import interior_seconds
from smcp.presolve.hidden.multiplier import confine_multiplier
from smcp.presolve.hidden.ranges import range_of
from smcp.presolve.hidden.search import Exposure
from smcp.presolve.hidden.slack import confine_slack, drop_pivots
from smcp.presolve.reduction import Outcome, Reduction, Step, counted
from smcp.presolve.rules.dependent import drop_dependent_equalities
from smcp.presolve.rules.elimination import eliminate_equalities
from smcp.presolve.rules.empty import drop_empty
from smcp.problem import Problem

DEARER = 2  # an iteration on the face may cost so many times more, as those without an interior are that many more


def on_face(problem: Problem, found: Exposure, seconds: float) -> Outcome:
    """None if the face is not clear, if it does not pay, or if reaching it takes more than so many seconds."""
    exposed = range_of(whole(problem.cones), found.matrix, problem.embedded)
    if exposed is None:
        return None
    note = f"removed a face of {counted(exposed.dimension, 'dimension')} that the constraints expose together"
    start = Reduction(problem)
    if not found.of_slack:
        confined = start.then(lambda _: confine_multiplier(problem, exposed, found.coefficients, note, seconds))
    elif found.is_implied:
        confined = start.then(drop_dependent_equalities, lambda independent: drop_pivots(independent, exposed, note))
    else:
        confined = start.then(lambda _: confine_slack(problem, exposed, found.coefficients, note, seconds))
    if confined is start:
        return None
    reduction = confined.then(drop_empty, drop_dependent_equalities, eliminate_equalities)
    if reduction.proof is not None:
        return reduction.proof
    is_exact = all(step.exact for step in reduction.steps)
    if not is_exact and interior_seconds(reduction.problem) > DEARER * interior_seconds(problem):
        return None
    return Step(reduction.problem, reduction.undo, "; ".join(reduction.notes), exact=is_exact, carry=reduction.carry)
