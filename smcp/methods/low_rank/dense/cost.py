"""The cost as one dense matrix C, in the units in which X has a unit diagonal and the rows of C have a length near 1.

A Hermitian cost is taken out of its real embedding, which halves the data and lets a complex rank be seen. A factor is
a real array all the same: a complex column is two adjacent ones, and the real inner product is the right one.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from chompack.arrays import Floats, Indices
from smcp.algebra.factors import with_factor
from smcp.algebra.triangles import on_pattern
from smcp.methods.low_rank import parameters as p
from smcp.methods.low_rank.dense.prices import Prices
from smcp.methods.low_rank.spheres import Spheres
from smcp.methods.low_rank.work import Meter
from smcp.point import Point, origin
from smcp.problem import Problem
from smcp.runtime.memory import available_bytes

Numbers = NDArray[np.inexact]  # real or complex


def dense_cost(problem: Problem, spheres: Spheres) -> "DenseCost | None":
    """None unless the cost is dense, and the only constraints fix each diagonal entry of a real or Hermitian X."""
    cones = problem.cones
    order = cones.order
    is_dense = 2 * len(problem.h) >= p.DENSE * order**2 > 0
    if not (is_dense and spheres.covers and spheres.chosen.all()) or cones.linear or len(problem.b):
        return None
    size = int(spheres.sizes[0])
    if size > 2 or (spheres.sizes != size).any() or Prices(order // size, size == 2).memory > available_bytes():
        return None
    rows = spheres.rows[np.lexsort((spheres.rows, spheres.number))].reshape(-1, size).T
    scales = np.empty(order)
    scales[spheres.rows] = spheres.scales
    place = np.argsort(rows.ravel())
    entries = problem.h * scales[cones.row] * scales[cones.col]
    C = np.zeros((order, order))
    C[place[cones.row], place[cones.col]] = entries
    C[place[cones.col], place[cones.row]] = entries
    matrix = C if size == 1 else _hermitian(C)
    return None if matrix is None else DenseCost(problem, spheres, matrix, rows, scales)


def _hermitian(C: Floats) -> Numbers | None:
    """R + iI, if C is [R -I; I R]."""
    n = len(C) // 2
    real = C[:n, :n]
    imaginary = C[n:, :n]
    is_embedding = np.array_equal(real, C[n:, n:]) and np.array_equal(imaginary, -C[:n, n:])
    return real + 1j * imaginary if is_embedding else None


class DenseCost:
    """The BLAS sees every array transposed, so it multiplies from the right."""

    def __init__(self, problem: Problem, spheres: Spheres, C: Numbers, rows: Indices, scales: Floats) -> None:
        """`rows` has the problem's rows for the real parts, and then those for any imaginary ones."""
        self.problem = problem
        self.spheres = spheres
        self.rows = rows
        self.scales = scales
        self.order = len(C)
        self.is_complex = np.iscomplexobj(C)
        self.unit = float(linalg.norm(C.ravel(), check_finite=False)) / math.sqrt(self.order) or 1.0
        C /= self.unit
        self.C = C
        self.prices = Prices(self.order, self.is_complex)
        self.meter = Meter(self.order, len(problem.h), 0)

    def numbers(self, U: Floats) -> Numbers:
        return U.view(self.C.dtype)

    def random(self, rng: np.random.Generator, rank: int) -> Floats:
        return rng.standard_normal((self.order, len(self.rows) * rank))

    def times(self, U: Floats) -> Floats:
        self.meter.work += self.prices.product(U.shape[1])
        return parts(product(self.C, self.numbers(U)))

    def factor(self, multipliers: Floats, shift: float) -> Numbers | None:
        """The Cholesky factor of the transposed slack C - diag(multipliers) + shift I, if that is definite."""
        slack = self.C.copy().T
        slack[np.diag_indices(self.order)] += shift - multipliers
        self.meter.work += self.prices.factorisation
        potrf: Any = linalg.get_lapack_funcs("potrf", (slack,))
        factor, failure = potrf(slack, lower=1, overwrite_a=1)
        return None if failure else factor

    def point(self, V: Floats, multipliers: Floats) -> Point:
        problem = self.problem
        cones = problem.cones
        x = self.unit * multipliers / -problem.c
        factor = np.empty((cones.order, V.shape[1] // len(self.rows)))
        for part, rows in enumerate(self.rows):
            factor[rows] = V[:, part :: len(self.rows)] * self.scales[rows, None]
        point = replace(origin(problem), x=x, S=on_pattern(cones, problem.h - problem.G @ x))
        return with_factor(point, factor, cones.row, cones.col)

    def lowered(self, factor: Floats) -> Floats:
        """From a factor of the problem's own X."""
        return np.stack(list((factor / self.scales[:, None])[self.rows]), axis=2).reshape(self.order, -1)


def product(A: Numbers, B: Numbers) -> Numbers:
    return linalg.get_blas_funcs("gemm", (A, B))(1.0, B.T, A.T).T


def parts(U: Numbers) -> Floats:
    return np.ascontiguousarray(U).view(float)
