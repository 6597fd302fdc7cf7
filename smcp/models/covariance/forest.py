"""A preconditioner for a pattern of few edges, whose correlations may reach far. It is exact on a forest.

In the units of W's correlations, part a change of W into f on the diagonal and g on the edges. The Hessian's block on
the diagonal is W o W, and eliminating it gives the inverse as the quadratic form

    f' (W o W)^-1 f + (g - T f)' C^-1 (g - T f).

On a forest each part is local to an edge (i, j), with its correlation r:

    (W o W)^-1 has -r^2 / (1 - r^4) there,    C = (1 - r^2)^2 / (1 + r^2),    (T f) is a multiple of f[i] + f[j].

Those forms are kept on any pattern. The diagonal of (W o W)^-1 and the multiples are then fitted to the Hessian's
product with the identity, W^2. That makes it exact on the smoothest change, along which the Hessian is greatest, and
where D -> K D K is wrong by the square of the correlations' range.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.models.covariance.pattern import Pattern

LEAST_VARIANCE = 1e-14  # of one end of an edge given the other, below which it is rounding


class Forest:
    def __init__(self, pattern: Pattern, inverse: Floats, times: Callable[[Floats], Floats]) -> None:
        """From W on the pattern, and the product with the Hessian."""
        self.diagonal = np.flatnonzero(pattern.is_diagonal)
        self.edges = np.flatnonzero(~pattern.is_diagonal)
        self.i = i = pattern.row[self.edges]
        self.j = j = pattern.col[self.edges]
        deviations = np.sqrt(inverse[self.diagonal])
        self.units = deviations[pattern.row] * deviations[pattern.col] * pattern.scale

        squares = np.square((inverse / self.units)[self.edges])
        variances = np.maximum(1 - squares, LEAST_VARIANCE)
        self.edge_weights = 2 * (1 + squares) / variances**2  # an edge is two entries
        upper = sparse.csr_array((squares / (variances * (1 + squares)), (i, j)), (pattern.order,) * 2)
        self.couplings = upper + upper.T

        image = times(pattern.is_diagonal / self.units) / self.units
        smooth = np.maximum(image[self.diagonal], 1)  # the row sums of W o W
        self.node_weights = (1 + self.couplings @ smooth) / smooth  # so dominant that the form is definite
        self.multiples = image[self.edges] / (smooth[i] + smooth[j])

    def __call__(self, vector: Floats) -> Floats:
        change = vector / self.units
        f = change[self.diagonal]
        on_edges = self.edge_weights * (change[self.edges] - self.multiples * (f[self.i] + f[self.j]))
        pulled = self.multiples * on_edges
        on_nodes = self.node_weights * f - self.couplings @ f
        on_nodes -= np.bincount(self.i, pulled, len(f)) + np.bincount(self.j, pulled, len(f))
        image = np.empty(len(vector))
        image[self.diagonal] = on_nodes
        image[self.edges] = on_edges
        return image / self.units
