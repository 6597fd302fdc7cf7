"""The first point for a power flow's relaxation.

A method's own start knows neither that voltages are near 1 and near one another, nor what power costs. On a large
network it spends a third of its iterations finding that out.
"""

from typing import Any

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree
from chompack.arrays import Floats
from smcp.algebra.triangles import lookup, triangle
from smcp.models.power_relaxation import Relaxation
from smcp.point import ColdStart
from smcp.problem import Problem

SPREAD = 3.0  # the variance of the random currents, per unit. The iterations change little between 1 and 10
LEAST_SLACK = 1.0  # per unit


def flat_start(relaxation: Relaxation, problem: Problem) -> ColdStart:
    """W is the mean of V V* for voltages of 1 that random currents disturb.

    The point is central: each slack times its multiplier is the typical price.
    """
    x = _variables(relaxation)
    price = _typical_price(relaxation, x)
    cones = problem.cones
    slack = problem.h - problem.G @ x

    s = np.zeros(cones.vector_rows)
    s[: cones.linear] = np.maximum(abs(slack[: cones.linear]), LEAST_SLACK)
    s[cones.linear :: 3] = 1  # no flow on a line
    z = np.divide(price, s, out=np.zeros(len(s)), where=s > 0)

    S = triangle(cones.order, cones.row, cones.col, slack[cones.vector_rows :])
    blocks = ChordalMatrix(CliqueTree.from_blocks(cones.semidefinite), S + sparse.tril(S, -1).T)
    inverse = sparse.csc_array(sparse.tril(blocks.cholesky().projected_inverse().to_scipy())).sorted_indices()
    Z = triangle(cones.order, cones.row, cones.col, price * lookup(inverse, cones.row, cones.col)[0])
    return ColdStart(x, np.zeros(len(problem.b)), s, z, S, Z, partial=False)


def _variables(relaxation: Relaxation) -> Floats:
    """The generators share the demand equally, as far as their limits allow."""
    grid = relaxation.grid
    impedances = relaxation.impedances
    squares = 1 + SPREAD * impedances.to_ground
    distances = SPREAD * impedances.between(relaxation.row, relaxation.col)
    demand = grid.demand.sum()
    shares = np.repeat([demand.real, demand.imag], len(grid.at)) / max(len(grid.at), 1)
    x = np.concatenate([squares, distances, np.zeros(len(distances)), shares.clip(grid.least, grid.most)])
    return np.pad(x, (0, relaxation.size - len(x)))


def _typical_price(relaxation: Relaxation, x: Floats) -> float:
    """The mean of the marginal costs that are not zero."""
    cost = relaxation.cost
    polynomial: Any = relaxation.outputs @ (cost.linear + cost.curvature * x)
    piecewise = (cost.pieces[0] @ relaxation.outputs.T).data
    marginal = abs(np.append(polynomial, piecewise))
    return float(marginal[marginal > 0].mean()) if marginal.any() else 1.0
