"""A direction into the cone for the side that is being restored, along which its equations hold.

The step along the exposing matrix needs a margin d, and a violation of the cone by d is one way to give it. The other
is to add dI or the like, which costs d tr F in the gap. That is often the smaller error: the gap is measured beside the
objective, and the violation beside one entry of the data.
"""

from dataclasses import dataclass

import numpy as np

from chompack.arrays import Floats
from smcp.presolve.hidden.squares import Squares
from smcp.presolve.hidden.subspaces import Subspace
from smcp.problem import Problem
from smcp.runtime import parallel

RESIDUAL = 1e-6  # of its equations. The step along it is of that order too
MOST_STEPS = 300  # of the projection
OUTSIDE = 1e-3  # a linear row may be so far below zero, beside the margin that the blocks gain
LEAST_EIGENVALUES = 0.9, 0.3, 0.1, 0.03  # the lower bounds that are tried


@dataclass(frozen=True, eq=False)
class Inward:
    """A matrix X on whole triangles whose blocks exceed I.

    Either X = tau h - Gx with Ax = tau b, or G'X + A'y + tau c = 0. If M meets the equations of that side, so does
    (M + dX) / (1 + d tau).
    """

    matrix: Floats
    coefficients: Floats  # x or y
    tau: float


def inward(problem: Problem, of_slack: bool) -> Inward | None:
    """The projection of the identity, or else of its blocks alone, if that is inside the cone."""
    cones = problem.cones
    if problem.P is not None or cones.vector_rows > cones.linear:
        return None
    subspace = Subspace(problem, of_slack)
    identity = subspace.identity()
    found = _projected(subspace, identity)
    if found is None and cones.linear:
        identity[: cones.linear] = 0
        found = _projected(subspace.afresh(), identity)
    return found


def _projected(subspace: Subspace, v: Floats) -> Inward | None:
    cones = subspace.problem.cones
    for count, _ in enumerate(subspace.project(v, RESIDUAL)):
        parallel.checkpoint()
        if count == MOST_STEPS:
            return None
    squares = Squares(cones, 0, np.ones(len(cones.row), bool))
    rows = subspace.in_range if subspace.of_slack else v - subspace.in_range
    X = squares.spread(rows)
    least = next((bound for bound in LEAST_EIGENVALUES if squares.exceeds(X, bound)), None)
    if least is None or (rows[: cones.linear] < -OUTSIDE * least).any():
        return None
    matrix = squares.on_triangles(X)
    matrix[: cones.linear] = rows[: cones.linear]
    if subspace.of_slack:
        return Inward(matrix / least, -subspace.x[:-1] / least, subspace.x[-1] / least)
    return Inward(matrix / least, subspace.y[:-1] / least, subspace.y[-1] / least)
