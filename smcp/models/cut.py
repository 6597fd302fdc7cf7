"""Max-cut: the semidefinite relaxation, and Goemans and Williamson's rounding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from smcp import generators
from smcp.builders.inputs import Data, whole_number
from smcp.driver.solve import solve
from smcp.errors import explains_memory
from smcp.generators.parameters import adjacency, random_source
from smcp.models.dense import largest, times
from smcp.models.solution import Solution

BATCH = 64  # hyperplanes that are tried at once


@dataclass(frozen=True, eq=False, repr=False)
class Cut(Solution):
    """The objective is the relaxation's value, which no cut exceeds if the status is optimal."""

    side: NDArray[np.bool_]  # of each node, in the graph's order
    weight: float  # of the edges between the two sides


@explains_memory("give it less data")
def max_cut(graph: Data, rounds: int = 100, seed: int = 0, **settings: Any) -> Cut:
    """The heaviest of `rounds` cuts by random hyperplanes through the vectors of the relaxation.

    `graph` is a networkx graph, with weights in the attribute "weight", or a symmetric adjacency matrix. If no
    weight is negative, each cut has an expected weight of at least 0.878 times the objective.

    The relaxation maximises L.X / 4 subject to diag(X) = 1 and X positive semidefinite, where L is the Laplacian. If
    the status is `optimal`, `objective` is its value, which no cut exceeds. The solution has `side`, a boolean for each
    node in the graph's order, and that cut's `weight`.
    """
    rounds, rng = whole_number(rounds, "rounds", 1), random_source(seed)
    matrix = sparse.csr_array(adjacency(graph, "graph", weight="weight").astype(float))
    upper = sparse.triu(matrix, 1, format="csr")
    unit = min(largest(upper.data), 1.0)  # small weights would make the tolerance an absolute one
    result = solve(generators.max_cut(graph=matrix / unit), **settings)
    vectors, best, side = result.low_rank_factor(), -np.inf, np.zeros(0, bool)
    for done in range(0, rounds, BATCH):
        sides = times(vectors, rng.normal(size=(vectors.shape[1], min(BATCH, rounds - done)))) > 0
        inside, outside = sides.astype(float), (~sides).astype(float)
        weights = (inside * (upper @ outside) + outside * (upper @ inside)).sum(axis=0)
        if weights.max() > best:
            best, side = weights.max(), sides[:, weights.argmax()].copy()
    return Cut._of(result, unit * result.primal_objective, side=side, weight=float(best))
