"""Variables that appear nowhere, and constraints in which nothing appears."""

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.algebra.triangles import index_blocks
from smcp.point import Point
from smcp.presolve._kernels.patterns import empty_parts
from smcp.presolve.reduction import Outcome, Step, counted, dual_proof, nouns, primal_proof
from smcp.presolve.restriction import Restriction, coupled_indices, overfilled_blocks
from smcp.problem import Cones, Problem


def drop_empty(problem: Problem) -> Outcome:
    """Drop what is empty, or prove infeasibility from a cost c_j != 0, a row 0 <= h_i < 0 or a row 0 = b_i != 0."""
    if (found := empty_parts(problem)) is None:
        return None
    variables, equalities, linear, cone_rows, indices = found
    cones = problem.cones
    variable, equality = nouns(problem)
    if (y := _descent(problem.b, equalities)) is not None:
        return primal_proof(problem, f"an empty {equality[0]} cannot be met", y=y)
    if (z := _descent(problem.h[: cones.vector_rows], linear[problem.h[linear] < 0])) is not None:
        return primal_proof(problem, "an empty linear row cannot be met", z=z)
    if (x := _descent(problem.c, variables)) is not None:
        cause = "cannot be met" if problem.standard else "has a cost"
        return dual_proof(problem, f"an empty {variable[0]} {cause}", x)

    rows = np.concatenate([linear, cone_rows])
    indices = _restorable(cones, indices)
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
        point.s[linear] = 0.0 if ray else slack
        return point

    return Step(restriction.problem, undo, f"dropped as empty: {', '.join(dropped)}", carry=restriction.carry)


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


def _restorable(cones: Cones, indices: Indices) -> Indices:
    """The empty indices, apart from those that would be too dear to restore."""
    if len(indices) == 0:
        return indices
    too_dear = overfilled_blocks(cones, indices)[index_blocks(cones)] & coupled_indices(cones)
    return indices[~too_dear[indices]]
