"""The units in which a method sees a problem.

An interior-point step does not depend on them. The starting point and the regularisation do.
"""

from dataclasses import dataclass

import numpy as np

from chompack.arrays import Floats
from smcp.scaling._kernels import equilibration as kernel
from smcp.scaling.constraints import Constraints

# The first multiplier is this many times the least-norm one: the optimum mostly has low rank, so large eigenvalues.
MULTIPLIER_MARGIN = 10
PASSES = 4  # of Ruiz's method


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
    groups, column = constraints.natural_scales(drift)
    if (raised := kernel.ruiz(constraints, groups, PASSES)) is not None:
        groups, column = constraints.with_unit_columns(raised)
    return with_unit_objectives(constraints, groups, column)


def natural_groups(constraints: Constraints) -> Floats:
    """Curtis and Reid's scales as powers of two; or ones, if the groups are alike as they stand."""
    return kernel.natural_groups(constraints.fit.steady)


def with_unit_objectives(constraints: Constraints, groups: Floats, column: Floats) -> Scales:
    """Choose units in which the least-norm slack and multiplier are about the size of the cone's identity."""
    return Scales(constraints, groups, column, *units(*kernel.typical_sizes(constraints, groups, column)))


def units(bound: float, cost: float, curvature: float) -> tuple[float, float]:
    """The units of the slack and of the multiplier, from the typical sizes of h, of c and of P's diagonal."""
    bound = bound or (cost / curvature if curvature > 0 else 0.0) or 1.0
    return bound, MULTIPLIER_MARGIN * (max(cost, bound * curvature) or 1.0)
