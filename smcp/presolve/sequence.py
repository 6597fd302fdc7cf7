"""The order in which the reductions are tried."""

from smcp.presolve.reduction import Reduction
from smcp.presolve.rules.definitions import substitute_defined
from smcp.presolve.rules.dependent import drop_dependent_equalities, drop_dependent_variables
from smcp.presolve.rules.dualise import dualise
from smcp.presolve.rules.elimination import thin_crowded_block
from smcp.presolve.rules.empty import drop_empty
from smcp.presolve.rules.faces import remove_face
from smcp.presolve.rules.hidden import remove_hidden_face, remove_implied_face
from smcp.presolve.rules.opposite import join_opposite_rows
from smcp.presolve.rules.rank_one import thin_rank_one
from smcp.presolve.rules.split import join_split_variables
from smcp.presolve.rules.transposes import join_symmetric_entries
from smcp.problem import Problem

# Joining can leave a variable that appears nowhere, and the search for dependencies expects none.
TIDYING = (join_opposite_rows, join_split_variables, drop_empty)


def presolve(problem: Problem | Reduction, faces: bool = True, dual: bool = True) -> Reduction:
    """Reduce a problem. If no rule applies, the reduced problem is the same object.

    If `dual` allows, it may be the dual of the problem given: see `Reduction.dualised`.

    `faces` switches the changes of basis, whose undoing is not exact. Facial reduction is made once
    only: each round would take the square root of the accuracy that the slack can be given on the way back.
    """
    reduction = in_plain_form(Reduction(problem) if isinstance(problem, Problem) else problem, dual)
    if faces and (exposed := reduction.then(remove_face)) is not reduction:
        reduction = exposed.then(*TIDYING, remove_implied_face)
    elif faces:
        reduction = reduction.then(remove_hidden_face)
    if faces:
        reduction = reduction.then(thin_rank_one)
    reduction = reduction.then(drop_dependent_variables, drop_dependent_equalities)
    if faces and (thinned := reduction.then(thin_crowded_block)) is not reduction:
        reduction = thinned.then(remove_implied_face)
    return reduction


def in_plain_form(reduction: Reduction, dual: bool = True) -> Reduction:
    """The first reductions, which undo what a modelling tool has added.

    Symmetry is sought after these. The others choose bases and subsets, and would hide it.
    """
    reduction = reduction.then(join_symmetric_entries, *TIDYING)
    if (substituted := reduction.then(substitute_defined)) is not reduction:
        reduction = substituted.then(drop_empty)
    if dual and (dualised := reduction.then(dualise)) is not reduction:
        reduction = dualised.then(*TIDYING)
    return reduction
