"""The robust support vector machine: section 1.4 of Andersen, Dahl, Liu and Vandenberghe."""

from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, dot
from smcp.builders.inputs import Data, matrix_list
from smcp.custom.scaling import Scaling
from smcp.errors import InputError, explains_memory
from smcp.models.arguments import matrix, one_per_row, positive, shaped
from smcp.models.classifier import Classifier, feature_unit, hinge, signed_rows, two_classes
from smcp.models.dense import Cholesky, gram, squared_lengths, times
from smcp.models.formulation import Direction, Formulation, Map, Operator, Solve, cone_hessians, diagonal
from smcp.models.maxima import Maxima, epigraph


@explains_memory("give it less data")
def robust_svm(X: Data, labels: Data, S: Data, groups: Data = None, C: float = 1.0, **settings: Any) -> Classifier:
    """`svm` when example i may lie anywhere in the ellipsoid {X[i] + S[j]'e : |e| <= 1}, where j = groups[i].

    Its margin is then less by |S[j] w|. S is a list of t matrices of one shape (k, n). Without `groups` it holds one
    matrix for all the examples, or one for each. For X of shape (N, n), an iteration costs (N + t k) n^2 + n^3.
    """
    X, C = matrix(X, "X"), positive(C, "C")
    (N, n), (classes, d) = X.shape, two_classes(labels, len(X))
    S, groups = _ellipsoids(matrix_list(S, "S"), groups, N, n)
    mean = X.mean(axis=0)
    centred = X - mean
    unit = feature_unit(squared_lengths(centred), C)
    result = formulate(signed_rows(centred, d, unit), S / unit, groups, C * unit**2).solve(settings)
    w = result.x[:n] / unit
    b = float(result.x[n] - dot(mean, w))
    doubts = np.sqrt(squared_lengths(times(S.reshape(-1, n), w).reshape(len(S), -1)))
    objective = dot(w, w) / 2 + C * hinge(d * (times(X, w) + b) - doubts[groups])
    return Classifier._of(result, objective, classes=classes, w=w, b=b, u=d * result.z[:N] / unit**2)


def _ellipsoids(members: list[Data], groups: Data, N: int, n: int) -> tuple[Floats, Indices]:
    """The matrices that some example uses, and each example's number among them."""
    if not members:
        raise InputError("S is empty; svm is the machine without uncertainty")
    shape = matrix(members[0], "S[0]").shape
    if shape[1] != n:
        raise InputError(f"S[0] has {shape[1]} columns, but X has {n}")
    if groups is None and len(members) not in (1, N):
        raise InputError(f"groups must say which of the {len(members)} matrices in S belongs to each example")
    groups = np.arange(N) % len(members) if groups is None else one_per_row(groups, "groups", N, "X")
    if not np.isin(groups, np.arange(len(members))).all():
        raise InputError(f"groups must hold whole numbers from 0 to {len(members) - 1}, the places in S")
    used, numbers = np.unique(groups.astype(np.intp), return_inverse=True)
    return np.array([shaped(member, f"S[{j}]", shape, "S[0]") for j, member in enumerate(members)])[used], numbers


def formulate(rows: Floats, S: Floats, groups: Indices, C: float) -> Formulation:
    """The variables are (w, b), the radii r[j] >= |S[j] w|, and the losses, which exceed 1 - rows (w, b) + r[groups].

    A radius meets no other radius in the reduced matrix, so all are eliminated, and the order n + 1 is left.
    """
    (N, n), (t, k, _) = rows.shape, S.shape
    stacked = np.pad(S.reshape(t * k, n - 1), ((0, 0), (0, 1)))  # b has no part in the cones
    members = sparse.csr_array((np.ones(N), (groups, np.arange(N))), (t, N))
    curvature, linear, size = np.append(np.ones(n - 1), 0.0), 2 * N, 2 * N + t * (k + 1)

    def in_cones(x: Floats) -> Floats:
        return -np.column_stack([x[n : n + t], times(stacked, x[:n]).reshape(t, k)]).ravel()

    def from_cones(z: Floats) -> Floats:
        cones = z.reshape(t, k + 1)
        return -np.concatenate([times(stacked.T, cones[:, 1:].ravel()), cones[:, 0]])

    B = Operator(
        (linear, n + t),
        lambda x: np.concatenate([x[n:][groups] - times(rows, x[:n]), np.zeros(N)]),
        lambda z: np.concatenate([-times(rows.T, z[:N]), members @ z[:N]]),
    )

    def factor(D: Floats, sigma: Floats, first_columns: Floats) -> Map:
        p, g = first_columns[:, 0], np.einsum("jk,jkn->jn", first_columns[:, 1:], stacked.reshape(t, k, n))
        weighted = sparse.csr_array((D[members.indices], members.indices, members.indptr), (t, N))
        border, corner = g - weighted @ rows, p + members @ D
        M = gram(rows, D) + gram(stacked, np.repeat(sigma, k)) + gram(g, 1 / (p + sigma)) - gram(border, 1 / corner)
        cholesky = Cholesky(M, curvature)

        def inverse(r: Floats) -> Floats:
            dw = cholesky.solve(r[:n] - times(border.T, r[n:] / corner))
            return np.concatenate([dw, (r[n:] - times(border, dw)) / corner])

        return inverse

    def kktsolver(W: Scaling) -> Solve:
        maxima, (sigma, He) = Maxima(W.d, 2), cone_hessians(W, slice(linear, None, k + 1), size)
        inverse = factor(maxima.coupling(0, 1), sigma, He[linear:].reshape(t, k + 1))

        def hessian(u: Floats) -> Floats:
            return W.hessian(np.concatenate([np.zeros(linear), u]))[linear:]

        def solve(rx: Floats, ry: Floats, rz: Floats) -> Direction:
            dz = maxima.solve(-rz[:linear], rx[n + t :])[1]
            dx = inverse(rx[: n + t] - B.rmatvec(dz) + from_cones(hessian(rz[linear:])))
            losses, dz = maxima.solve(B.matvec(dx) - rz[:linear], rx[n + t :])
            return np.concatenate([dx, losses]), ry, np.concatenate([dz, hessian(in_cones(dx) - rz[linear:])])

        return solve

    hinges = epigraph(B, 2)
    G = Operator(
        (size, n + t + N),
        lambda x: np.concatenate([hinges.matvec(x), in_cones(x)]),
        lambda z: hinges.rmatvec(z[:linear]) + np.concatenate([from_cones(z[linear:]), np.zeros(N)]),
    )
    P = diagonal(np.pad(curvature, (0, t + N)))
    q, h = np.repeat([0.0, C], [n + t, N]), np.repeat([-1.0, 0.0], [N, size - N])
    return Formulation(q, G, h, kktsolver, {"l": linear, "q": [k + 1] * t}, P)
