"""The blocks' pattern as a graph on their indices."""

import numpy as np
from scipy import sparse

from chompack.arrays import ranges
from smcp.problem import Cones


def eccentricity(cones: Cones, limit: int) -> int:
    """The greatest distance from the first index within its component, or the limit if that is less.

    The search takes a whole level at a time, which spares a solve the import of `scipy.sparse.csgraph`.
    """
    ends = np.append(cones.row, cones.col), np.append(cones.col, cones.row)
    graph = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (cones.order,) * 2)
    frontier, seen = np.zeros(1, np.intp), np.arange(cones.order) == 0
    for distance in range(limit):
        first = graph.indptr[frontier].astype(np.intp)
        reached = graph.indices[ranges(first, graph.indptr[frontier + 1] - first)]
        if not len(frontier := np.unique(reached[~seen[reached]])):
            return distance
        seen[frontier] = True
    return limit
