"""The units of the matrix's indices, where the constraints state them.

The equilibration finds units only to within a factor of ten or so, which is plenty for an interior-point method. It
costs splitting ten times the iterations.
"""

import numpy as np

from chompack.arrays import Floats
from smcp.methods.splitting.bounded.statement import Statement


def stated_scales(statement: Statement) -> Floats | None:
    """The D for which D X D has a unit diagonal, or else for which a constraint is on its plain trace."""
    cones, M = statement.cones, statement.M
    lengths = np.diff(M.indptr)
    index = np.full(M.shape[1], -1)  # of the entries on the diagonal
    index[np.flatnonzero(cones.row == cones.col)] = np.arange(cones.order)

    fixing = np.flatnonzero((lengths == 1) & statement.is_equality)
    first = M.indptr[fixing]
    diagonal = np.zeros(cones.order + 1)  # the last place takes the other entries
    diagonal[index[M.indices[first]]] = statement.r[fixing] / M.data[first]
    if (diagonal[:-1] > 0).all():
        return 1 / np.sqrt(diagonal[:-1])

    rows = M[np.flatnonzero(lengths == cones.order)].sorted_indices()
    weights = rows.data.reshape(-1, cones.order)
    is_on_diagonal = (index[rows.indices] >= 0).reshape(weights.shape)
    traces = np.flatnonzero((is_on_diagonal & (weights * weights[:, :1] > 0)).all(axis=1))
    return np.sqrt(abs(weights[traces[0]])) if len(traces) else None
