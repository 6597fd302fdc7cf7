"""The subspace N in which one side's exposing matrices lie, and the projection on it.

    every feasible Z is orthogonal to        N = {Gx : Ax = 0, Px = 0, c'x = 0};
    every feasible slack is orthogonal to    N = {W : G'W + A'y = 0 and h'W + b'y = 0 for some y}.

The first is a range R = {Bx : Cx = 0}. The second is the complement of one, with B = [G h] and C = [A b]. So one
least-squares problem projects on either, and its solution is x or y:

    [B'B C'] [ x]   [B'v]
    [C   0 ] [-y] = [ 0 ].

MINRES solves it. That needs no factorisation, minds no dependent constraints, and can stop at two digits.
"""

from collections.abc import Generator

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask, norm
from smcp._kernels.compressed import Compressed
from smcp.algebra.minimal_residuals import minimal_residuals
from smcp.algebra.triangles import from_arrays, with_values
from smcp.presolve._kernels.stacks import stacked
from smcp.problem import Problem
from smcp.runtime.costs import SCATTERED

STEP_SECONDS = 25e-6  # of the calls in a step of MINRES, whatever the sizes
PASSES = 3  # over its vectors, in the time that a product takes for as many entries
BUILDING_STEPS = 6  # stacking and scaling the data is worth so many steps


def step_seconds(problem: Problem) -> float:
    """The work of one step of MINRES."""
    lengths = len(problem.c) + len(problem.h) + len(problem.b)
    return STEP_SECONDS + SCATTERED * (2 * (problem.G.nnz + problem.A.nnz) + PASSES * lengths)


class Subspace:
    """Of a problem's slack or multiplier. The matrices in it are zero in the cones that are neither linear nor blocks.

    The `homogeneous` part comes from the constraints with right-hand side zero alone, and is zero in the linear rows.
    """

    def __init__(self, problem: Problem, of_slack: bool, homogeneous: bool) -> None:
        cones = problem.cones
        self.problem = problem
        self.of_slack = of_slack
        self.linear = 0 if homogeneous else cones.linear
        self.step_seconds = step_seconds(problem)
        sides = problem.b if of_slack else problem.c
        self.chosen: Mask = sides == 0 if homogeneous else np.ones(len(sides), bool)
        M = _of_slack(problem, self.chosen) if of_slack else _of_multiplier(problem, self.chosen)
        self.M = Compressed(M)
        self.stored_rows = M.indices

        # B is the rows of M that have a weight in the inner product, and C those that are `equalities`.
        self.weights = np.zeros(M.shape[0])
        self.weights[: len(problem.h)] = cones.multiplicity
        self.weights[self.linear : cones.vector_rows] = 0
        self.equalities = np.arange(len(problem.h), M.shape[0]) if of_slack else np.flatnonzero(self.weights == 0)
        self.column_scales, self.row_scales = _scales(M, self.weights, self.equalities)

        self.unknowns = np.zeros(M.shape[1] + len(self.equalities))  # x and -y of the latest projection, scaled
        self.image = np.zeros(M.shape[0])  # Mx
        self.residual = 0.0

    @property
    def in_range(self) -> Floats:
        """The part in R of the latest vector that was projected."""
        return self.image[: len(self.problem.h)]

    @property
    def coefficients(self) -> Floats:
        """For the part W in N of that vector: the y of the slack's side, or else the x with W = -Gx."""
        x, y = np.split(self.unknowns, [len(self.column_scales)])
        coefficients = np.zeros(len(self.chosen))
        coefficients[self.chosen] = -(self.row_scales * y if self.of_slack else self.column_scales * x)
        return coefficients

    def restart(self) -> None:
        """Before a vector that is unlike the last."""
        self.unknowns = np.zeros(len(self.unknowns))
        self.image = np.zeros(len(self.image))

    def project(self, v: Floats, tolerance: float) -> Generator[float]:
        """Project a vector like h, starting from the last solution. It yields the work of each step."""
        width = len(self.column_scales)
        difference = -self.image
        difference[: len(v)] += v
        residual = self._rows(difference, -self.unknowns[width:])
        self.residual = norm(residual)
        yield self.step_seconds
        if self.residual <= tolerance:
            return
        change = np.zeros(len(residual))
        for iterate in minimal_residuals(self._times, residual):
            change, self.residual = iterate
            yield self.step_seconds
            if not self.residual > tolerance:
                break
        self.unknowns = self.unknowns + change
        self.image = self.M.apply(self.column_scales * self.unknowns[:width])

    def _times(self, unknowns: Floats) -> Floats:
        width = len(self.column_scales)
        return self._rows(self.M.apply(self.column_scales * unknowns[:width]), unknowns[width:])

    def _rows(self, image: Floats, y: Floats) -> Floats:
        """B'u + C'y and w, for an image that holds u in the rows of B and w in those of C."""
        weighted = self.weights * image
        weighted[self.equalities] = self.row_scales * y
        return np.append(self.column_scales * self.M.transpose(weighted), self.row_scales * image[self.equalities])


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
