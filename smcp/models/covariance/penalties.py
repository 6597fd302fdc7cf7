"""The weights of the penalty, checked, in the units of the correlations."""

from typing import TypeAlias

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.builders.inputs import Data, dense, real_array
from smcp.errors import InputError
from smcp.models.covariance._kernels import samples
from smcp.models.covariance.screens import SINGLE_EPSILON, Singles

SINGLE_FACTORS = 1e18  # the product of two such numbers is finite in single precision
ASYMMETRY = 1e-6  # relative; no more than this between mirror weights is rounding


class Uniform:
    """One weight in the user's units. In ours it is weight / (deviations[i] deviations[j])."""

    def __init__(self, weight: float, deviations: Floats) -> None:
        self.weight = weight
        self.factors = np.sqrt(weight) / deviations
        self.typical = float(np.median(self.factors)) ** 2
        lowered = np.minimum(self.factors, SINGLE_FACTORS) * (1 - 4 * SINGLE_EPSILON)  # so that no rounding raises one
        self.single_factors = lowered.astype(np.float32)

    def at(self, row: Indices, col: Indices) -> Floats:
        return np.where(row == col, 0, self.factors[row] * self.factors[col])

    def tile(self, rows: slice, columns: slice) -> Floats:
        return self.factors[rows, None] * self.factors[columns]

    def approached(self, tile: Singles, rows: slice, columns: slice, slack: float) -> Indices:
        """The flat positions in the tile whose magnitudes are above their weights less the slack."""
        found = np.empty(tile.size, np.intp)
        count = samples.exceeding(tile, self.single_factors[rows], self.single_factors[columns], slack, found)
        return found[:count]


class Entrywise:
    """A weight for each entry. The diagonal is not read."""

    def __init__(self, weights: Floats, deviations: Floats) -> None:
        self.weights = np.minimum(weights, weights.T, order="C") / deviations
        self.weights /= deviations[:, None]
        np.fill_diagonal(self.weights, 0)
        self.typical = float(np.median(self.weights[:: 1 + len(weights) // 64]))  # of at most 64 rows

    def at(self, row: Indices, col: Indices) -> Floats:
        return self.weights[col, row]

    def tile(self, rows: slice, columns: slice) -> Floats:
        return self.weights[rows, columns]

    def approached(self, tile: Singles, rows: slice, columns: slice, slack: float) -> Indices:
        return np.flatnonzero(abs(tile) >= self.weights[rows, columns] - slack)


Penalty: TypeAlias = Uniform | Entrywise


def checked_weights(weight: Data) -> Floats:
    """A number, a sequence or a matrix. Only a matrix may hold infinity."""
    if weight is None:
        raise InputError("weight is missing: give a number, a matrix, or a sequence of numbers")
    weights = np.asarray(dense(real_array(weight, "weight")), float)
    if weights.ndim > 2 or not weights.size:
        raise InputError(f"weight must be a number, a matrix or a sequence of numbers, but has shape {weights.shape}")
    if np.isnan(weights).any():
        raise InputError("weight contains NaN")
    if weights.min() < 0:
        raise InputError(
            f"weight must not be negative, but {'has the entry' if weights.ndim else 'is'} {weights.min()}"
        )
    if weights.ndim < 2 and np.isinf(weights).any():
        raise InputError("weight is infinite, as only an entry of a matrix may be")
    return weights


def penalties(weights: Floats, deviations: Floats) -> list[Penalty]:
    """One for each problem that the checked weights state."""
    if weights.ndim < 2:
        return [Uniform(float(weight), deviations) for weight in weights.ravel()]
    order = len(deviations)
    if weights.shape != (order, order):
        raise InputError(f"weight has shape {weights.shape}, but there are {order} variables")
    above = weights > (1 + ASYMMETRY) * weights.T
    if above.any():
        i, j = np.argwhere(above)[0]
        raise InputError(
            f"weight is not symmetric: entry ({i}, {j}) is {weights[i, j]} and ({j}, {i}) is {weights[j, i]}"
        )
    return [Entrywise(weights, deviations)]
