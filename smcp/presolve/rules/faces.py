"""Facial reduction by the variables that cost nothing and can only add to the slack.

If c_j = 0, x_j is in neither A nor P, and G_j is semidefinite, then G_j.Z = 0 leaves Z no interior, and x_j runs
off to infinity in an interior-point method. Let M be the sum of such matrices, each with the sign that makes it
positive. Every feasible Z is V Z' V' for a basis V of M's null space, and in that basis these variables vanish.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from smcp.algebra.triangles import index_blocks
from smcp.point import Point
from smcp.presolve._kernels.patterns import costless, diagonal_signs
from smcp.presolve._kernels.stacks import stacked
from smcp.presolve.congruence import data_entries
from smcp.presolve.exposure import Face, OnFace, is_semidefinite, null_space
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import all_but, overfilled_blocks, too_large_to_fill
from smcp.presolve.slack import restore_slack
from smcp.problem import Cones, Problem
from smcp.runtime import parallel

# A new basis may multiply the entries of a block's data by the first, and add the second.
GROWTH_RATIO = 12
GROWTH_ALLOWANCE = 20_000


def remove_face(problem: Problem) -> Outcome:
    """Restrict Z to the face, in all the blocks where that keeps the data sparse and is cheap to undo."""
    variables, signs = _exposing_variables(problem)
    while len(variables):
        columns = stacked([problem.G], variables)
        steps = -signs / np.maximum.reduceat(np.abs(columns.data), columns.indptr[:-1])
        exposing = -(columns @ steps)
        face = null_space(_without(problem, variables), exposing)
        refused = _refused(problem, variables, columns, face)
        if not refused.any():
            return _step(problem, variables, steps, exposing, face)
        variables, signs = variables[~refused], signs[~refused]
    return None


def _step(problem: Problem, variables: Indices, steps: Floats, exposing: Floats, face: Face) -> Step:
    cones = problem.cones
    rows = np.flatnonzero(exposing[: cones.linear])
    confined = OnFace(problem, face, rows, variables)
    reduced = confined.problem

    def undo(point: Point, ray: bool) -> Point:
        sides = replace(problem, h=np.zeros_like(problem.h)) if ray else problem
        return restore_slack(sides, confined.undo(point), variables, steps)

    removed = counted(len(rows) + cones.order - reduced.cones.order, "dimension")
    note = f"removed a face of {removed} exposed by {counted(len(variables), *nouns(problem)[0])}"
    return Step(reduced, undo, note, exact=False, carry=confined.carry)


def _exposing_variables(problem: Problem) -> tuple[Indices, Floats]:
    """The variables that expose a face, and the sign of each one's matrix."""
    cones, G = problem.cones, problem.G
    variables = costless(problem)
    if not len(variables) or not np.count_nonzero(signs := diagonal_signs(cones, G, variables)):
        return variables[:0], np.zeros(0)
    variables, signs = variables[signs != 0], signs[signs != 0]
    # The screening settles a diagonal matrix. Any other needs a factorisation, and its blocks a dense completion.
    columns = stacked([G], variables)
    too_large = too_large_to_fill(cones)
    accepted = ~_touching(cones, columns, too_large, off_diagonal=True)
    for k in np.flatnonzero(accepted & _touching(cones, columns, ~too_large, off_diagonal=True)):
        parallel.checkpoint()
        span = slice(columns.indptr[k], columns.indptr[k + 1])
        accepted[k] = is_semidefinite(cones, columns.indices[span], signs[k] * columns.data[span])
    return variables[accepted], signs[accepted]


def _without(problem: Problem, variables: Indices) -> Problem:
    return replace(problem, G=stacked([problem.G], np.flatnonzero(all_but(len(problem.c), variables))))


def _refused(problem: Problem, variables: Indices, columns: sparse.csc_array, face: Face) -> Mask:
    """The variables that must stay, since a block of theirs would fill in, has no clear face or cannot be restored."""
    cones = problem.cones
    row_lengths = np.diff(face.basis.indptr)
    spoilt = face.doubtful
    if face.basis.shape[1] + len(face.lost) < cones.order:
        allowed = GROWTH_RATIO * data_entries(problem) + GROWTH_ALLOWANCE
        spoilt = spoilt | (data_entries(_without(problem, variables), row_lengths) > allowed)
    if spoilt.any():
        return _touching(cones, columns, spoilt, off_diagonal=True)
    return _touching(cones, columns, overfilled_blocks(cones, face.lost) | _irreparable_blocks(problem, face.lost))


def _irreparable_blocks(problem: Problem, lost: Indices) -> Mask:
    """The blocks in which the reduced problem would lose control of the entries between lost and kept indices.

    The slack is restored to about sqrt(eps) times those entries. A costless variable that appears in them, and on
    the face is zero or semidefinite, would be left at zero or run off to infinity, where the original problem
    often has a finite optimum. Moment relaxations, whose highest moments expose a face, are of this kind.
    """
    cones = problem.cones
    kept = all_but(cones.order, lost)
    vector = np.zeros(cones.vector_rows, bool)
    border = np.concatenate([vector, kept[cones.row] != kept[cones.col]])
    irreparable = np.zeros(len(cones.semidefinite), bool)
    if border.any():
        columns = problem.G[:, costless(problem)]
        on_face = columns.copy()
        on_face.data *= np.concatenate([~vector, kept[cones.row] & kept[cones.col]])[on_face.indices]
        on_face.eliminate_zeros()
        loose = (np.diff(on_face.indptr) == 0) | (diagonal_signs(cones, on_face, np.arange(on_face.shape[1])) != 0)
        rows = columns[:, np.flatnonzero(loose)].indices
        irreparable[index_blocks(cones)[cones.col[rows[border[rows]] - cones.vector_rows]]] = True
    return irreparable


def _touching(cones: Cones, columns: sparse.csc_array, blocks: Mask, off_diagonal: bool = False) -> Mask:
    """The columns with an entry, or an entry off the diagonal, in one of these blocks."""
    entries = blocks[index_blocks(cones)[cones.col]]
    if off_diagonal:
        entries &= cones.row != cones.col
    rows = np.concatenate([np.zeros(cones.vector_rows, bool), entries])
    return np.logical_or.reduceat(rows[columns.indices], columns.indptr[:-1])
