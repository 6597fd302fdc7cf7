"""The subspace N in which one side's exposing matrices lie, and the projection on it.

    every feasible Z is orthogonal to        N = {Gx : Ax = 0, Px = 0, c'x = 0};
    every feasible slack is orthogonal to    N = {W : G'W + A'y = 0 and h'W + b'y = 0 for some y}.

The first is a range R = {Bx : Cx = 0}. The second is the complement of one, with B = [G h] and C = [A b]. So one
least-squares problem projects on either, and its solution is x or y:

    [B'B C'] [ x]   [B'v]
    [C   0 ] [-y] = [ 0 ].

MINRES solves it. That needs no factorisation, minds no dependent constraints, and can stop at two digits.
"""

import copy
import math
from collections.abc import Generator

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from chompack.arrays import Floats, Indices, Mask, norm
from chompack.caching import cached
from smcp._kernels.compressed import Compressed
from smcp.algebra.maps import LinearMap, Operator
from smcp.algebra.minimal_residuals import minimal_residuals
from smcp.algebra.triangles import from_arrays, with_values
from smcp.presolve._kernels.stacks import stacked, transposed
from smcp.problem import Problem
from smcp.runtime.costs import SCATTERED, STREAMED

STEP_SECONDS = 25e-6  # of the calls in a step of MINRES, whatever the sizes
PASSES = 3  # over its vectors, in the time that a product takes for as many entries
BUILDING_PRODUCTS = 8  # stacking and scaling the data, or a residual in exact sums, is worth so many sparse steps
DENSE = 2 / 3  # a matrix so full takes no more memory as a dense one, and its products are faster
FINE = 1e-10  # a projection with a relative tolerance below this heeds the rounding error
EPSILON = np.finfo(float).eps
UNIT = EPSILON / 4  # the mean error of one rounding


def building_seconds(problem: Problem) -> float:
    return BUILDING_PRODUCTS * _step_seconds(problem, SCATTERED * (problem.G.nnz + problem.A.nnz))


def _step_seconds(problem: Problem, product: float) -> float:
    """The work of one step of MINRES, from that of a product with the data."""
    return STEP_SECONDS + 2 * product + PASSES * SCATTERED * (len(problem.c) + len(problem.h) + len(problem.b))


class Subspace:
    """Of a problem's slack or multiplier. The matrices in it are zero in the cones that are neither linear nor blocks.

    A part of it comes from some `chosen` constraints alone, and is zero in the linear rows too.
    """

    def __init__(self, problem: Problem, of_slack: bool, chosen: Mask | None = None) -> None:
        cones = problem.cones
        self.problem = problem
        self.of_slack = of_slack
        self.linear = cones.linear if chosen is None else 0
        self.chosen = np.ones(len(problem.b if of_slack else problem.c), bool) if chosen is None else chosen
        M = _of_slack(problem, self.chosen) if of_slack else _of_multiplier(problem, self.chosen)
        self.matrix = M
        self.sparse = Compressed(M)
        is_dense = M.nnz > DENSE * math.prod(M.shape)
        self.M: LinearMap = _dense(M) if is_dense else self.sparse
        self.step_seconds = _step_seconds(problem, 2 * STREAMED * math.prod(M.shape) if is_dense else SCATTERED * M.nnz)
        self.exact_seconds = BUILDING_PRODUCTS * _step_seconds(problem, SCATTERED * M.nnz)

        # B is the rows of M that have a weight in the inner product, and C those that are `equalities`.
        self.weights = np.zeros(M.shape[0])
        self.weights[: len(problem.h)] = cones.multiplicity
        self.weights[self.linear : cones.vector_rows] = 0
        self.equalities = np.arange(len(problem.h), M.shape[0]) if of_slack else np.flatnonzero(self.weights == 0)
        self.column_scales, self.row_scales = _scales(M, self.weights, self.equalities)

        self.unknowns = np.zeros(M.shape[1] + len(self.equalities))  # x and -y of the latest projection, scaled
        self.image = np.zeros(M.shape[0])  # Mx
        self.residual = 0.0
        self.rounding = 0.0  # the least residual that a fine projection can have

    @property
    def in_range(self) -> Floats:
        """The part in R of the latest vector that was projected."""
        return self.image[: len(self.problem.h)]

    @property
    def coefficients(self) -> Floats:
        """For the part W in N of that vector: the y of the slack's side, or else the x with W = -Gx."""
        coefficients = np.zeros(len(self.chosen))
        coefficients[self.chosen] = self.y if self.of_slack else -self.x
        return coefficients

    def identity(self) -> Floats:
        """As a vector like h."""
        cones = self.problem.cones
        return np.append(np.arange(cones.vector_rows) < self.linear, cones.row == cones.col).astype(float)

    def afresh(self) -> "Subspace":
        """The same subspace, for a vector that is unlike the last."""
        other = copy.copy(self)
        other.unknowns = np.zeros(len(self.unknowns))
        other.image = np.zeros(len(self.image))
        return other

    def with_y_alone(self) -> "Subspace":
        """The same subspace, for the part of the last vector that is not in R."""
        other = self.afresh()
        other.unknowns[len(self.column_scales) :] = self.unknowns[len(self.column_scales) :]
        return other

    def project(self, v: Floats, tolerance: float) -> Generator[float]:
        """Project a vector like h, starting from the last solution. It yields the work of each step.

        Near the rounding error, the residual is summed exactly and the solution refined once.
        """
        is_fine = tolerance < FINE * norm(v)
        for _ in range(2 if is_fine else 1):
            yield self.exact_seconds if is_fine else self.step_seconds
            residual = self._exact_residual(v) if is_fine else self._residual(v)
            self.residual = norm(residual)
            if is_fine:
                self.rounding = self._rounding(v)
            enough = max(tolerance, self.rounding)
            if self.residual <= enough:
                return
            change = np.zeros(len(residual))
            for iterate in minimal_residuals(self._times, residual):
                change, self.residual = iterate
                if not self.residual > max(enough, EPSILON * norm(change)):
                    break
                yield self.step_seconds
            self.unknowns = self.unknowns + change
            self.image = self.M.apply(self.x)
            yield self.step_seconds

    @property
    def x(self) -> Floats:
        return self.column_scales * self.unknowns[: len(self.column_scales)]

    @property
    def y(self) -> Floats:
        return -self.row_scales * self.unknowns[len(self.column_scales) :]

    def _residual(self, v: Floats) -> Floats:
        """B'(v - Bx) + C'y and -Cx."""
        gradient = self.M.transpose(self._weighted(self._padded(v) - self.image, self.y))
        return np.append(self.column_scales * gradient, -self.row_scales * self.image[self.equalities])

    def _exact_residual(self, v: Floats) -> Floats:
        self.image = self._by_rows.exact_transpose(self.x, np.zeros(len(self.image)))
        weighted = self._weighted(self._padded(v) - self.image, self.y)
        gradient = self.sparse.exact_transpose(weighted, np.zeros(len(self.column_scales)))
        return np.append(self.column_scales * gradient, -self.row_scales * self.image[self.equalities])

    @cached
    def _by_rows(self) -> Compressed:
        return Compressed(transposed(self.matrix))

    def _rounding(self, v: Floats) -> float:
        """Of a residual. That part of it need not be in the range of a singular system, where MINRES would diverge."""
        terms = self.sparse.row_terms(self.x)
        of_gradient = self.sparse.column_terms(self._weighted(terms + abs(self._padded(v)), self.y))
        of_equalities = self.row_scales * terms[self.equalities]
        return UNIT * (norm(self.column_scales * of_gradient) + norm(of_equalities) + norm(v))

    def _times(self, unknowns: Floats) -> Floats:
        width = len(self.column_scales)
        image = self.M.apply(self.column_scales * unknowns[:width])
        gradient = self.M.transpose(self._weighted(image, self.row_scales * unknowns[width:]))
        return np.append(self.column_scales * gradient, self.row_scales * image[self.equalities])

    def _weighted(self, u: Floats, y: Floats) -> Floats:
        """The vector that M' takes to B'u + C'y."""
        weighted = self.weights * u
        weighted[self.equalities] = y
        return weighted

    def _padded(self, v: Floats) -> Floats:
        return np.append(v, np.zeros(len(self.weights) - len(v)))


def _dense(M: sparse.csc_array) -> Operator:
    array = M.toarray(order="F")
    return Operator(M.shape, lambda x: blas.dgemv(1.0, array, x), lambda z: blas.dgemv(1.0, array, z, trans=1))


def _of_slack(problem: Problem, equalities: Mask) -> sparse.csc_array:
    """[G h; A b]."""
    rows = np.append(np.ones(len(problem.h), bool), equalities)
    M = stacked([problem.G, problem.A], None, None if equalities.all() else rows)
    side = np.append(problem.h, problem.b[equalities])
    stored = np.flatnonzero(side)
    starts = np.append(M.indptr, M.nnz + len(stored))
    shape = len(side), M.shape[1] + 1
    return from_arrays(shape, np.append(M.data, side[stored]), np.append(M.indices, stored), starts)


def _of_multiplier(problem: Problem, variables: Mask) -> sparse.csc_array:
    """[G; A; P; c']."""
    costs = problem.c[problem.c != 0]
    starts = np.append(0, np.cumsum(problem.c != 0))
    cost = from_arrays((1, len(problem.c)), costs, np.zeros(len(costs), np.intp), starts)
    return stacked([problem.G, problem.A, problem.P, cost], np.flatnonzero(variables))


def _scales(M: sparse.csc_array, weights: Floats, equalities: Indices) -> tuple[Floats, Floats]:
    """That give norm 1 to the columns of B, then to the rows of C, then to the columns that only C has."""
    squares = Compressed(with_values(M, M.data**2))
    columns = _inverse_root(squares.transpose(weights))
    rows = _inverse_root(squares.apply(columns**2)[equalities])
    rows[rows == 0] = 1
    if not columns.all():
        of_equalities = np.zeros(len(weights))
        of_equalities[equalities] = rows**2
        columns = np.where(columns > 0, columns, _inverse_root(squares.transpose(of_equalities)))
    return columns, rows


def _inverse_root(squares: Floats) -> Floats:
    return np.divide(1, np.sqrt(squares), out=np.zeros(len(squares)), where=squares > 0)
