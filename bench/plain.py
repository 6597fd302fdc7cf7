"""The models' problems as a general solver gets them. Each function takes the arguments of the model of its name."""

from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp import Problem
from smcp.builders import cone_program
from smcp.models.packing import Packing

eye = sparse.eye_array


def _blocks(*rows: list[Any]) -> sparse.coo_array:
    return sparse.block_array([[None if M is None else sparse.coo_array(M) for M in row] for row in rows], format="coo")


def _ones_then_zeros(ones: int, zeros: int) -> Floats:
    return np.repeat([1.0, 0.0], [ones, zeros])


def l1_approximation(X: Floats, d: Floats) -> Problem:
    """(1.15), in (v, u)."""
    m, n = X.shape
    return cone_program(_ones_then_zeros(m, n), _blocks([-eye(m), X], [-eye(m), -X]), np.concatenate([d, -d]))


def lasso(X: Floats, d: Floats) -> Problem:
    """(1.20), in (w, u, v). It is the easier of the paper's two for a sparse solver."""
    m, n = X.shape
    G = _blocks([(n, m), eye(n), -eye(n)], [None, -eye(n), -eye(n)])
    P = sparse.diags_array(_ones_then_zeros(m, 2 * n))
    return cone_program(1 - _ones_then_zeros(m + n, n), G, np.zeros(2 * n), A=_blocks([-eye(m), X, (m, n)]), b=d, P=P)


def svm(X: Floats, labels: Indices, C: float = 1.0, kernel: str = "linear") -> Problem:
    """(1.26), or (1.21) with a kernel matrix, whose value has the opposite sign."""
    (N, n), d = X.shape, 2.0 * labels - 1
    if kernel == "linear":
        return robust_svm(X, labels, np.zeros((0, n, n)), np.zeros(0, np.intp), C)
    signs = sparse.diags_array(d)
    return cone_program(-d, _blocks([-signs], [signs]), np.repeat([0, C], N), A=np.ones((1, N)), b=[0], P=X)


def multiclass_svm(X: Floats, labels: Indices, C: float) -> Problem:
    """The dual of (1.23), in the weights and the losses. It has no dense matrix of order N, as (1.23) has."""
    (N, n), m = X.shape, labels.max() + 1
    E = np.equal.outer(np.arange(m), labels).astype(float)
    scores = sparse.csr_array(sparse.kron(eye(m), X))
    G = _blocks([scores - scores[np.tile(labels * N + np.arange(N), m)], -sparse.vstack([eye(N)] * m)])
    weights = _ones_then_zeros(m * n, N)
    return cone_program(C * (1 - weights), G, E.ravel() - 1, P=sparse.diags_array(weights))


def robust_svm(X: Floats, labels: Indices, S: Floats, groups: Indices, C: float = 1.0) -> Problem:
    """(1.25), in (w, b, u, v)."""
    (N, n), t, d = X.shape, len(S), 2.0 * labels[:, None] - 1
    E = sparse.coo_array((np.ones(len(groups)), (np.arange(len(groups)), groups)), (N, t))
    cones = [row for j in range(t) for row in ([None, None, -np.eye(1, t, j), None], [-S[j], None, None, None])]
    G = _blocks([-d * X, -d, E, -eye(N)], [None, None, None, -eye(N)], *cones)
    c, P = C * (1 - _ones_then_zeros(n + 1 + t, N)), sparse.diags_array(_ones_then_zeros(n, 1 + t + N))
    return cone_program(c, G, -_ones_then_zeros(N, G.shape[0] - N), {"l": 2 * N, "q": [len(M) + 1 for M in S]}, P=P)


def bounded_sdp(C: Floats, A: list[Floats], b: Floats) -> Problem:
    """(1.28), with X and I - X in two cones."""
    p, packing = len(C), Packing(len(C))
    X, h = packing.matrix(), np.concatenate([np.zeros(p * p), np.eye(p).ravel()])
    return cone_program(packing.pack(C), _blocks([-X], [X]), h, {"s": [p, p]}, [packing.pack(M) for M in A], b)


def nuclear_norm_approximation(F: Floats, D: Floats) -> Problem:
    """(1.34), in u and the lower triangles of V1 and V2."""
    (p, q), order = D.shape, sum(D.shape)
    col, row = np.triu_indices(order)
    coupling = (col < p) & (row >= p)
    places = sparse.eye_array(order**2, format="csc")[:, col * order + row]
    G = -_blocks([places[:, coupling] @ sparse.csc_array(F.reshape(len(F), p * q).T), places[:, ~coupling]])
    c = np.concatenate([np.zeros(len(F)), (row == col)[~coupling] / 2])
    return cone_program(c, G, places[:, coupling] @ -D.ravel(), {"s": [order]})


def bounded_socp(c: Floats, A: Floats, b: Floats, cones: list[int], lower: float) -> Problem:
    """The bounds as linear rows, beside the cones."""
    n = len(c)
    return cone_program(c, _blocks([-eye(n)], [-eye(n)]), -lower * _ones_then_zeros(n, n), {"l": n, "q": cones}, A, b)
