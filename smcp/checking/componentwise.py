"""Errors that no scaling of a row, a column or the cost changes, after Oettli and Prager (1964).

The DIMACS errors divide by the largest entry of the data, so one huge bound hides a violation in another row, and tiny
data passes whatever the point. Here each entry of a residual is measured against the terms that made it:

    |M x + s - r| <= error (|M| |x| + |s| + |r|),        |P x + M'z + c| <= error (|P| |x| + |M'| |z| + |c|),

for M = [G; A], r = [h; b], and z with y after it. The rows of a cone share their sizes.
"""

from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp.algebra.triangles import on_rows, scaled
from smcp.checking import dimacs
from smcp.cones.registry import MatrixDistances
from smcp.point import Point
from smcp.problem import Problem
from smcp.scaling.constraints import Constraints
from smcp.scaling.zeros import is_noise

ABOVE_LEAST = 100  # the floor is at most this many times the least size that the data gives a row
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


def terms(constraints: Constraints) -> tuple[Terms, Terms | None]:
    """M and P."""
    G, A, P = constraints.problem.G, constraints.problem.A, constraints.problem.P
    if sparse.issparse(G):
        return constraints.compressed, None if P is None else Compressed(P)
    return Probed(G, A), None if P is None else Probed(P)


def in_rows(problem: Problem, point: Point) -> tuple[Floats, Floats]:
    """The slack and the multiplier in the rows of M."""
    cones = problem.cones
    S, Z = (on_rows(matrix, cones) for matrix in (point.S, point.Z))
    return np.concatenate([point.s, S, np.zeros(len(point.y))]), np.concatenate([point.z, Z, point.y])


def ratios(residual: Floats, sizes: Floats) -> Floats:
    return np.divide(abs(residual), sizes, out=np.zeros(len(sizes)), where=residual != 0)


class Errors(NamedTuple):
    primal: float
    dual: float
    gap: float


class Componentwise:
    """Where every term of a row vanishes at the solution, as in x >= 0, a floor stands in (Arioli, Demmel and Duff).

    It is the size, in Curtis and Reid's scales, of the smaller rows that the data keeps from vanishing.
    """

    def __init__(self, constraints: Constraints) -> None:
        self.problem, self.constraints = constraints.problem, constraints
        self.M, self.P = terms(self.constraints)

    @cached
    def _scales(self) -> tuple[Floats, Floats]:
        """Of the groups and of the columns. An operator's rows keep their units."""
        constraints = self.constraints
        groups, column = np.ones(constraints.groups), np.ones(len(self.problem.c))
        if isinstance(self.M, Compressed):
            groups, column = map(np.exp2, constraints.logarithms)
            lengths = np.sqrt(self.M.column_terms(constraints.rows(groups) ** 2, squared=True))
        else:
            lengths = self.M.column_terms(np.ones(len(constraints.side)))
        return groups, np.divide(1, lengths, out=column, where=lengths > 0)

    @np.errstate(all="ignore")
    def errors(self, point: Point, exterior: bool = False) -> Errors:
        """`exterior` says that s or z is outside its cone. How far is then measured too, in the same sizes."""
        problem, constraints, M, P, x = self.problem, self.constraints, self.M, self.P, point.x
        (s, z), (groups, column), side, c = in_rows(problem, point), self._scales, constraints.side, problem.c
        rows, weight = constraints.rows(groups), np.where(constraints.inner, 1.0, 2.0)
        Px, curvature = (0 * x, 0 * x) if P is None else (P.apply(x), column * P.row_terms(column))
        row_sizes = constraints.shared(M.row_terms(x) + abs(s) + abs(side))
        z_sizes = constraints.shared(abs(z))
        column_sizes = M.column_terms(weight * z_sizes) + abs(c) + (0 if P is None else P.row_terms(x))

        costly, curved = ~is_noise(c), curvature > 0
        free = (abs(x) / column + column * abs(c) / curvature)[costly & curved]
        primal_floor = _floor((rows * row_sizes)[~is_noise(side)], free)
        dual_floor = _floor((column * column_sizes)[costly], (column * column_sizes + curvature * primal_floor)[curved])
        row_sizes += primal_floor / rows
        primal = ratios(M.apply(x) + s - side, row_sizes).max(initial=0)
        dual = ratios(Px + M.transpose(weight * z) + c, column_sizes + dual_floor / column).max(initial=0)

        objective_terms = c * x, side * weight * z, x * Px
        size = sum(abs(part.sum()) + abs(part).max(initial=0) for part in objective_terms) + primal_floor * dual_floor
        gap = max(abs(sum(part.sum() for part in objective_terms)), abs(dot(s, weight * z))) / size
        if exterior:
            s_groups, z_groups = (constraints.largest(u, inner=True) for u in (row_sizes, z_sizes + dual_floor * rows))
            divided = self._divided(point, s_groups, z_groups)
            matrices = MatrixDistances(problem.cones, divided, negligible=max(primal, dual, gap))
            primal = max(primal, dimacs.slack_violation(problem.cones, divided, matrices))
            dual = max(dual, dimacs.multiplier_violation(problem.cones, divided, matrices))
        return Errors(*(float(error) if error == error else np.inf for error in (primal, dual, gap)))

    def _divided(self, point: Point, s_sizes: Floats, z_sizes: Floats) -> Point:
        """The point with the rows of s and z divided by the sizes of their groups."""
        first = self.constraints.first[: self.problem.cones.vector_rows]
        S_roots, Z_roots = (sizes[self.constraints.indices] ** -0.5 for sizes in (s_sizes, z_sizes))
        S, Z = scaled(point.S, S_roots, S_roots), scaled(point.Z, Z_roots, Z_roots)
        factor = None if point.factor is None else point.factor * Z_roots[:, None]
        return replace(point, s=point.s / s_sizes[first], z=point.z / z_sizes[first], S=S, Z=Z, factor=factor)


def _floor(*sizes: Floats) -> float:
    """Infinite if the data gives that side no size: then its solutions are a cone, and any point is near zero."""
    joined = np.concatenate(sizes)
    return float(min(np.median(joined), ABOVE_LEAST * joined.min())) if len(joined) else np.inf
