"""Facial reduction, on either side, by a combination of the constraints that is semidefinite though none of them is.

P X P = X, V'XV = 0, Xv = 0 and A X = b x' are such, and so is a singular principal submatrix that is given in full.
"""

from smcp.algebra.filling import whole
from smcp.presolve.effort import first_order_seconds, interior_seconds
from smcp.presolve.hidden.multiplier import confine_multiplier
from smcp.presolve.hidden.ranges import range_of
from smcp.presolve.hidden.search import find_exposure
from smcp.presolve.hidden.slack import confine_slack, drop_pivots
from smcp.presolve.reduction import Outcome, counted, nouns
from smcp.presolve.restriction import too_large_to_fill
from smcp.problem import Problem

SMALLEST = 100  # variables, equalities and indices. With fewer, the share below does not pay for one projection
SHARE = 0.015  # of the work of a solve, for a search that shows no promise
DEARER = 2  # an iteration on the face may cost so many times more, as those without an interior are that many more


def remove_hidden_face(problem: Problem) -> Outcome:
    cones = problem.cones
    if not cones.order or len(problem.c) + len(problem.b) + cones.order < SMALLEST:
        return None
    if too_large_to_fill(cones).any():
        return None
    seconds = interior_seconds(problem)
    found = find_exposure(problem, SHARE * min(seconds, first_order_seconds(problem)), seconds, sides=(True, False))
    if found is None or (exposed := range_of(whole(cones), found.matrix, problem.embedded)) is None:
        return None
    constraints = nouns(problem)[found.of_slack][1] if len(found.coefficients) else "data"
    note = f"removed a face of {counted(exposed.dimension, 'dimension')} exposed by the {constraints} together"
    if not found.of_slack:
        step = confine_multiplier(problem, exposed, found.coefficients, note, seconds)
    elif found.is_identity:
        return drop_pivots(problem, exposed, note)
    else:
        step = confine_slack(problem, exposed, found.coefficients, note, seconds)
    return step if step is not None and interior_seconds(step.problem) < DEARER * seconds else None
