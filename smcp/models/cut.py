"""Max-cut: the semidefinite relaxation, and Goemans and Williamson's rounding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from smcp.algebra.triangles import with_values
from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import Data, square_matrix, whole_number
from smcp.driver.solve import solve
from smcp.errors import explains_memory
from smcp.generators.cuts import cut_problem
from smcp.generators.parameters import adjacency, random_source
from smcp.models.dense import times
from smcp.models.solution import Solution
from smcp.models.verified import bounds_of, unit_of
from smcp.verification.bounds import Bounds

BATCH = 64  # hyperplanes that are tried at once


@dataclass(frozen=True, eq=False, repr=False)
class Cut(Solution):
    """The objective is the relaxation's value, which no cut exceeds if the status is optimal."""

    side: NDArray[np.bool_]  # of each node, in the graph's order
    weight: float  # of the edges between the two sides
    bounds: Bounds | None = None  # on the relaxation's exact value, if they were asked for. No cut exceeds the upper


@explains_memory("give it less data")
def max_cut(graph: Data, rounds: int = 100, seed: int = 0, *, verify: bool = False, **settings: Any) -> Cut:
    """The heaviest of `rounds` cuts by random hyperplanes through the vectors of the relaxation.

    `graph` is a networkx graph, with weights in the attribute "weight", or a symmetric adjacency matrix. If no
    weight is negative, each cut has an expected weight of at least 0.878 times the objective.

    The relaxation maximises L.X / 4 subject to diag(X) = 1 and X positive semidefinite, where L is the Laplacian. If
    the status is `optimal`, `objective` is its value, which no cut exceeds. The solution has `side`, a boolean for each
    node in the graph's order, and that cut's `weight`. With `verify`, it is proved that no cut exceeds `bounds.upper`.
    """
    rounds, rng = whole_number(rounds, "rounds", 1), random_source(seed)
    fidelity = Fidelity()
    matrix = sparse.csc_array(adjacency(graph, "graph", "weight", fidelity).astype(float))
    upper = sparse.triu(matrix, 1, format="csr")
    unit = unit_of(upper.data, verify)
    problem = cut_problem(square_matrix(with_values(matrix, matrix.data / unit), "graph"), fidelity)
    result = solve(problem, **settings)
    vectors, best, side = result.low_rank_factor(), -np.inf, np.zeros(0, bool)
    for done in range(0, rounds, BATCH):
        sides = times(vectors, rng.normal(size=(vectors.shape[1], min(BATCH, rounds - done)))) > 0
        inside, outside = sides.astype(float), (~sides).astype(float)
        weights = (inside * (upper @ outside) + outside * (upper @ inside)).sum(axis=0)
        if weights.max() > best:
            best, side = weights.max(), sides[:, weights.argmax()].copy()
    bounds = bounds_of(problem, result, unit, settings) if verify else None
    return Cut._of(result, unit * result.primal_objective, side=side, weight=float(best), bounds=bounds)
