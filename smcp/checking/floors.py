"""What stands in for the size of a row whose terms all vanish, as an active x >= 0 does (Arioli, Demmel and Duff)."""

import numpy as np

from chompack.arrays import Floats, Mask
from smcp._kernels.compressed import Compressed
from smcp.checking.terms import Terms
from smcp.scaling.curtis_reid import Logarithms
from smcp.scaling.unfolded import Unfolded
from smcp.scaling.zeros import is_noise

ABOVE_LEAST = 100  # the floor is at most this many times the least size that the data gives a row
ABOVE_TYPICAL = 3  # and at most this many times 1 plus the median size, in the units of the problem
AUDIBLE = 1e-9  # of the floor. The natural units are rough, so this is well above rounding


class NaturalUnits:
    """The scales that make the rows alike, and then the columns; and the sides and costs that are more than noise."""

    def __init__(self, constraints: Unfolded, M: Terms, logarithms: Logarithms | None) -> None:
        """An operator has no logarithms, and its rows keep their units."""
        if logarithms is None:
            self.rows = np.ones(len(constraints.side))
            self.columns = np.ones(len(constraints.problem.c))
            lengths = M.column_terms(self.rows)
        else:
            assert isinstance(M, Compressed)
            self.rows = constraints.rows(np.exp2(logarithms.groups))
            self.columns = np.exp2(logarithms.columns)
            lengths = np.sqrt(M.column_terms(self.rows**2, squared=True))
        np.divide(1, lengths, out=self.columns, where=lengths > 0)
        self.sided = _is_data(constraints.side, constraints.noisy_sides(), self.rows)
        self.costly = _is_data(constraints.problem.c, is_noise(constraints.problem.c), self.columns)

    def spread(self, row_sizes: Floats) -> float:
        """How unlike these sizes are, in these units."""
        logarithms = np.log2((self.rows * row_sizes)[row_sizes > 0])
        return float(logarithms.std()) if len(logarithms) else 0.0


def rival_units(constraints: Unfolded, M: Terms) -> list[NaturalUnits]:
    """One, or two where the fit drifts: without the drift, and with it."""
    if not isinstance(M, Compressed):
        return [NaturalUnits(constraints, M, None)]
    fit = constraints.fit
    return [NaturalUnits(constraints, M, each) for each in ([fit.steady, fit.whole] if fit.drifts else [fit.whole])]


def floor(*sizes: Floats) -> float:
    """Among the smaller of these natural sizes. Infinite if there are none: the solutions are then a cone."""
    joined = np.concatenate(sizes)
    return float(min(np.median(joined), ABOVE_LEAST * joined.min())) if len(joined) else np.inf


def capped(floors: Floats, sizes: Floats) -> Floats:
    """Natural units may give one row a large floor. It must also look small to a user who reads the rows as stated."""
    return np.minimum(floors, ABOVE_TYPICAL * (1 + np.median(sizes))) if len(sizes) else floors


def _is_data(values: Floats, tiny: Mask, scales: Floats) -> Mask:
    """An entry is noise only if it is tiny both as it stands and in natural units."""
    data = ~tiny
    if data.any() and values[~data].any():
        natural = abs(values) * scales
        data |= natural > AUDIBLE * floor(natural[data])
    return data
