"""The units in which a method sees a problem.

An interior-point step does not depend on them. The starting point and the regularisation do.
"""

import math
from dataclasses import dataclass

import numpy as np

from chompack.arrays import Floats, norm
from smcp._kernels import matrices
from smcp.scaling.constraints import Constraints

# The first multiplier is this many times the least-norm one: the optimum mostly has low rank, so large eigenvalues.
MULTIPLIER_MARGIN = 10
PASSES = 4  # of Ruiz's method
# In powers of two, the standard deviation and the largest of the logarithms that well-scaled data is given by chance.
SPREAD, WIDEST = 1.5, 16


@dataclass(frozen=True)
class Scales:
    """The scaled problem has rows * [G; A] * column, rows * [h; b] / bound and column * c / cost."""

    constraints: Constraints
    groups: Floats
    column: Floats
    bound: float = 1.0
    cost: float = 1.0

    @classmethod
    def none(cls, constraints: Constraints) -> "Scales":
        return cls(constraints, np.ones(constraints.groups), np.ones(len(constraints.problem.c)))

    @property
    def rows(self) -> Floats:
        return self.constraints.rows(self.groups)


def equilibrated(constraints: Constraints, drift: bool = False) -> Scales:
    """Curtis and Reid's scales undo the user's units, and Ruiz's bring the largest entries of the matrix near 1."""
    groups = _ruiz(constraints, natural_groups(constraints, drift))
    return with_unit_objectives(Scales(constraints, groups, unit_columns(constraints, groups)))


def natural_groups(constraints: Constraints, drift: bool = False) -> Floats:
    """Curtis and Reid's scales as powers of two; or ones, if the groups are alike as they stand."""
    logs = (constraints.fit.whole if drift else constraints.fit.steady).groups
    alike = not len(logs) or (logs.std() <= SPREAD and abs(logs).max() <= WIDEST)
    return np.ones(len(logs)) if alike else np.exp2(np.round(logs))


def unit_columns(constraints: Constraints, groups: Floats) -> Floats:
    """The scales that give each column the length 1. A variable that is in no constraint has Curtis and Reid's."""
    squares = constraints.compressed.column_terms(constraints.rows(groups) ** 2 * constraints.multiplicity, True)
    return np.divide(1, np.sqrt(squares), out=np.exp2(np.round(constraints.fit.whole.columns)), where=squares > 0)


def _ruiz(constraints: Constraints, groups: Floats) -> Floats:
    """Alternately bring the largest entry of each column and of each group of [M r] near 1, by powers of two."""
    M, column = constraints.matrix, np.empty(constraints.matrix.shape[1])
    start, row = np.asarray(M.indptr, np.intp), np.asarray(M.indices, np.intc)
    for _ in range(PASSES):
        rows, largest = constraints.rows(groups), np.zeros(M.shape[0])
        matrices.scaled_extremes(start, row, M.data, rows, column, largest)
        side = abs(constraints.side) * rows
        largest = constraints.largest(np.maximum(largest, side / (side.max(initial=0) or 1)))
        small = (largest > 0) & (largest < 0.25)
        if not small.any():
            break
        groups = groups * np.exp2(np.floor(-np.log2(np.where(small, largest, 1))))
    return groups


def with_unit_objectives(scales: Scales) -> Scales:
    """Choose units in which the least-norm slack and multiplier are about the size of the cone's identity."""
    constraints, column, problem = scales.constraints, scales.column, scales.constraints.problem
    root = math.sqrt(max(1, int(constraints.identity.sum())))
    bound = norm(scales.rows * constraints.side * np.sqrt(constraints.multiplicity)) / root
    curvature = 0.0 if problem.P is None else float(np.mean(column**2 * problem.P.diagonal()))
    return Scales(constraints, scales.groups, column, *units(bound, norm(column * problem.c) / root, curvature))


def units(bound: float, cost: float, curvature: float) -> tuple[float, float]:
    """The units of the slack and of the multiplier, from the typical sizes of h, of c and of P's diagonal."""
    bound = bound or (cost / curvature if curvature > 0 else 0.0) or 1.0
    return bound, MULTIPLIER_MARGIN * (max(cost, bound * curvature) or 1.0)
