"""Bounds by weak duality, from feasible points of the two sides of

    minimise x'Px/2 + c'x + offset            subject to  h - Gx in K,  Ax = b
    maximise -w'Pw/2 - h'z - b'y + offset     subject to  z in K*,  G'z + A'y + Pw = -c

and the problems whose feasible points are certificates of infeasibility.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.problem import Problem
from smcp.proof.cones import less_outer_product, prove_blocks, prove_vector_cones
from smcp.proof.data import Data
from smcp.proof.definite import Pattern
from smcp.proof.equations import Equations
from smcp.proof.intervals import Intervals, Matrix, Unproved, inner

NOT_CONVEX = "P is indefinite, or too nearly so for double precision"


class PrimalProof:
    """The side of x. `sizes` are as in `Equations`."""

    def __init__(self, data: Data, sizes: Floats) -> None:
        self.data = data
        self.equations = Equations(Matrix(sparse.csc_array(data.problem.A.T)), Intervals.exact(data.problem.b), sizes)

    def upper_bound(self, near: Floats) -> float:
        """At least the objective of a feasible point that is near this one."""
        data = self.data
        problem = data.problem
        x = self.equations.enclosure(_finite(near))
        slack = data.G.times(x.negated(), data.h)
        prove_vector_cones(problem.cones, slack)
        prove_blocks(data.pattern, slack.part(slice(problem.cones.vector_rows, None)))
        value = inner(Intervals.exact(problem.c), x, Intervals.exact([problem.offset]))
        return _bound(_plus_quadratic(problem, x, value).upper)


class DualProof:
    """The side of z. Its unknown v is z with the entries off a block's diagonal doubled, then y, then w if there is P.

    The blocks of z are partial matrices. `fill` has the rows and columns of further entries of their lower triangles.
    """

    def __init__(self, data: Data, sizes: Floats, fill: tuple[Indices, Indices]) -> None:
        self.data = data
        cones = data.problem.cones
        self.equations = Equations(dual_matrix(data), Intervals.exact(-data.problem.c), sizes)
        row = np.append(cones.row, fill[0])
        col = np.append(cones.col, fill[1])
        keys = np.sort(col * cones.order + row)
        if (row < col).any() or (keys[1:] == keys[:-1]).any():
            raise ValueError("the fill must be new entries of the lower triangle")
        self.pattern = Pattern(cones.semidefinite, row, col, partial=True)

    def lower_bound(self, near: Floats, fill: Floats, factor: Floats | None = None) -> float:
        """At most the objective of a feasible point near this one, whose blocks have those values on the fill, or
        else are V V' for this factor plus a semidefinite matrix on the problem's pattern."""
        data = self.data
        problem = data.problem
        cones = problem.cones
        if not data.is_convex:
            raise Unproved(NOT_CONVEX)
        v = self.equations.enclosure(_finite(near))
        rows = len(problem.h)
        end = rows + len(problem.b)
        doubled = v.part(slice(rows))
        prove_vector_cones(cones, doubled)
        Z = doubled.part(slice(cones.vector_rows, None)).scaled(-(cones.row != cones.col).astype(np.intc))
        if factor is None:
            prove_blocks(self.pattern, Intervals(np.append(Z.middle, fill), np.append(Z.radius, np.zeros(len(fill)))))
        elif len(factor) == cones.order:
            prove_blocks(data.pattern, less_outer_product(Z, cones.row, cones.col, factor))
        else:
            raise ValueError("the factor must have a row for each index of the blocks")
        cost = inner(data.h, doubled, Intervals.exact([-problem.offset]))
        cost = inner(Intervals.exact(problem.b), v.part(slice(rows, end)), cost)
        return -_bound(_plus_quadratic(problem, v.part(slice(end, None)), cost).upper)


def dual_matrix(data: Data) -> Matrix:
    """G over A over P."""
    problem = data.problem
    below = [matrix for matrix in (problem.A, problem.P) if matrix is not None and matrix.shape[0]]
    if not below:
        return data.G
    M = sparse.csc_array(sparse.vstack([problem.G, *below]))
    radius = data.G.radius
    if radius is None:
        return Matrix(M)
    return Matrix(M, sparse.csc_array((radius.data, radius.indices, radius.indptr), shape=M.shape))


def dual_rays(problem: Problem) -> Problem:
    """Its side of z is G'z + A'y = 0, h'z + b'y = -1, z in K*. If that is feasible, the given side of x is not."""
    G = sparse.csc_array(sparse.hstack([problem.G, sparse.csc_array(problem.h[:, None])]))
    A = sparse.csc_array(sparse.hstack([problem.A, sparse.csc_array(problem.b[:, None])]))
    return _homogeneous(problem, np.append(np.zeros(len(problem.c)), 1.0), G, A, np.zeros(len(problem.b)))


def primal_rays(problem: Problem) -> Problem:
    """Its side of x is -Gx in K, Ax = 0, Px = 0, c'x = -1. If that is feasible, the given side of z is not."""
    parts = [matrix for matrix in (problem.A, problem.P, sparse.csc_array(problem.c[None, :])) if matrix is not None]
    A = sparse.csc_array(sparse.vstack(parts))
    return _homogeneous(problem, np.zeros(len(problem.c)), problem.G, A, np.append(np.zeros(A.shape[0] - 1), -1.0))


def _homogeneous(problem: Problem, c: Floats, G: sparse.csc_array, A: sparse.csc_array, b: Floats) -> Problem:
    return replace(problem, c=c, G=G, h=np.zeros(len(problem.h)), A=A, b=b, P=None, offset=0.0, stated=None)


def _plus_quadratic(problem: Problem, x: Intervals, start: Intervals) -> Intervals:
    return start if problem.P is None else inner(Matrix(problem.P).times(x).scaled(-1), x, start)


def _finite(point: Floats) -> Floats:
    if not np.isfinite(point).all():
        raise Unproved("the point is not finite")
    return point


def _bound(value: Floats) -> float:
    if not math.isfinite(value[0]):
        raise Unproved("the objective overflows")
    return float(value[0])
