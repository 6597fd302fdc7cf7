"""The generators' costs, from MATPOWER's table `gencost`."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.models.grid import HUGE, PIECEWISE, POLYNOMIAL, TINY, Grid


class Costs(NamedTuple):
    """linear'x + x' diag(curvature) x / 2 + constant, where M x + r >= 0 for the `pieces` (M, r)."""

    linear: Floats
    curvature: Floats
    constant: float
    pieces: tuple[Any, Floats]


def costs(grid: Grid, first_output: int, size: int) -> Costs:
    """x has `size` entries. It ends with the real and the reactive outputs, and a bound on each piecewise cost."""
    linear = np.zeros(size)
    curvature = np.zeros(size)
    constant = 0.0
    bound = first_output + 2 * len(grid.at)
    rows = [sparse.coo_array((0, size))]
    sides = [np.zeros(0)]
    for output, row in enumerate(grid.costs, first_output):
        if row[0] == POLYNOMIAL:
            square, slope, fixed = _quadratic(_numbers(row))
            curvature[output] = 2 * square * grid.base**2
            linear[output] = slope * grid.base
            constant += fixed
            continue
        slopes, intercepts = _lines(_numbers(row))
        count = len(slopes)
        values = np.append(np.ones(count), -grid.base * slopes)
        coordinates = np.tile(np.arange(count), 2), np.repeat([bound, output], count)
        rows.append(sparse.coo_array((values, coordinates), (count, size)))
        sides.append(-intercepts)
        linear[bound] = 1
        bound += 1
    return Costs(linear, curvature, constant, (sparse.vstack(rows), np.concatenate(sides)))


def _numbers(row: Floats) -> list[float]:
    """The coefficients, or the points' coordinates."""
    model, _, _, count, *numbers = row.tolist()
    length = int(count) * (2 if model == PIECEWISE else 1)
    if model not in (PIECEWISE, POLYNOMIAL) or not 0 <= length <= len(numbers):
        raise InputError(f"gencost has a row of model {model:g} with {count:g} terms in {len(numbers)} columns")
    if not all(abs(number) < HUGE for number in numbers[:length]):
        raise InputError("gencost has a number that is not finite")
    return numbers[:length]


def _quadratic(coefficients: list[float]) -> list[float]:
    *higher, square, slope, fixed = [0.0, 0.0, 0.0, *coefficients]
    if any(higher) or square < 0:
        raise InputError("a polynomial cost must be convex, and of degree 2 or less")
    return [square, slope, fixed]


def _lines(points: list[float]) -> tuple[Floats, Floats]:
    """The slopes and intercepts of the pieces."""
    power, cost = np.reshape(points, (-1, 2)).T
    if len(power) > 1 and (np.diff(power) >= TINY).all():
        slopes = np.diff(cost) / np.diff(power)
        if not (np.diff(slopes) < -1e-6 * abs(slopes).max()).any():
            return slopes, cost[1:] - slopes * power[1:]
    raise InputError("a piecewise linear cost must be convex, with two or more points of increasing power")
