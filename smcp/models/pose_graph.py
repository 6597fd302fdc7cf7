"""Measurements of relative poses, checked, as the residuals of a least-squares problem."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from chompack.arrays import Floats, Indices
from smcp.builders.inputs import Data, check_shape, dense, finite, real_array, vector
from smcp.errors import InputError
from smcp.models.dense import largest

ORTHOGONALITY = 1e-3  # the largest entry of R'R - I. A rotation that was printed with four decimals is within it


@dataclass(frozen=True, eq=False)
class PoseGraph:
    """The cost of V is `unit` times the squared norm of `residuals @ V`.

    V has a row for the position of each node but the first, in multiples of `length`, then the transposed rotations.
    """

    residuals: sparse.csr_array
    nodes: int
    dimension: int
    unit: float
    length: float

    @property
    def positions(self) -> int:
        """The number of their rows in V: none if no translation is measured."""
        return int(self.residuals.shape[1] - self.nodes * self.dimension)


def pose_graph(
    pairs: Data, rotations: Data, translations: Data, rotation_weights: Data, translation_weights: Data
) -> PoseGraph:
    first, second, nodes = _pairs(pairs)
    R = _rotations(rotations, len(first))
    count, dimension = R.shape[:2]
    kappa = _weights(rotation_weights, "rotation_weights", count)
    unit = float(np.median(kappa))
    ends = sparse.kron(_selection(second, nodes), sparse.eye_array(dimension), "csr")
    turns = sparse.diags_array(np.sqrt(kappa / unit).repeat(dimension)) @ (
        ends - _blocks(R.swapaxes(1, 2), first, nodes)
    )
    if translations is None:
        if translation_weights is not None:
            raise InputError("translation_weights are given, but no translations")
        return PoseGraph(sparse.csr_array(turns), nodes, dimension, unit, 1.0)

    t = finite(dense(real_array(translations, "translations")), "translations")
    check_shape(t, "translations", (count, dimension), "to match rotations")
    tau = _weights(translation_weights, "translation_weights", count)
    length = largest(t)
    weights = sparse.diags_array(length * np.sqrt(tau / unit))
    steps = (_selection(second, nodes) - _selection(first, nodes))[:, 1:]
    moves = [weights @ steps, -weights @ _blocks(t[:, None] / length, first, nodes)]
    return PoseGraph(sparse.block_array([moves, [None, turns]], format="csr"), nodes, dimension, unit, length)


def _selection(node: Indices, nodes: int) -> sparse.csr_array:
    return _blocks(np.ones((len(node), 1, 1)), node, nodes)


def _blocks(blocks: Floats, node: Indices, nodes: int) -> sparse.csr_array:
    """Each block in rows of its own, and in the columns of its node."""
    count, height, width = blocks.shape
    return sparse.bsr_array((blocks, node, np.arange(count + 1)), (count * height, nodes * width)).tocsr()


def _pairs(pairs: Data) -> tuple[Indices, Indices, int]:
    """The two ends of each, and the number of nodes."""
    array = finite(dense(real_array(pairs, "pairs")), "pairs")
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError(f"pairs must have shape (m, 2) with m at least 1, but has shape {array.shape}")
    for k in np.flatnonzero(((array < 0) | (array != np.round(array))).any(axis=1))[:1]:
        raise InputError(f"pairs[{k}] is ({array[k, 0]:g}, {array[k, 1]:g}), but nodes are whole numbers from 0")
    for k in np.flatnonzero(array[:, 0] == array[:, 1])[:1]:
        raise InputError(f"pairs[{k}] joins node {array[k, 0]:.0f} to itself")
    used = np.unique(array)
    for node in np.flatnonzero(used != np.arange(len(used)))[:1]:
        raise InputError(f"the graph is not connected: node {node} is in no pair, and nodes are numbered from 0")
    first, second = array.T.astype(np.intp)
    links = sparse.coo_array((np.ones(len(first)), (first, second)), (len(used), len(used)))
    components, label = connected_components(links, directed=False)
    if components > 1:
        apart = np.argmax(label != label[0])
        raise InputError(f"the graph is not connected: it has {components} parts, and no path from node 0 to {apart}")
    return first, second, len(used)


def _rotations(rotations: Data, count: int) -> Floats:
    R = finite(dense(real_array(rotations, "rotations")), "rotations")
    if R.shape not in ((count, 2, 2), (count, 3, 3)):
        wanted = f"({count}, 2, 2) or ({count}, 3, 3)"
        raise InputError(f"rotations has shape {R.shape}, but must have shape {wanted} to match pairs")
    errors = abs(np.einsum("kij,kil->kjl", R, R) - np.eye(R.shape[1])).max(axis=(1, 2))
    for k in np.flatnonzero(~(errors <= ORTHOGONALITY))[:1]:
        raise InputError(f"rotations[{k}] is no rotation: R'R differs from the identity by {errors[k]:.2g}")
    for k in np.flatnonzero(np.linalg.det(R) < 0)[:1]:
        raise InputError(f"rotations[{k}] is no rotation but a reflection: its determinant is -1")
    return R


def _weights(weights: Data, name: str, count: int) -> Floats:
    values = vector(1.0 if weights is None else weights, name)
    if len(values) not in (1, count):
        raise InputError(f"{name} has length {len(values)}, but pairs has {count} rows")
    if values.min() <= 0:
        raise InputError(f"{name} must be positive, but one is {values.min():g}")
    return np.broadcast_to(values, count)
