"""A variable whose matrix is dense and of rank one, as a balance constraint's is."""

from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.problem import Problem

ROUNDING = 4e-15  # the relative error of an entry: a few products and quotients of rounded numbers


class OuterProduct(NamedTuple):
    """A variable whose matrix is weight a a' on the indices that it couples."""

    variable: int
    entries: Indices  # of G
    indices: Indices
    a: Floats
    weight: float


def outer_product(problem: Problem, smallest: int) -> OuterProduct | None:
    """The densest variable, if it is one on so many indices or more."""
    G, cones = problem.G, problem.cones
    if len(cones.row) < smallest**2 / 2:
        return None
    lengths = np.diff(G.indptr)
    if lengths.max(initial=0) < smallest**2 / 2:
        return None
    j = int(lengths.argmax())
    entries = np.arange(G.indptr[j], G.indptr[j + 1])
    entries = entries[G.indices[entries] >= cones.vector_rows]
    row, col = (index[G.indices[entries] - cones.vector_rows] for index in (cones.row, cones.col))
    coupled = np.zeros(cones.order, bool)
    coupled[row[row != col]] = coupled[col[row != col]] = True
    kept, indices = coupled[col], np.flatnonzero(coupled)
    entries, order = entries[kept], len(indices)
    if order < smallest or len(entries) != order * (order + 1) // 2:
        return None
    values, a = G.data[entries], np.zeros(cones.order)
    a[indices] = values[:order] / values[0]
    if (abs(values[0] * a[row[kept]] * a[col[kept]] - values) > ROUNDING * abs(values)).any():
        return None
    return OuterProduct(j, entries, indices, a[indices], float(values[0]))
