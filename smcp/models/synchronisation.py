"""Rotation averaging and pose graphs: Rosen, Carlone, Bandeira and Leonard's relaxation (2019), and its rounding."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack import ChordalMatrix, CliqueTree, NotPositiveDefiniteError
from chompack.arrays import Floats
from smcp.algebra.factors import principal_axes
from smcp.builders.inputs import Data
from smcp.builders.semidefinite import standard_form
from smcp.driver.solve import solve
from smcp.errors import explains_memory
from smcp.models.factors import factor_of
from smcp.models.pose_graph import PoseGraph, pose_graph
from smcp.models.solution import Solution
from smcp.settings import Settings

TIGHT = 100  # times the tolerance: a relative gap that the errors of the solve can account for
FACTOR_TOLERANCE = 1e-12  # relative to the squares of the positions, beside which the rotations may be small
SHIFT_GROWTH = 4  # so the proof loses at most so many times what it must
LEAST_LOSS = 1e-9  # of the relative gap, with the first shift that the proof tries


@dataclass(frozen=True, eq=False, repr=False)
class Poses(Solution):
    """The objective is the cost of these poses. The status is that of the relaxation."""

    rotations: Floats  # of shape (n, d, d), each with determinant 1. The first is the identity
    translations: Floats | None  # of shape (n, d), the first at the origin; None if none were measured
    gap: float  # no poses cost less than the objective minus this
    tight: bool  # whether the gap is within the errors of the solve, so that the poses are optimal


@explains_memory("give it less data")
def synchronise(
    pairs: Data,
    rotations: Data,
    translations: Data = None,
    *,
    rotation_weights: Data = None,
    translation_weights: Data = None,
    **settings: Any,
) -> Poses:
    """The rotations R and positions t of n nodes, in d = 2 or 3 dimensions, that best fit relative measurements.

    `pairs` has shape (m, 2), `rotations` (m, d, d) and `translations` (m, d). The cost is the sum over k, with
    (i, j) = pairs[k], of

        rotation_weights[k] |R[j] - R[i] rotations[k]|^2 + translation_weights[k] |t[j] - t[i] - R[i] translations[k]|^2

    in the Frobenius norm, without the second term if there are no translations. Weights are positive, one number or
    one for each pair, and 1 by default. The nodes are 0 to n - 1, and must be connected. A pair may be repeated, in
    either direction, but may not join a node to itself.

    The solution has proper `rotations` and `translations`, with node 0 at the identity and the origin, and their cost
    as `objective`. No poses cost less than `objective - gap`: a sparse Cholesky factor in floating point proves that,
    whatever the status. `tight` says that the gap is at most 100 tol times the sum of the objective and the median
    rotation weight. Under heavy noise the relaxation may be `optimal` and not tight. The poses are then only its
    rounding, and `message` says so.
    """
    tol = Settings.from_keywords(settings).tol
    graph = pose_graph(pairs, rotations, translations, rotation_weights, translation_weights)
    C = sparse.csc_array(graph.residuals.T @ graph.residuals)
    A, b = _identity_blocks(graph)
    result = solve(standard_form(C, A, b), **settings)

    R = _rounded(factor_of(result, FACTOR_TOLERANCE)[graph.positions :], graph.dimension)
    V = _with_best_positions(C, R.swapaxes(1, 2).reshape(-1, graph.dimension))
    cost = float(((graph.residuals @ V) ** 2).sum())
    gap = max(cost - _lower_bound(graph, C, A, b, result.y), 0.0)
    t = None if translations is None else np.pad(V[: graph.positions] * graph.length, ((1, 0), (0, 0)))
    tight = bool(gap <= TIGHT * tol * (1 + cost))
    poses = Poses._of(result, graph.unit * cost, rotations=R, translations=t, gap=graph.unit * gap, tight=tight)
    if tight:
        return poses
    cause = "the relaxation is not tight" if result.status == "optimal" else "the relaxation is not solved"
    warning = f"{cause}: the rounded poses may cost up to {poses.gap:.3g} more than the best"
    return replace(poses, message="; ".join(filter(None, [result.message, warning])))


def _identity_blocks(graph: PoseGraph) -> tuple[sparse.coo_array, Floats]:
    """The constraints that each node's diagonal block is the identity, as the rows of one array, and their values."""
    order = graph.residuals.shape[1]
    corner = graph.positions + graph.dimension * np.arange(graph.nodes)[:, None]
    i, j = ((corner + index).ravel() for index in np.tril_indices(graph.dimension))
    constraint = np.tile(np.arange(len(i)), 2)
    place = np.concatenate([i * order + j, j * order + i])
    return sparse.coo_array((np.full(len(place), 0.5), (constraint, place)), (len(i), order * order)), 1.0 * (i == j)


def _rounded(V: Floats, dimension: int) -> Floats:
    """The rotations nearest to the blocks of V's leading columns, turned so that the first is the identity."""
    leading = principal_axes(np.pad(V, ((0, 0), (0, dimension))))[0][:, :dimension]
    blocks = leading.reshape(-1, dimension, dimension).swapaxes(1, 2).copy()
    if np.mean(np.linalg.det(blocks) < 0) > 0.5:  # the relaxation cannot tell the poses from their mirror image
        blocks[:, -1] *= -1
    U, _, Vt = np.linalg.svd(blocks)
    U[:, :, -1] *= np.sign(np.linalg.det(U) * np.linalg.det(Vt))[:, None]
    nearest = np.einsum("kij,kjl->kil", U, Vt)
    R = np.einsum("ji,kjl->kil", nearest[0], nearest)
    R[0] = np.eye(dimension)
    return R


def _with_best_positions(C: sparse.csc_array, frames: Floats) -> Floats:
    """The rows of the positions that cost least, above these of the rotations."""
    positions = C.shape[0] - len(frames)
    if not positions:
        return frames
    laplacian = C[:positions, :positions]
    factor = ChordalMatrix(CliqueTree(laplacian), laplacian).cholesky()
    return np.vstack([-factor.solve(C[:positions, positions:] @ frames), frames])


def _lower_bound(graph: PoseGraph, C: sparse.csc_array, A: sparse.coo_array, b: Floats, y: Floats) -> float:
    """b'y, for y lowered along the rotations' diagonal until C - sum y[k] A[k] has a factor. No cost is below zero."""
    value = float((b * y).sum())
    slack = C - sparse.csc_array((A.data * y[A.row], np.divmod(A.col, C.shape[0])), C.shape)
    on_rotations = sparse.diags_array(1.0 * (np.arange(C.shape[0]) >= graph.positions), format="csc")
    tree = CliqueTree(slack)
    loss = LEAST_LOSS * (1 + abs(value))
    while loss < value:
        try:
            ChordalMatrix(tree, slack + loss / b.sum() * on_rotations).cholesky()
        except NotPositiveDefiniteError:
            loss *= SHIFT_GROWTH
        else:
            return value - loss
    return 0.0
