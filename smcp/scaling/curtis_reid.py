"""Curtis and Reid's scaling: least squares on the logarithms of the data, which undoes any scaling that it has had."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices
from chompack.caching import cached
from smcp.scaling._kernels import log_fit
from smcp.scaling.zeros import is_noise

if TYPE_CHECKING:
    from smcp.scaling.constraints import Constraints

ROUNDS, STEPS, TOLERANCE = 4, 40, 5e-3  # of reweighting; of conjugate gradients in each; in powers of two
SAMPLE, FEWEST_SAMPLED = 20_000, 4  # entries are enough to tell the scales, with at least so many a group and a column
FIRST_BORDER_WEIGHT = 1 / 32  # until its outliers are known, the border of the matrix only aligns its components
OFF_DIAGONAL = 1 / 512  # a diagonal bounds the rest of its block. With equal weights control1 to 7 take a third longer
NEGLIGIBLE = 1e-13  # an entry below this fraction of its group and of its column is most likely a rounded zero

# Huber's loss: how hard an entry can pull, in powers of two, when it is too small and when it is too large.
MATRIX = 3.0, np.inf  # a tiny coefficient is common, and means little
ALLOWING = 2.0, 0.25  # a bound that x = 0 meets may be far off,
FORCING = 0.25, 2.0  # and one that it does not may be a mere margin
COST = 1.0, 1.0
DEFINING = np.inf, np.inf  # a constant factor of a cone sets its own scale

# Drift, in powers of two.
STEP = 10  # rows with a variable in common differ by less than this for other reasons than their units
DRIFT = 4  # the standard deviation to which such differences may add up. On Netlib's LPs they reach 3


class Logarithms(NamedTuple):
    """To base 2, of the scales."""

    groups: Floats
    columns: Floats


class _Equations(NamedTuple):
    """log|value| + share u[first] + (1 - share) u[second] + u[column] = 0, with the pulls of Huber's loss."""

    first: Indices
    second: Indices
    share: Floats
    column: Indices
    value: Floats
    trust: Floats
    below: Floats
    above: Floats


class Fit:
    """Huber's loss of log|m_ij| + row_i + column_j, over the nonzeros of M and its border: r, c and diag(P)^1/2.

    The unknowns are the groups, the columns and the three borders. The median group has the scale 1, as has one without
    entries.
    """

    def __init__(self, constraints: "Constraints") -> None:
        self.groups = constraints.groups
        self.equations = e = _equations(constraints)
        self.unknowns = size = self.groups + constraints.matrix.shape[1] + 3
        residual = np.log2(abs(e.value))
        self.solution = -np.bincount(e.column, residual, size) / np.bincount(e.column, minlength=size).clip(1)
        residual += self.solution[e.column]
        self.weight = np.where(e.above < np.inf, FIRST_BORDER_WEIGHT, 1.0)
        for _ in range(ROUNDS):
            self._lower(residual, self.solution)
            self.weight = np.minimum(1, np.where(residual < 0, e.below, e.above) / (abs(residual) + 1e-9))
        self.whole = self._logarithms(self.solution)

    @cached
    def steady(self) -> Logarithms:
        """The same, unless the scales drift.

        The fit makes neighbours alike, so along a chain a small bias multiplies. The data cannot tell that from a
        solution that does grow along the chain, but the user's units can. So if the small steps between neighbours add
        up to much, only the large ones are kept.
        """
        if not self.groups or self.whole.groups.std() <= DRIFT:
            return self.whole
        e = self.equations
        of_row = e.share * self.solution[e.first] + (1 - e.share) * self.solution[e.second]
        least = np.full(self.unknowns, np.inf)
        np.minimum.at(least, e.column, of_row)
        step = of_row - least[e.column]
        large = np.zeros(self.unknowns)
        self._lower(np.where(step > STEP, -step, 0.0), large)
        steady = self._logarithms(large).groups
        if (self.whole.groups - steady).std() <= DRIFT:
            return self.whole
        return Logarithms(steady, self.whole.columns)

    @property
    def drifts(self) -> bool:
        return self.steady is not self.whole

    def _lower(self, residual: Floats, solution: Floats) -> None:
        e = self.equations
        log_fit.fit(e.first, e.second, e.share, e.column, self.weight * e.trust, residual, solution, STEPS, TOLERANCE)

    def _logarithms(self, solution: Floats) -> Logarithms:
        used = np.zeros(self.unknowns, bool)
        used[self.equations.first] = used[self.equations.second] = True
        used = used[: self.groups]
        groups = solution[: self.groups]
        shift = np.median(groups[used]) if used.any() else 0.0
        columns = solution[self.groups : -3] + shift
        return Logarithms(np.where(used, groups - shift, 0).clip(-400, 400), columns.clip(-900, 900))


def _equations(constraints: "Constraints") -> _Equations:
    problem, M, groups = constraints.problem, constraints.matrix, constraints.groups
    side_node, cost_node, curvature_node = range(groups + M.shape[1], groups + M.shape[1] + 3)

    def on_rows(rows: Any, column: Any, values: Floats, below: Any, above: Any) -> tuple[Any, ...]:
        trust = np.where(constraints.multiplicity[rows] > 1, OFF_DIAGONAL, 1.0)
        ends = constraints.first[rows], constraints.second[rows], constraints.share[rows]
        return *ends, column, values, trust, below, above

    def on_border(node: int, values: Floats) -> tuple[Any, ...]:
        present = np.flatnonzero(~is_noise(values))
        return node, node, 0.5, groups + present, values[present], 1.0, *COST

    entries, columns = _sample(constraints)
    sided = _sided_rows(constraints)
    allowing = (constraints.identity & (constraints.side > 0))[sided]
    pull = np.where(allowing[:, None], ALLOWING, FORCING)
    pull[allowing & (constraints.row_lengths[sided] == 0)] = DEFINING
    parts = [
        on_rows(M.indices[entries], groups + columns, M.data[entries], *MATRIX),
        on_rows(sided, side_node, constraints.side[sided], *pull.T),
        on_border(cost_node, problem.c),
    ]
    if problem.P is not None:
        parts.append(on_border(curvature_node, np.sqrt(abs(problem.P.diagonal()))))
    ends = np.cumsum([len(part[4]) for part in parts])
    equations = _Equations(*(np.empty(ends[-1], kind) for kind in (np.intp, np.intp, float, np.intp, *[float] * 4)))
    for part, end in zip(parts, ends, strict=True):
        for field, values in zip(equations, part, strict=True):
            field[end - len(part[4]) : end] = values
    return equations


def _sample(constraints: "Constraints") -> tuple[Indices, Indices]:
    """Enough of M's entries for every group and every column, and their columns."""
    M, groups, lengths = constraints.matrix, constraints.groups, constraints.row_lengths
    first, second = constraints.first, constraints.second
    quota = max(FEWEST_SAMPLED, SAMPLE / max(1, groups + M.shape[1]))
    crowd = np.bincount(first, lengths, groups) + np.bincount(second, lengths, groups)
    within = np.bincount(first, lengths * constraints.inner, groups)[first]
    chance = quota / np.where(constraints.inner, within, np.minimum(crowd[first], crowd[second])).clip(1)
    entries, columns = log_fit.sampled(np.asarray(M.indptr, np.intp), np.asarray(M.indices, np.intc), chance, quota)
    kept = abs(M.data[entries]) > NEGLIGIBLE * constraints.surroundings(M.indices[entries], columns)
    return entries[kept], columns[kept]


def _sided_rows(constraints: "Constraints") -> Indices:
    """The rows whose right side counts. Of those between two groups, a sample is enough."""
    rows = np.flatnonzero(constraints.telling_sides())
    return rows[constraints.inner[rows] | (np.arange(len(rows)) % (1 + len(rows) // SAMPLE) == 0)]
