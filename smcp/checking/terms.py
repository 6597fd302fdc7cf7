"""The terms that make up each entry of a residual, against which it is measured."""

from typing import Any, Protocol

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import on_rows
from smcp.point import Point
from smcp.scaling.unfolded import Unfolded

PROBES = 4


class Terms(Protocol):
    """A matrix M, with the sizes of the terms in its products."""

    def apply(self, x: Floats) -> Floats: ...

    def transpose(self, z: Floats) -> Floats: ...

    def row_terms(self, x: Floats) -> Floats:
        """|M| |x|."""

    def column_terms(self, z: Floats) -> Floats:
        """|M'| |z|."""


class Probed:
    """Operators one above another. Their products with random multiples of a vector estimate the sizes of the terms."""

    def __init__(self, *parts: Any) -> None:
        self.parts, self.cuts = parts, np.cumsum([part.shape[0] for part in parts])[:-1]

    def apply(self, x: Floats) -> Floats:
        return np.concatenate([part @ x for part in self.parts])

    def transpose(self, z: Floats) -> Floats:
        return np.sum([part.T @ u for part, u in zip(self.parts, np.split(z, self.cuts), strict=True)], axis=0)

    def row_terms(self, x: Floats) -> Floats:
        return np.max([abs(self.apply(x * noise)) for noise in self._noise(len(x))], axis=0)

    def column_terms(self, z: Floats) -> Floats:
        return np.max([abs(self.transpose(z * noise)) for noise in self._noise(len(z))], axis=0)

    def _noise(self, length: int) -> Floats:
        return np.random.default_rng(0).normal(size=(PROBES, length))


def terms(constraints: Unfolded) -> tuple[Terms, Terms | None]:
    """M and P."""
    G, A, P = constraints.problem.G, constraints.problem.A, constraints.problem.P
    if sparse.issparse(G):
        return constraints.compressed, None if P is None else Compressed(P)
    return Probed(G, A), None if P is None else Probed(P)


def slack_rows(constraints: Unfolded, point: Point, exact: Floats) -> Floats:
    """The slack in the rows of M. The digits that a rotated cone's stored rows have lost come from the `exact` one."""
    stored = np.concatenate([point.s, on_rows(point.S, constraints.problem.cones), np.zeros(len(point.y))])
    if not len(constraints.heads):
        return stored
    s = constraints.paired(stored, 1.0)
    lost = constraints.lost_digits(s)
    return np.clip(exact, s - lost, s + lost)


def multiplier_rows(constraints: Unfolded, point: Point) -> Floats:
    """z and y in the rows of M. Lost digits of a rotated cone are taken to put it on the boundary."""
    stored = np.concatenate([point.z, on_rows(point.Z, constraints.problem.cones), point.y])
    if not len(constraints.heads):
        return stored
    z = constraints.paired(stored, 0.5)
    lost = constraints.lost_digits(z)
    product = constraints.tails(z) ** 2 / 4
    for own, other in ((constraints.heads, constraints.partners), (constraints.partners, constraints.heads)):
        needed = np.divide(product, z[other], out=z[own], where=z[other] > z[own])
        z[own] = np.clip(needed, z[own] - lost[own], z[own] + lost[own])
    return z


def ratios(residual: Floats, sizes: Floats) -> Floats:
    return np.divide(abs(residual), sizes, out=np.zeros(len(sizes)), where=residual != 0)
