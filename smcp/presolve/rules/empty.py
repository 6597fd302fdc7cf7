"""Variables that appear nowhere, and constraints in which nothing appears."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, ranges
from smcp._kernels.screening import row_counts
from smcp.algebra.triangles import index_blocks
from smcp.point import Point
from smcp.presolve.reduction import Outcome, Step, counted, dual_proof, nouns, primal_proof
from smcp.presolve.restriction import Restriction, coupled_indices, overfilled_blocks
from smcp.problem import Cones, Problem


def drop_empty(problem: Problem) -> Outcome:
    """Drop what is empty, or prove infeasibility from a cost c_j != 0, a row 0 <= h_i < 0 or a row 0 = b_i != 0."""
    cones, G, A = problem.cones, problem.G, problem.A
    variable, equality = nouns(problem)
    constant = _empty_rows(G)
    variables = np.flatnonzero(sum(np.diff(part.indptr) for part in (G, A, problem.P) if part is not None) == 0)
    equalities = np.flatnonzero(_empty_rows(A))
    if not (len(variables) or len(equalities) or constant.any()):
        return None

    linear = np.flatnonzero(constant[: cones.linear])
    if (y := _descent(problem.b, equalities)) is not None:
        return primal_proof(problem, f"an empty {equality[0]} cannot be met", y=y)
    if (z := _descent(problem.h[: cones.vector_rows], linear[problem.h[linear] < 0])) is not None:
        return primal_proof(problem, "an empty linear row cannot be met", z=z)
    if (x := _descent(problem.c, variables)) is not None:
        cause = "cannot be met" if problem.standard else "has a cost"
        return dual_proof(problem, f"an empty {variable[0]} {cause}", x)

    used = ~constant | (problem.h != 0)
    rows, indices = np.concatenate([linear, _rows_of_empty_cones(cones, used)]), _empty_indices(cones, used)
    parts = [
        (variables, variable),
        (equalities, equality),
        (rows, ("row", "rows")),
        (indices, ("semidefinite index", "semidefinite indices")),
    ]
    dropped = [counted(len(part), *noun) for part, noun in parts if len(part)]
    if not dropped:
        return None
    restriction = Restriction(problem, variables=variables, equalities=equalities, rows=rows, indices=indices)
    slack = np.maximum(problem.h[linear], 0.0)

    def undo(point: Point, ray: bool) -> Point:
        point = restriction.undo(point)
        s = point.s.copy()
        s[linear] = 0.0 if ray else slack
        return replace(point, s=s)

    return Step(restriction.problem, undo, f"dropped as empty: {', '.join(dropped)}", carry=restriction.carry)


def _empty_rows(matrix: sparse.csc_array) -> Mask:
    height = matrix.shape[0]
    if np.diff(matrix.indptr).max(initial=0) == height:
        return np.zeros(height, bool)
    return row_counts(matrix.indices, height) == 0


def _descent(cost: Floats, among: Indices) -> Floats | None:
    """The multiple of a unit vector with cost'd = -1 for the largest of these costs, unless it is rounding error."""
    if len(among) == 0:
        return None
    largest = among[np.argmax(np.abs(cost[among]))]
    if abs(cost[largest]) <= min(1e-14 * np.abs(cost).max(), 1e-10):
        return None
    direction = np.zeros(len(cost))
    direction[largest] = -1 / cost[largest]
    return direction


def _rows_of_empty_cones(cones: Cones, used: Mask) -> Indices:
    starts = cones.cone_start
    empty = np.diff(np.searchsorted(np.flatnonzero(used[: cones.vector_rows]), starts)) == 0
    return ranges(starts[:-1][empty], np.diff(starts)[empty])


def _empty_indices(cones: Cones, used: Mask) -> Indices:
    """The indices whose whole row is zero in h and G, apart from those that would be too dear to restore."""
    entries = used[cones.vector_rows :]
    empty = np.ones(cones.order, bool)
    empty[cones.row[entries]] = empty[cones.col[entries]] = False
    if empty.any():
        overfilled = overfilled_blocks(cones, np.flatnonzero(empty))
        empty &= ~(overfilled[index_blocks(cones)] & coupled_indices(cones))
    return np.flatnonzero(empty)
