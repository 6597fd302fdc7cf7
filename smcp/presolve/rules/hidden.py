"""Facial reduction, on either side, by a combination of the constraints that is semidefinite though none of them is.

P X P = X, V'XV = 0, Xv = 0 and A X = b x' are such, and so is a singular principal submatrix that is given in full.
"""

import numpy as np

from smcp.presolve.effort import first_order_seconds, interior_seconds
from smcp.presolve.exposure import homogeneous
from smcp.presolve.reduction import Outcome
from smcp.presolve.restriction import too_large_to_fill
from smcp.presolve.rules.dualise import may_hold_matrix_variables
from smcp.problem import Problem

SMALLEST = 100  # variables, equalities and indices. With fewer, the share below does not pay for one projection
SHARE, LIKELY_SHARE = 0.01, 0.15  # of the work of a solve, for a search that shows no promise, and if a face is likely
CONFINING = 0.25  # homogeneous equalities for each index of the blocks, not all of which need be confined
LARGE = 0.05  # of the indices, in one block. Among many small blocks, homogeneous equalities only tie them together
DELAY = 10  # times the work of a first-order solve, which must wait for it, that a search or a reduction may take


def remove_implied_face(problem: Problem) -> Outcome:
    """Only one that the equalities imply without the cone. Its undoing costs no digits, so it may follow another."""
    return remove_hidden_face(problem, only_implied=True)


def remove_hidden_face(problem: Problem, only_implied: bool = False) -> Outcome:
    if not _is_searched(problem):
        return None
    # Few problems get as far as either import.
    from smcp.presolve.hidden.search import find_exposure

    interior = interior_seconds(problem)
    first_order = first_order_seconds(problem)
    share, sides = _prospects(problem)
    at_most = min(interior, DELAY * first_order)
    found = find_exposure(problem, share * min(interior, first_order), at_most, sides)
    if found is None or (only_implied and not found.is_implied):
        return None
    from smcp.presolve.hidden.reducing import on_face

    return on_face(problem, found, at_most)


def presumed_seconds(problem: Problem) -> float:
    """The work of the solve, if the search will take its larger share of that. Otherwise zero."""
    if not (_is_searched(problem) and _is_likely(problem)):
        return 0.0
    return min(interior_seconds(problem), first_order_seconds(problem))


def _is_searched(problem: Problem) -> bool:
    cones = problem.cones
    if not cones.order or len(problem.c) + len(problem.b) + cones.order < SMALLEST:
        return False
    return not too_large_to_fill(cones).any()


def _is_likely(problem: Problem) -> bool:
    """A model confines a matrix variable by about as many homogeneous equalities as it has rows, or more."""
    cones = problem.cones
    if cones.semidefinite.max() < LARGE * cones.order:
        return False
    return bool(np.count_nonzero(homogeneous(problem, not problem.standard)) >= CONFINING * cones.order)


def _prospects(problem: Problem) -> tuple[float, tuple[bool, ...]]:
    """The search's share of the work, and whether each side to be searched is the slack's.

    Where the equalities bind a matrix variable, a face of the other side would let it grow without end at no cost,
    which is rare.
    """
    bound = (not problem.standard,)
    if _is_likely(problem):
        return LIKELY_SHARE, bound
    if len(problem.b) and not problem.standard and may_hold_matrix_variables(problem):
        return SHARE, bound
    return SHARE, (True, False)
