"""For any vector, a nearby one in a product of linear, second-order, exponential and power cones, or in its dual."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Cones:
    """In the order of their rows. A vector that is inside is returned as it is, but for rounding."""

    linear: int
    second_order: NDArray[np.intp]  # sizes
    exponential: int
    power: Floats  # exponents

    def inside(self, s: Floats) -> Floats:
        linear, second_order, exponential, power = self._parts(s)
        parts = (
            np.maximum(linear, 0),
            _in_second_order(second_order, self.second_order),
            _in_exponential(exponential),
            _in_power(power, self.power),
        )
        return np.concatenate([part.ravel() for part in parts])

    def inside_dual(self, z: Floats) -> Floats:
        """A linear map takes the dual of an exponential or a power cone to the cone itself."""
        linear, second_order, exponential, power = self._parts(z)
        exchange = np.array([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]])  # (u, v, w) to (u - v, -u, w)
        weights = np.column_stack([self.power, 1 - self.power, np.ones(len(self.power))])
        parts = (
            np.maximum(linear, 0),
            _in_second_order(second_order, self.second_order),
            _in_exponential(exponential @ exchange) @ np.linalg.inv(exchange),
            _in_power(power / weights, self.power) * weights,
        )
        return np.concatenate([part.ravel() for part in parts])

    def shared(self, sizes: Floats) -> Floats:
        """The sizes of the rows, where those of a second-order cone, which a rotation may mix, have their largest."""
        largest = np.maximum.reduceat(self._parts(sizes)[1], _heads(self.second_order))
        shared = sizes.copy()
        shared[self.linear : self.linear + self.second_order.sum()] = np.repeat(largest, self.second_order)
        return shared

    def _parts(self, vector: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        ends = np.cumsum([self.linear, self.second_order.sum(), 3 * self.exponential, 3 * len(self.power)])
        linear, second_order, exponential, power, _ = np.split(vector, ends)
        return linear, second_order, exponential.reshape(-1, 3), power.reshape(-1, 3)


def _heads(sizes: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.cumsum(sizes) - sizes


def _in_second_order(vector: Floats, sizes: NDArray[np.intp]) -> Floats:
    """u >= |v|."""
    heads = _heads(sizes)
    moved = vector.copy()
    moved[heads] = 0
    moved[heads] = np.maximum(vector[heads], np.sqrt(np.add.reduceat(moved**2, heads)))
    return moved


@np.errstate(all="ignore")
def _in_exponential(triples: Floats) -> Floats:
    """y exp(x / y) <= z with y > 0, or its limit: x <= 0, y = 0 and z >= 0."""
    x = triples[:, 0]
    y, z = np.maximum(triples[:, 1:], 0).T
    lower_x = np.minimum(x, y * (np.log(z) - np.log(y))), y, z
    higher_z = x, y, np.maximum(z, y * np.exp(x / y))
    limit = np.minimum(x, 0), 0 * y, z
    return _nearest(triples, lower_x, higher_z, limit)


@np.errstate(all="ignore")
def _in_power(triples: Floats, a: Floats) -> Floats:
    """x^a y^(1 - a) >= |z| with x, y >= 0."""
    x, y = np.maximum(triples[:, :2], 0).T
    z = triples[:, 2]
    mean = x**a * y ** (1 - a)
    smaller_z = x, y, np.clip(z, -mean, mean)
    higher_x = np.maximum(x, (abs(z) / y ** (1 - a)) ** (1 / a)), y, z
    higher_y = x, np.maximum(y, (abs(z) / x**a) ** (1 / (1 - a))), z
    return _nearest(triples, smaller_z, higher_x, higher_y)


def _nearest(triples: Floats, *candidates: tuple[Floats, Floats, Floats]) -> Floats:
    """For each triple, the finite candidate that changes its entries by the least fraction."""
    points = np.array([np.column_stack(candidate) for candidate in candidates])
    changes = (abs(points - triples) / (1 + abs(triples))).max(axis=2)
    best = np.where(np.isnan(changes), np.inf, changes).argmin(axis=0)
    return points[best, np.arange(len(triples))]
