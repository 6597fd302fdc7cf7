"""The problem in the factor V: minimise C.VV' subject to A(VV') = b, with some constraints held exactly.

All the multipliers make one block-diagonal X. A linear row is a block of order 1. The multipliers of equalities are the
entries of one more block that lie below its first diagonal entry, which is 1.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import chompack
from chompack.arrays import Floats, norm
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp._kernels.factors import entries
from smcp.algebra.factors import with_factor
from smcp.algebra.triangles import on_pattern, scaled, stored_pattern
from smcp.methods.low_rank._kernels import rows as kernel
from smcp.methods.low_rank.balance import Balance, Ball
from smcp.methods.low_rank.spheres import Spheres
from smcp.methods.low_rank.work import Meter
from smcp.point import Point, origin
from smcp.problem import Problem
from smcp.runtime import parallel
from smcp.runtime.costs import STREAMED
from smcp.scaling.equilibration import MULTIPLIER_MARGIN, Scales


def meter_of(problem: Problem, spheres: Spheres) -> Meter:
    free = len(problem.b)
    rows = problem.cones.linear + problem.cones.order + (free + 1 if free else 0)
    return Meter(rows, len(problem.h) + free, spheres.other_coefficients)


class Factored:
    """The user's X is diag(d) X diag(d). A matrix is a vector of entries, each off the diagonal standing for two."""

    def __init__(self, scales: Scales, spheres: Spheres, balance: Balance | None = None) -> None:
        constraints, self.spheres = scales.constraints, spheres
        self.problem = problem = constraints.problem
        cones, free = problem.cones, len(problem.b)
        self.meter = meter_of(problem, spheres)
        self.inner = inner = cones.linear + cones.order  # the rows of the cones
        self.order = inner + (free + 1 if free else 0)
        linear = np.arange(cones.linear)
        self.row = np.concatenate([linear, cones.linear + cones.row, inner + 1 + np.arange(free)])
        self.col = np.concatenate([linear, cones.linear + cones.col, np.full(free, inner)])

        natural = scales.groups * scales.cost / MULTIPLIER_MARGIN
        self.d = np.concatenate([np.sqrt(natural[:inner]), np.ones(min(free, 1)), natural[inner:]])
        self.d[spheres.rows] = spheres.scales
        self.radius = np.append(spheres.radius, np.ones(min(free, 1)))
        self.sphere = np.full(self.order, len(self.radius))
        self.sphere[spheres.rows], self.sphere[inner : inner + 1] = spheres.number, len(spheres.radius)

        self.weight = np.append(cones.multiplicity, np.ones(free)) * self.d[self.row] * self.d[self.col]
        self.diagonal = np.flatnonzero(self.row == self.col)
        self.half = np.where(self.row == self.col, 1.0, 0.5)
        self.unit = norm(self.weight * constraints.side * np.sqrt(self.half)) / math.sqrt(self.order) or 1.0
        self.ball = None if balance is None else Ball(balance, self.d, self.unit)
        self.C = self.weight * constraints.side / self.unit
        parallel.checkpoint()
        general = scaled(
            constraints.matrix[:, spheres.general], self.weight, np.ones(np.count_nonzero(spheres.general))
        )
        self.lengths = np.sqrt(Compressed(general).column_terms(self.half, True))
        self.lengths[self.lengths == 0] = 1.0
        self.general = scaled(general, np.ones(len(self.row)), 1 / self.lengths)
        self.A = Compressed(self.general)
        self.b = -problem.c[spheres.general] / self.lengths
        parallel.checkpoint()

    @cached
    def _pattern(self) -> Any:
        """Both triangles, holding the number of each entry."""
        off, number = self.row != self.col, np.arange(len(self.row))
        ends = np.append(self.row, self.col[off]), np.append(self.col, self.row[off])
        pattern = sparse.csr_array((np.append(number, number[off]), ends), (self.order,) * 2)
        pattern.indptr, pattern.indices = pattern.indptr.astype(np.intp), pattern.indices.astype(np.intc)
        return pattern

    @cached
    def least_cost(self) -> float:
        """The least eigenvalue of C if that is a positive diagonal, and there is no sphere. Otherwise zero."""
        is_trace = len(self.diagonal) == self.order == np.count_nonzero(self.C) and not len(self.radius)
        return max(float(self.C[self.diagonal].min()), 0.0) if is_trace else 0.0

    def values(self, matrix: Floats) -> Floats:
        """The matrix as `times` takes it."""
        return np.take(matrix * self.half, self._pattern.data, mode="clip")

    def sparse(self, matrix: Floats) -> sparse.csr_array:
        return sparse.csr_array((self.values(matrix), self._pattern.indices, self._pattern.indptr), self._pattern.shape)

    def product_seconds(self, rank: int) -> float:
        return STREAMED * (2 * len(self.row) + 3 * self.order) * (rank + 8)

    @cached
    def entry_penalties(self) -> Floats | None:
        """A* A as `values`, if each general constraint is on one entry, so that A* A only weighs the entries."""
        A = self.general
        if not len(self.b) or np.diff(A.indptr).max() > 1:
            return None
        return self.values(np.bincount(A.indices, np.square(A.data), len(self.row)).astype(float, copy=False))

    def times(self, values: Floats, U: Floats) -> Floats:
        return self._by_rows(kernel.multiply, values, U)

    def penalised_times(self, values: Floats, penalties: Floats, U: Floats, V: Floats) -> Floats:
        """S U + (W o (U V' + V U')) V, where S has the values and W the penalties."""
        return self._by_rows(kernel.multiply_penalised, values, penalties, U, V)

    def _by_rows(self, multiply: Callable[..., None], *operands: Floats) -> Floats:
        """A product of the shape of the last operand. Each of two threads takes half the entries."""
        image = np.empty_like(operands[-1])
        start = self._pattern.indptr
        rows = partial(multiply, start, self._pattern.indices, *operands, image)
        middle = int(np.searchsorted(start, start[-1] // 2))
        seconds = self.product_seconds(image.shape[1]) / 2
        parallel.both(partial(rows, 0, middle), partial(rows, middle, self.order), seconds)
        return image

    def entries(self, U: Floats, V: Floats | None = None) -> Floats:
        """Of U V' + V U', or of U U'."""
        middle, seconds = len(self.row) // 2, self.product_seconds(U.shape[1]) / 2
        if not parallel.splits(seconds):
            return entries(self.row, self.col, U, V)
        first, second = (
            partial(entries, self.row[part], self.col[part], U, V) for part in (slice(middle), slice(middle, None))
        )
        return np.concatenate(parallel.both(first, second, seconds))

    def project(self, V: Floats, U: Floats) -> Floats:
        """Make U tangent at V, in place. Returns the multipliers: of the spheres, a zero, and of the right angles."""
        angles = self.spheres.angles
        of_spheres = kernel.project(self.sphere, self.radius, V, U)
        return np.append(of_spheres, kernel.project_angles(angles.later, angles.earlier, V, U))

    def retract(self, V: Floats) -> Floats:
        angles = self.spheres.angles
        if len(angles.entry):
            V = V.copy()
            kernel.orthogonalise(angles.later, angles.earlier, V)
        squares = np.bincount(self.sphere, np.einsum("ij,ij->i", V, V), len(self.radius) + 1)[:-1]
        return V * np.append(np.sqrt(self.radius / squares), 1.0)[self.sphere, None]

    def held(self, multipliers: Floats) -> Floats:
        """The combination of the constraints that are held exactly, for multipliers as `project` gives them."""
        matrix = np.zeros(len(self.row))
        matrix[self.diagonal] = multipliers[self.sphere[self.row[self.diagonal]]]
        matrix[self.spheres.angles.entry] = 2 * multipliers[len(self.radius) + 1 :]
        return matrix

    def point(self, V: Floats, y: Floats, multipliers: Floats) -> Point:
        """The problem's point, for these multipliers of the general constraints and of the spheres."""
        problem, spheres, cones = self.problem, self.spheres, self.problem.cones
        x, V = np.empty(len(problem.c)), V * self.d[:, None]
        x[spheres.chosen] = self.unit * multipliers[: len(spheres.radius)] * spheres.radius / -problem.c[spheres.chosen]
        x[spheres.general] = self.unit * y / self.lengths
        angles = spheres.angles
        coefficients = problem.G.data[problem.G.indptr[angles.constraint]] * self.weight[angles.entry]
        x[angles.constraint] = 2 * self.unit * multipliers[len(self.radius) + 1 :] / coefficients
        slack, z = problem.h - problem.G @ x, np.square(V[: cones.linear]).sum(axis=1)
        free = entries(self.row[len(slack) :], self.col[len(slack) :], V)
        point = replace(origin(problem), x=x, y=free, s=slack[: cones.linear], z=z, S=on_pattern(cones, slack))
        return with_factor(point, V[cones.linear : self.inner], cones.row, cones.col)

    def factor_of(self, point: Point) -> tuple[Floats, Floats]:
        """V and the general multipliers for another method's point."""
        cones = self.problem.cones
        factor = rough_factor(point)
        V = np.zeros((self.order, max(factor.shape[1], 1)))
        V[cones.linear : self.inner, : factor.shape[1]], V[: cones.linear, 0] = factor, np.sqrt(point.z.clip(0))
        V[self.inner :, 0] = np.append(1.0, point.y)[: self.order - self.inner]
        return V / self.d[:, None], point.x[self.spheres.general] * self.lengths / self.unit


def rough_factor(point: Point) -> Floats:
    """Of the point's Z, good enough to start from."""
    if point.factor is not None:
        return point.factor
    if not point.Z.shape[0]:
        return np.zeros((0, 1))
    partial = chompack.ChordalMatrix(chompack.CliqueTree(stored_pattern(point.Z)), point.Z)
    return chompack.low_rank_completion(partial, 1e-3)


def columns(count: float) -> int:
    """The kernels take the columns of a factor four at a time."""
    return 4 * math.ceil(count / 4)


def flat(U: Floats) -> Floats:
    return U.reshape(-1)
