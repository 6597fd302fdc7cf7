"""The cost of a pose graph in a g2o file, with the weights of SE-Sync (Rosen, Carlone, Bandeira and Leonard 2019)."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.transform import Rotation

from bench.checker import Floats

DIMENSIONS = {"EDGE_SE2": 2, "EDGE_SE3:QUAT": 3}


def pose_cost(content: bytes) -> tuple[sparse.csr_array, int, int]:
    """Q, the number n of poses and their dimension d. The cost is trace(X Q X'), for X = [t_1 ... t_n R_1 ... R_n].

    An edge costs tau |t_j - t_i - R_i t_ij|^2 + kappa |R_j - R_i R_ij|^2.
    """
    edges = [line.split() for line in content.decode().splitlines() if line.startswith("EDGE")]
    (kind,) = {edge[0] for edge in edges}
    d = DIMENSIONS[kind]
    table = np.array([edge[1:] for edge in edges], float)
    nodes, ends = np.unique(table[:, :2], return_inverse=True)
    i, j = ends.reshape(-1, 2).T
    n = len(nodes)
    if d == 2:
        rotations = Rotation.from_rotvec(np.outer(table[:, 4], [0, 0, 1])).as_matrix()[:, :2, :2]
    else:
        rotations = Rotation.from_quat(table[:, 5:9]).as_matrix()
    tau, kappa = _weights(table, d)

    def picked(columns: NDArray[np.integer], factors: Floats | float = 1.0) -> sparse.csr_array:
        """A row for each edge, which takes this multiple of one column of X."""
        values = factors * np.ones(len(edges))
        return sparse.csr_array((values, (np.arange(len(edges)), columns)), shape=(len(edges), n + n * d))

    def turned(vectors: Floats) -> sparse.csr_array:
        """The rows that give R_i times each edge's vector."""
        return sum((picked(n + d * i + k, vectors[:, k]) for k in range(1, d)), picked(n + d * i, vectors[:, 0]))

    residuals = [picked(j) - picked(i) - turned(table[:, 2 : 2 + d])]
    residuals += [picked(n + d * j + k) - turned(rotations[:, :, k]) for k in range(d)]
    B = sparse.vstack(residuals)
    weights = np.concatenate([tau, np.tile(kappa, d)])
    return sparse.csr_array(B.T @ sparse.diags_array(weights) @ B), n, d


def _weights(table: Floats, d: int) -> tuple[Floats, Floats]:
    """tau and kappa, from the information matrix whose upper triangle ends each row."""
    freedoms = d * (d + 1) // 2
    row, col = np.triu_indices(freedoms)
    information = np.zeros((len(table), freedoms, freedoms))
    information[:, row, col] = information[:, col, row] = table[:, -len(row) :]
    position_variance = np.linalg.inv(information[:, :d, :d]).trace(axis1=1, axis2=2)
    angle_variance = np.linalg.inv(information[:, d:, d:]).trace(axis1=1, axis2=2)
    return d / position_variance, (1 if d == 2 else 1.5) / angle_variance
