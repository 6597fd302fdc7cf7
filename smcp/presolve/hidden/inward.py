"""A direction into the cone for the side that is being restored, along which its equations hold.

The step along the exposing matrix needs a margin d, and a violation of the cone by d is one way to give it. The other
is to add dI or the like, which costs d tr F in the gap. That is often the smaller error: the gap is measured beside the
objective, and the violation beside one entry of the data.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from chompack.arrays import Floats
from smcp.presolve.hidden.squares import Squares
from smcp.presolve.hidden.subspaces import Subspace
from smcp.problem import Problem

RESIDUAL = 1e-6  # of its equations. The step along it is of that order too
MOST_STEPS = 300  # of the projection
LEAST_EIGENVALUES = 0.9, 0.3, 0.1, 0.03  # the lower bounds that are tried


@dataclass(frozen=True, eq=False)
class Inward:
    """A matrix X >= I on whole triangles, with X = tau h - Gx and Ax = tau b, or with G'X + A'y + tau c = 0.

    If M meets the equations of its side, so does (M + dX) / (1 + d tau).
    """

    matrix: Floats
    coefficients: Floats  # x or y
    tau: float


def inward(problem: Problem, of_slack: bool) -> Inward | None:
    """The projection of the identity, if that is definite."""
    cones = problem.cones
    if problem.P is not None or cones.vector_rows > cones.linear:
        return None
    subspace = Subspace(problem, of_slack)
    identity = subspace.identity()
    if len(list(islice(subspace.project(identity, RESIDUAL), MOST_STEPS))) == MOST_STEPS:
        return None
    squares = Squares(cones, cones.linear, np.ones(len(cones.row), bool))
    X = squares.spread(subspace.in_range if of_slack else identity - subspace.in_range)
    least = next((bound for bound in LEAST_EIGENVALUES if squares.exceeds(X, bound)), None)
    if least is None:
        return None
    if of_slack:
        return Inward(squares.on_triangles(X) / least, -subspace.x[:-1] / least, subspace.x[-1] / least)
    return Inward(squares.on_triangles(X) / least, subspace.y[:-1] / least, subspace.y[-1] / least)
