"""Facial reduction, on either side, by a combination of the constraints that is semidefinite though none of them is.

P X P = X, V'XV = 0, Xv = 0 and A X = b x' are such, and so is a singular principal submatrix that is given in full.
"""

import numpy as np

from smcp.algebra.filling import whole
from smcp.presolve.effort import first_order_seconds, interior_seconds
from smcp.presolve.hidden.multiplier import confine_multiplier
from smcp.presolve.hidden.ranges import range_of
from smcp.presolve.hidden.search import find_exposure
from smcp.presolve.hidden.slack import confine_slack, drop_pivots
from smcp.presolve.hidden.subspaces import homogeneous
from smcp.presolve.reduction import Outcome, Reduction, Step, counted
from smcp.presolve.restriction import too_large_to_fill
from smcp.presolve.rules.dependent import drop_dependent_equalities
from smcp.presolve.rules.dualise import may_hold_matrix_variables
from smcp.presolve.rules.elimination import eliminate_equalities
from smcp.presolve.rules.empty import drop_empty
from smcp.problem import Problem

SMALLEST = 100  # variables, equalities and indices. With fewer, the share below does not pay for one projection
SHARE, LIKELY_SHARE = 0.01, 0.15  # of the work of a solve, for a search that shows no promise: see `_prospects`
CONFINING = 0.25  # homogeneous equalities for each index of the blocks, not all of which need be confined
LARGE = 0.1  # of the indices, in one block. Among many small blocks, homogeneous equalities only tie them together
DEARER = 2  # an iteration on the face may cost so many times more, as those without an interior are that many more


def remove_implied_face(problem: Problem) -> Outcome:
    """Only one that the equalities imply without the cone. Its undoing costs no digits, so it may follow another."""
    return remove_hidden_face(problem, only_implied=True)


def remove_hidden_face(problem: Problem, only_implied: bool = False) -> Outcome:
    cones = problem.cones
    if not cones.order or len(problem.c) + len(problem.b) + cones.order < SMALLEST:
        return None
    if too_large_to_fill(cones).any():
        return None
    seconds = interior_seconds(problem)
    share, sides = _prospects(problem)
    found = find_exposure(problem, share * min(seconds, first_order_seconds(problem)), seconds, sides)
    if found is None or (only_implied and not found.is_implied):
        return None
    if (exposed := range_of(whole(cones), found.matrix, problem.embedded)) is None:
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
    if not is_exact and interior_seconds(reduction.problem) > DEARER * seconds:
        return None
    return Step(reduction.problem, reduction.undo, "; ".join(reduction.notes), exact=is_exact, carry=reduction.carry)


def _prospects(problem: Problem) -> tuple[float, tuple[bool, ...]]:
    """The search's share of the work, and whether each side to be searched is the slack's.

    A model confines a matrix variable by about as many homogeneous equalities as it has rows, or more. And where the
    equalities bind such a variable, a face of the other side would let it grow without end at no cost, which is rare.
    """
    bound = (not problem.standard,)
    cones = problem.cones
    has_large_block = cones.semidefinite.max() >= LARGE * cones.order
    if has_large_block and np.count_nonzero(homogeneous(problem, not problem.standard)) >= CONFINING * cones.order:
        return LIKELY_SHARE, bound
    if len(problem.b) and not problem.standard and may_hold_matrix_variables(problem):
        return SHARE, bound
    return SHARE, (True, False)
