"""Bounds and penalties that dwarf the rest of the data. They are mostly slack, and must not set the units.

Whether they are slack the data cannot tell: x >= 1, x <= 1e9 is x >= 1e-9, x <= 1 in other units. So the sizes of the
data fall into levels, and each level is one guess at the size of the solution. What lies above it is *far*.
"""

from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats, Mask
from smcp.algebra.triangles import entry_columns
from smcp.scaling.constraints import Constraints
from smcp.scaling.equilibration import natural_groups, unit_columns
from smcp.scaling.zeros import is_noise

FAR = 1e5  # a start that is too large by less than this costs two or three iterations


class Outliers:
    """The guesses for a problem, the likeliest first."""

    def __init__(self, constraints: Constraints, drift: bool = False) -> None:
        self.constraints, problem = constraints, constraints.problem
        self.groups = groups = natural_groups(constraints, drift)
        self.columns = columns = unit_columns(constraints, groups)
        raw = np.where(constraints.noisy_sides(), 0, abs(constraints.side))
        raw_cost = np.where(is_noise(problem.c), 0, abs(problem.c))
        raw_curvature = np.zeros(len(columns)) if problem.P is None else abs(problem.P.diagonal())
        self._side = constraints.largest(constraints.rows(groups) * raw, constraints.inner)
        self._cost, curvature = columns * raw_cost, columns**2 * raw_curvature
        both = (self._cost > 0) & (curvature > 0)
        free = float(np.median(self._cost[both] / curvature[both])) if both.any() else 0.0  # where a QP's x would be
        sizes, raw = np.append(self._side, free), np.append(constraints.largest(raw, constraints.inner), free)
        primal = _levels(sizes, raw, lambda: np.append(self._forcing_sides(), False))
        self._curvature, self._free, raw = curvature, free, np.append(raw_cost, raw_curvature)

        def dual(level: float) -> list[float]:
            sizes = np.append(self._cost, self._gradient(level))
            return _levels(sizes, raw, lambda: np.append(self._forcing_costs(), np.zeros(len(columns), bool)))

        duals = [dual(level) for level in primal]
        self.guesses = [(level, own[0]) for level, own in zip(primal, duals, strict=True)]
        self.guesses += [(primal[0], level) for level in duals[0][1:]]

    def rescaled(self, guess: int) -> tuple[Floats, Floats] | None:
        """If anything is far, scales in which nothing is: a far bound's row is small, as is a penalised variable."""
        constraints, (primal, dual) = self.constraints, self.guesses[guess]
        side, cost = _excess(self._side, primal), _excess(self._cost, dual)
        groups, columns = self.groups / side, self.columns / np.sqrt(_excess(self._gradient(primal), dual))
        if side.max(initial=1) == cost.max(initial=1) == 1:
            return None if np.array_equal(columns, self.columns) else (groups, columns)
        M, first, col = constraints.matrix, constraints.first, entry_columns(constraints.matrix)
        slack = self._slacks()
        growth = np.ones(len(columns))
        np.maximum.at(growth, col[slack], side[first[M.indices[slack]]])
        rising, factor = self._absorbing(), np.ones(len(groups))
        alone = rising & (constraints.row_lengths[M.indices] == 1)
        rising &= alone | (np.bincount(col[alone], minlength=len(columns)) == 0)[col]
        np.maximum.at(factor, first[M.indices[rising]], cost[col[rising]])
        signs = self._signs() & (growth[col] > 1)
        factor[first[M.indices[signs]]] = 1 / growth[col[signs]]
        groups = groups * factor
        largest = np.zeros(len(columns))
        np.maximum.at(largest, col, abs(M.data) * constraints.rows(groups)[M.indices])
        return groups, np.minimum(columns * growth / cost, 1 / largest)

    def _gradient(self, primal: float) -> Floats:
        """The size of P x, for an x of this level."""
        return self._curvature * (min(primal, self._side.max(initial=0)) or self._free or 1)

    def _forcing_sides(self) -> Mask:
        """The groups whose right side keeps x from being small: x = 0 is far from them, and they have no slack."""
        constraints = self.constraints
        side, identity = constraints.side, constraints.identity
        room = constraints.largest(np.where(identity, side, 0).clip(0), constraints.inner)
        forcing = room < constraints.largest(abs(side), constraints.inner)
        forcing[constraints.first[constraints.matrix.indices[self._slacks()]]] = False
        return forcing

    def _forcing_costs(self) -> Mask:
        """The variables whose cost no bound at zero can take up."""
        owner = entry_columns(self.constraints.matrix)[self._absorbing()]
        return np.bincount(owner, minlength=len(self.columns)) == 0

    def _absorbing(self) -> Mask:
        """The entries of M in a cone with no right side, whose multiplier can cancel their variable's cost."""
        constraints, M = self.constraints, self.constraints.matrix
        rows = constraints.identity & (self._side == 0)[constraints.first]
        return rows[M.indices] & (M.data * constraints.problem.c[entry_columns(M)] < 0)

    def _signs(self) -> Mask:
        """The entries of M that only give their variable a sign."""
        constraints = self.constraints
        return (constraints.identity & (constraints.side == 0) & (constraints.row_lengths == 1))[
            constraints.matrix.indices
        ]

    def _slacks(self) -> Mask:
        """The entries of M that are the only use of their variable, and can meet an equality alone."""
        constraints, problem = self.constraints, self.constraints.problem
        M, col, signs = constraints.matrix, entry_columns(constraints.matrix), self._signs()
        private = (np.bincount(col[~signs], minlength=M.shape[1]) == 1) & (problem.c == 0)
        if problem.P is not None:
            private &= np.diff(problem.P.indptr) == 0
        direction = -np.bincount(col[signs], np.sign(M.data[signs]), M.shape[1])
        meets = M.data * constraints.side[M.indices] * direction[col] >= 0
        return private[col] & meets & (M.indices >= len(problem.h))


def _levels(sizes: Floats, raw: Floats, forcing: Callable[[], Mask]) -> list[float]:
    """The largest size in each level, from the forced one up. Those nearest 1 in the user's units go first."""
    present = sizes > 0
    least, most = sizes[present].min(initial=np.inf), sizes.max(initial=0)
    if most <= FAR * least:
        return [most]
    levels, bottom = [], max(least, sizes[forcing()].max(initial=0))
    while bottom < np.inf:
        members = (sizes >= bottom) & (sizes <= FAR * bottom)
        levels.append((abs(np.log(raw[members]).mean()), float(sizes[sizes <= FAR**0.5 * bottom].max())))
        bottom = sizes[sizes > FAR * bottom].min(initial=np.inf)
    levels[-1] = levels[-1][0], most
    return [level for _, level in sorted(levels)]


def _excess(sizes: Floats, level: float) -> Floats:
    return np.exp2(np.round(np.log2(np.maximum(sizes / (level or 1), 1))))
