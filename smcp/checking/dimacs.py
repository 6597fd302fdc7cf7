"""How well a point solves a problem, or proves it infeasible, measured on the problem's own data.

The optimality conditions of the cone QP are

    Gx + s = h,   Ax = b,   Px + G'z + A'y + c = 0,   s in K,   z in K*,   s.z = 0.

"Primal" is the side of x throughout, whichever side the user stated. No block is ever held dense.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot, norm
from smcp.algebra.triangles import entry_columns, index_blocks, is_on_pattern, lookup, on_pattern, with_slack
from smcp.checking._kernels.normwise import Residuals, Values, are_finite, self_dual_violation
from smcp.checking.exact import ExactSlack
from smcp.checking.terms import Maps, terms
from smcp.cones.registry import MatrixDistances
from smcp.point import Point
from smcp.problem import Cones, Problem
from smcp.scaling.families import other_cones

Errors = tuple[float, float, float, float, float, float]


@np.errstate(all="ignore")
def objectives(problem: Problem, point: Point) -> tuple[float, float]:
    """The primal value x'Px/2 + c'x + offset and the dual value -x'Px/2 - h.z - b'y + offset."""
    values = Values(problem, None if problem.P is None else terms(problem.P), point)
    return values.primal, values.dual


@np.errstate(all="ignore")
def dimacs(problem: Problem, point: Point, matrices: MatrixDistances | None = None, maps: Maps | None = None) -> Errors:
    """The six DIMACS errors, all infinite if the point is not finite.

    With p and d the two objectives, and the norm of a slack the sum of its blocks' Frobenius norms, they are

        |Px + G'z + A'y + c|   and   max(0, -least eigenvalue of z)   over   1 + max(|c|, |Px|),
        |Gx + s - h| + |Ax - b|   and   max(0, -least eigenvalue of s)   over   1 + max(|h|, |b|),
        p - d   and   s.z   over   1 + |p| + |d|.

    The least eigenvalue of (u, v) in a second-order cone is u - |v|, and of a partial matrix that of its best
    completion. Where s is h - Gx but for a rounding error that matters, errors 4 and 6 hold for the exact slack too.
    """
    if not are_finite(point.x, point.y, point.s, point.z, point.S.data, point.Z.data):
        return (math.inf,) * 6
    cones = problem.cones
    matrices = matrices or MatrixDistances(cones, point)
    found = Residuals(problem, *(maps or Maps.of(problem)), point)
    value_size = 1 + abs(found.primal) + abs(found.dual)
    violation = slack_violation(cones, point, matrices)
    residual = found.of_vectors(point.s)
    if is_on_pattern(point.S, cones):
        residual += found.of_matrices(point.S.data) if cones.order else 0.0
        complementarity = found.complementarity(point)
    else:
        residual += _block_distances(cones, on_pattern(cones, found.slack), point.S)
        complementarity = dot(point.s, point.z) + _inner_product(point.S, point.Z)
    if found.rounding is not None:
        tight = ExactSlack(problem, point.x, found.slack, found.rounding)
        if tight.explains(residual):
            violation = tight.violation(violation, residual, found.bound_size)
            complementarity = tight.complementarity(complementarity, found.weighted, value_size)
    return (
        _error(found.gradient, found.cost_size),
        _error(multiplier_violation(cones, point, matrices), found.cost_size),
        _error(residual + found.equality, found.bound_size),
        _error(violation, found.bound_size),
        _error(found.primal - found.dual, value_size),
        _error(complementarity, value_size),
    )


@np.errstate(all="ignore")
def primal_infeasibility(problem: Problem, point: Point, maps: Maps | None = None) -> float:
    """The error of (y, z) as a proof that no x is feasible, infinite unless h.z + b'y < 0.

    It is max(|G'z + A'y|, -least eigenvalue of z) / -(h.z + b'y).
    """
    if not are_finite(point.y, point.z, point.Z.data):
        return math.inf
    values = Values(problem, None, point)
    if not 0 < values.gain < math.inf:
        return math.inf
    G, A, _ = maps or Maps.of(problem)
    residual = norm(G.transpose(values.weighted) + A.transpose(point.y))
    return _error(max(residual, multiplier_violation(problem.cones, point)), values.gain)


@np.errstate(all="ignore")
def dual_infeasibility(problem: Problem, point: Point, maps: Maps | None = None) -> float:
    """The error of x as a ray along which the objective falls without bound, infinite unless c'x < 0.

    It is max(|Ax|, |Px|, -least eigenvalue of -Gx) / -c'x.
    """
    G, A, P = maps or Maps.of(problem)
    gain = -dot(problem.c, point.x)
    slack = -G.apply(point.x)
    if not (0 < gain < math.inf and are_finite(point.x, slack)):
        return math.inf
    residuals = [norm(matrix.apply(point.x)) for matrix in (A, P) if matrix is not None]
    violation = slack_violation(problem.cones, with_slack(problem, replace(point, partial=False), slack))
    return max(_error(amount, gain) for amount in (*residuals, violation))


def slack_violation(cones: Cones, point: Point, matrices: MatrixDistances | None = None) -> float:
    """How far the least eigenvalue of s is below zero."""
    of_matrices = (matrices or MatrixDistances(cones, point)).slack() if cones.order else 0.0
    of_others = [cone.violation(point.s[rows]) for cone, rows in other_cones(cones)]
    return max(of_matrices, self_dual_violation(cones, point.s), *of_others)


def multiplier_violation(cones: Cones, point: Point, matrices: MatrixDistances | None = None) -> float:
    """The same of z."""
    of_matrices = (matrices or MatrixDistances(cones, point)).multiplier() if cones.order else 0.0
    of_others = [cone.dual_violation(point.z[rows]) for cone, rows in other_cones(cones)]
    return max(of_matrices, self_dual_violation(cones, point.z), *of_others)


def _block_distances(cones: Cones, first: sparse.csc_array, second: sparse.csc_array) -> float:
    """The sum over the blocks of their Frobenius distances, for triangles on any patterns."""
    difference = first - second
    squares = np.bincount(index_blocks(cones)[difference.indices], _multiplicity(difference) * difference.data**2)
    return float(np.sqrt(squares).sum())


def _inner_product(S: sparse.csc_array, Z: sparse.csc_array) -> float:
    return dot(_multiplicity(S) * S.data, lookup(Z, S.indices, entry_columns(S))[0])


def _multiplicity(matrix: sparse.csc_array) -> Floats:
    return np.where(matrix.indices == entry_columns(matrix), 1.0, 2.0)


def _error(amount: float, size: float) -> float:
    """amount / size, and infinite if either has overflowed."""
    return float(amount / size) if math.isfinite(amount) and math.isfinite(size) else math.inf
