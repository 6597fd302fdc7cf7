"""How well a point solves a problem, or proves it infeasible, measured on the problem's own data.

The optimality conditions of the cone QP are

    Gx + s = h,   Ax = b,   Px + G'z + A'y + c = 0,   s in K,   z in K*,   s.z = 0.

"Primal" is the side of x throughout, whichever side the user stated. No block is ever held dense.
"""

from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, dot, norm
from smcp._kernels.compressed import Compressed, exact_dot
from smcp.algebra.maps import LinearMap
from smcp.algebra.triangles import (
    entry_columns,
    index_blocks,
    is_on_pattern,
    lookup,
    on_pattern,
    on_rows,
    with_slack,
)
from smcp.checking.exact import ExactSlack
from smcp.cones import registry
from smcp.cones.registry import MatrixDistances
from smcp.point import Point, origin
from smcp.problem import Cones, Problem

ROUNDED = 1e-11  # a residual this small may be mostly the rounding error of its own sum

Errors = tuple[float, float, float, float, float, float]


@np.errstate(all="ignore")
def objectives(problem: Problem, point: Point) -> tuple[float, float]:
    """The primal value x'Px/2 + c'x + offset and the dual value -x'Px/2 - h.z - b'y + offset."""
    return _objectives(problem, point, _weighted_multiplier(problem.cones, point))


@np.errstate(all="ignore")
def dimacs(problem: Problem, point: Point, matrices: MatrixDistances | None = None) -> Errors:
    """The six DIMACS errors, all infinite if the point is not finite.

    With p and d the two objectives, and the norm of a slack the sum of its blocks' Frobenius norms, they are

        |Px + G'z + A'y + c|   and   max(0, -least eigenvalue of z)   over   1 + max(|c|, |Px|),
        |Gx + s - h| + |Ax - b|   and   max(0, -least eigenvalue of s)   over   1 + max(|h|, |b|),
        p - d   and   s.z   over   1 + |p| + |d|.

    The least eigenvalue of (u, v) in a second-order cone is u - |v|, and of a partial matrix that of its best
    completion. Where s is h - Gx but for a rounding error that matters, errors 4 and 6 hold for the exact slack too.
    """
    if not _finite(point.x, point.y, point.s, point.z, point.S.data, point.Z.data):
        return (np.inf,) * 6
    cones = problem.cones
    z = _weighted_multiplier(cones, point)
    primal, dual = _objectives(problem, point, z)
    Px = np.zeros(len(point.x)) if problem.P is None else _map(problem.P).apply(point.x)
    G, A = _map(problem.G), _map(problem.A)
    gradient = problem.c + G.transpose(z) + A.transpose(point.y) + Px
    cost_size = 1 + max(_largest(problem.c), _largest(Px))
    if norm(gradient) < ROUNDED * cost_size and isinstance(G, Compressed):
        gradient = G.exact_transpose(z, problem.c + A.transpose(point.y) + Px)
    bound_size = 1 + max(_largest(problem.h), _largest(problem.b))
    value_size = 1 + abs(primal) + abs(dual)

    slack = problem.h - G.apply(point.x)
    matrices = matrices or MatrixDistances(cones, point)
    residual, violation = _slack_residual(problem, point, slack), slack_violation(cones, point, matrices)
    complementarity = _complementarity(cones, point, z)
    if isinstance(G, Compressed) and (tight := ExactSlack(problem, G, point.x, slack)).explains(residual):
        violation = tight.violation(violation, residual, bound_size)
        complementarity = tight.complementarity(complementarity, z, value_size)
    return (
        _error(norm(gradient), cost_size),
        _error(multiplier_violation(cones, point, matrices), cost_size),
        _error(residual + norm(A.apply(point.x) - problem.b), bound_size),
        _error(violation, bound_size),
        _error(primal - dual, value_size),
        _error(complementarity, value_size),
    )


@np.errstate(all="ignore")
def primal_infeasibility(problem: Problem, point: Point) -> float:
    """The error of (y, z) as a proof that no x is feasible, infinite unless h.z + b'y < 0.

    It is max(|G'z + A'y|, -least eigenvalue of z) / -(h.z + b'y).
    """
    if not _finite(point.y, point.z, point.Z.data):
        return np.inf
    z = _weighted_multiplier(problem.cones, point)
    gain = -dot(problem.h, z) - dot(problem.b, point.y)
    if not 0 < gain < np.inf:
        return np.inf
    residual = norm(problem.G.T @ z + problem.A.T @ point.y)
    return _error(max(residual, multiplier_violation(problem.cones, point)), gain)


@np.errstate(all="ignore")
def dual_infeasibility(problem: Problem, point: Point) -> float:
    """The error of x as a ray along which the objective falls without bound, infinite unless c'x < 0.

    It is max(|Ax|, |Px|, -least eigenvalue of -Gx) / -c'x.
    """
    x = point.x
    gain = -dot(problem.c, x)
    slack = -(problem.G @ x)
    if not (0 < gain < np.inf and _finite(x, slack)):
        return np.inf
    residuals = [norm(matrix @ x) for matrix in (problem.A, problem.P) if matrix is not None]
    violation = slack_violation(problem.cones, with_slack(problem, origin(problem), slack))
    return _error(np.max([*residuals, violation]), gain)


def slack_violation(cones: Cones, point: Point, matrices: MatrixDistances | None = None) -> float:
    """How far the least eigenvalue of s is below zero."""
    vectors = (cone.violation(point.s[rows]) for cone, rows in registry.vector_cones(cones))
    return max([(matrices or MatrixDistances(cones, point)).slack(), *vectors])


def multiplier_violation(cones: Cones, point: Point, matrices: MatrixDistances | None = None) -> float:
    """The same of z."""
    vectors = (cone.dual_violation(point.z[rows]) for cone, rows in registry.vector_cones(cones))
    return max([(matrices or MatrixDistances(cones, point)).multiplier(), *vectors])


def _objectives(problem: Problem, point: Point, z: Floats) -> tuple[float, float]:
    quadratic = 0.0 if problem.P is None else dot(point.x, _map(problem.P).apply(point.x)) / 2
    primal = quadratic + dot(problem.c, point.x)
    dual = -quadratic - dot(problem.h, z) - dot(problem.b, point.y)
    return primal + problem.offset, dual + problem.offset


def _weighted_multiplier(cones: Cones, point: Point) -> Floats:
    """z and Z in the rows of G, each row times its multiplicity, so that plain products are inner products."""
    return np.concatenate([point.z, on_rows(point.Z, cones)]) * cones.multiplicity


def _map(matrix: Any) -> LinearMap:
    return Compressed(matrix) if isinstance(matrix, sparse.csc_array) else matrix


def _complementarity(cones: Cones, point: Point, z: Floats) -> float:
    if is_on_pattern(point.S, cones):
        return exact_dot(np.concatenate([point.s, point.S.data]), z)
    Z_under_S = lookup(point.Z, point.S.indices, entry_columns(point.S))[0]
    return dot(point.s, point.z) + dot(_multiplicity(point.S) * point.S.data, Z_under_S)


def _slack_residual(problem: Problem, point: Point, slack: Floats) -> float:
    """The sum over the blocks of |slack - s|. Each diagonal block of an SDPA file counts as one."""
    cones, split = problem.cones, problem.cones.vector_rows
    diagonal = np.cumsum([0, *(-size for size in problem.block_sizes if size < 0)])[:-1]
    squares = [np.add.reduceat((slack[:split] - point.s) ** 2, np.append(diagonal, cones.cone_start[:-1]))]
    if cones.order and is_on_pattern(point.S, cones):
        entries = cones.multiplicity[split:] * (slack[split:] - point.S.data) ** 2
        squares.append(np.add.reduceat(entries, cones.col.searchsorted(cones.block_start[:-1])))
    elif cones.order:
        difference = on_pattern(cones, slack) - point.S
        matrix_blocks = index_blocks(cones)[difference.indices]
        squares.append(np.bincount(matrix_blocks, _multiplicity(difference) * difference.data**2))
    return float(np.sqrt(np.concatenate(squares)).sum())


def _multiplicity(matrix: sparse.csc_array) -> Floats:
    return np.where(matrix.indices == entry_columns(matrix), 1.0, 2.0)


def _error(amount: float, size: float) -> float:
    """amount / size, and infinite if either has overflowed."""
    return float(amount / size) if np.isfinite(amount) and np.isfinite(size) else np.inf


def _finite(*arrays: Floats) -> bool:
    return all(np.isfinite(array).all() for array in arrays)


def _largest(vector: Floats) -> float:
    return float(np.abs(vector).max(initial=0.0))
