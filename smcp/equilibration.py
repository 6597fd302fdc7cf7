"""Diagonal scalings that keep every cone: of variables, rows, whole second-order cones and matrix indices.

An interior-point step does not depend on them. The starting point and the regularisation do.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, norm, offsets
from smcp._kernels import matrices
from smcp._kernels.compressed import Compressed
from smcp.balancing import balanced
from smcp.problem import Problem
from smcp.program import MULTIPLIER_MARGIN

PASSES = 4


@dataclass(frozen=True)
class Scales:
    """The scaled problem has rows * G * column, equality * A * column, rows * h / bound and column * c / cost.

    `rows` is `vector` on the linear and second-order rows, and index[i] index[j] on the matrix entry (i, j).
    """

    column: Floats
    vector: Floats
    index: Floats
    equality: Floats
    bound: float = 1.0
    cost: float = 1.0

    def rows(self, problem: Problem) -> Floats:
        return np.concatenate([self.vector, self.index[problem.cones.row] * self.index[problem.cones.col]])

    @classmethod
    def none(cls, problem: Problem) -> "Scales":
        sizes = len(problem.c), problem.cones.vector_rows, problem.cones.order, len(problem.b)
        return cls(*(np.ones(size) for size in sizes))  # type: ignore[arg-type]


def equilibrate(problem: Problem) -> Scales:
    """Alternately bring the largest entry of each column and of each row of [G h; A b] near 1."""
    cones, scales = problem.cones, Scales.none(problem)
    scales.vector[: cones.linear], scales.index[:] = balanced(problem)
    matrix = sparse.vstack([problem.G, problem.A], format="csc") if len(problem.b) else problem.G
    start, row = np.asarray(matrix.indptr, np.intp), np.asarray(matrix.indices, np.intc)
    heads = offsets(cones.second_order)[:-1]
    for remaining in range(PASSES, -1, -1):
        largest = np.zeros(matrix.shape[0])
        row_scale = np.concatenate([scales.rows(problem), scales.equality])
        matrices.scaled_extremes(start, row, matrix.data, row_scale, scales.column, largest)
        bounds = abs(np.concatenate([problem.h, problem.b])) * row_scale
        np.maximum(largest, bounds / (bounds.max(initial=0) or 1), out=largest)
        vector, entries, equality = np.split(largest, [cones.vector_rows, len(problem.h)])
        vector[cones.linear :] = np.repeat(np.maximum.reduceat(vector[cones.linear :], heads), cones.second_order)
        index = np.zeros(cones.order)
        np.maximum.at(index, cones.row, entries)
        np.maximum.at(index, cones.col, entries)
        changes = [_correction(vector, 1.0), _correction(index, 0.5), _correction(equality, 1.0)]
        if not remaining or all((change == 1).all() for change in changes):
            break
        for scale, change in zip((scales.vector, scales.index, scales.equality), changes, strict=True):
            scale *= change
    return _with_unit_objectives(problem, scales)


def _correction(largest: Floats, power: float) -> Floats:
    """A power of two near largest^-power; 1 for rows that are empty or near enough."""
    return np.exp2(np.floor(-power * np.log2(np.where((largest > 0) & (largest < 0.25), largest, 1))))


def _with_unit_objectives(problem: Problem, scales: Scales) -> Scales:
    """Choose units in which the least-norm slack and multiplier are about the size of the cone's identity."""
    cones, rows = problem.cones, scales.rows(problem)
    root = math.sqrt(max(1, cones.linear + len(cones.second_order) + cones.order))
    bound = math.hypot(norm(rows * problem.h * np.sqrt(cones.multiplicity)), norm(scales.equality * problem.b)) / root
    squares = np.zeros(len(problem.c))
    for matrix, weights in ((problem.G, rows**2 * cones.multiplicity), (problem.A, scales.equality**2)):
        squares += Compressed(matrix).column_squares(weights)
    column = np.where(squares > 0, 1 / np.sqrt(np.where(squares > 0, squares, 1)), scales.column)
    curvature = 0.0 if problem.P is None else float(np.mean(column**2 * problem.P.diagonal()))
    bound, cost = units(bound, norm(column * problem.c) / root, curvature)
    return Scales(column, scales.vector, scales.index, scales.equality, bound, cost)


def units(bound: float, cost: float, curvature: float) -> tuple[float, float]:
    """The units of the slack and of the multiplier, from the typical sizes of h, of c and of P's diagonal."""
    bound = bound or (cost / curvature if curvature > 0 else 0.0) or 1.0
    return bound, MULTIPLIER_MARGIN * (max(cost, bound * curvature) or 1.0)
