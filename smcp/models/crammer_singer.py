"""The multiclass support vector machine: section 1.3.3 of Andersen, Dahl, Liu and Vandenberghe."""

from itertools import combinations
from typing import Any

import numpy as np

from chompack.arrays import Floats, dot
from smcp.builders.inputs import Data
from smcp.custom.scaling import Scaling
from smcp.errors import explains_memory
from smcp.models.arguments import positive
from smcp.models.classifier import Classifier, classes_of, examples, feature_unit
from smcp.models.dense import Cholesky, gram, squared_lengths, times
from smcp.models.formulation import Formulation, Map, Operator, Solve, self_adjoint, through_equalities
from smcp.models.maxima import Maxima, sum_of_maxima


@explains_memory("give it less data")
def multiclass_svm(X: Data, labels: Data, C: float = 1.0, kernel: str = "linear", **settings: Any) -> Classifier:
    """Crammer and Singer's machine: minimise |w|^2 / 2 + C sum_i max_k (s[i, k] - s[i, y] + (k != y)), with s = X w.

    y is the class of example i. There is no intercept: append a constant feature for one. For m classes and X of
    shape (N, n), an iteration costs N m^2 n^2 + m^3 n^3, or m N^3 if that is less. With kernel="precomputed", X is
    the kernel matrix of the examples, and an iteration costs m N^3.
    """
    X, C, linear = examples(X, kernel), positive(C, "C"), kernel == "linear"
    classes, numbers = classes_of(labels, len(X))
    (N, n), m = X.shape, len(classes)
    E = np.equal.outer(np.arange(m), numbers).astype(float)
    unit = feature_unit(squared_lengths(X) if linear else X.diagonal(), C)
    if linear and N * m * (m - 1) * n**2 / 2 + (m * n) ** 3 / 3 < m * N**3:
        result = formulate(X / unit, E, C * unit**2).solve(settings)
        u, w = (C * E - result.z.reshape(m, N) / unit**2).T, result.x[: m * n].reshape(m, n).T / unit
    else:
        result = formulate_dual((times(X, X.T) if linear else X) / unit**2, E, C * unit**2).solve(settings)
        u = result.x.reshape(m, N).T / unit**2
        w = times(X.T, u) if linear else u
    scores = times(X, w)
    losses = (scores - scores[np.arange(N), numbers, None] + (1 - E.T)).max(axis=1)  # a zero loss is exact
    objective = dot(w.ravel(), (w if linear else scores).ravel()) / 2 + C * losses.sum()
    return Classifier._of(result, objective, classes=classes, w=w if linear else None, b=0.0, u=u)


def formulate(X: Floats, E: Floats, C: float) -> Formulation:
    """The variables are w, class by class, and the losses. E[k, i] is 1 if example i is in class k.

    Block (j, k) of the reduced matrix is -X'DX, where D couples the classes j and k, and each row of blocks adds up
    to the identity. The blocks are symmetric, which halves the work of the paper's product Y'D^-1 Y.
    """
    (N, n), m = X.shape, len(E)
    own = E.argmax(axis=0) * N + np.arange(N)

    def advantages(w: Floats) -> Floats:
        scores = times(X, w.reshape(m, n).T).T
        return (scores - scores.ravel()[own]).ravel()

    def adjoint(z: Floats) -> Floats:
        balanced = z.copy()
        balanced[own] = 0
        balanced[own] = -balanced.reshape(m, N).sum(axis=0)
        return times(X.T, balanced.reshape(m, N).T).T.ravel()

    def factor(maxima: Maxima) -> Map:
        M = np.zeros((m * n, m * n), order="F")
        blocks = M.reshape((n, m, n, m), order="F")
        for k, j in combinations(range(m), 2):
            lower = gram(X, maxima.coupling(j, k))
            blocks[:, j, :, j] += lower
            blocks[:, k, :, k] += lower
            blocks[:, j, :, k] = -lower - np.tril(lower, -1).T
        return Cholesky(M, 1.0).solve

    return sum_of_maxima(Operator((m * N, m * n), advantages, adjoint), E - 1, factor, C, np.ones(m * n))


def formulate_dual(Q: Floats, E: Floats, C: float) -> Formulation:
    """Minimise sum_k (u[k]'Q u[k] / 2 - E[k]'u[k]) subject to u <= C E and sum_k u[k] = 0."""
    (m, N), Q = E.shape, Q if Q.flags.f_contiguous else Q.T
    G = self_adjoint(m * N, lambda u: u)
    A = Operator((N, m * N), lambda u: u.reshape(m, N).sum(axis=0), lambda y: np.tile(y, m))
    P = self_adjoint(m * N, lambda u: times(Q, u.reshape(m, N).T).T.ravel())

    def kktsolver(W: Scaling) -> Solve:
        factors, schur = [Cholesky(Q, d**-2) for d in W.d.reshape(m, N)], np.zeros((N, N), order="F")
        for factor in factors:
            schur += factor.inverse()

        def inverse(r: Floats) -> Floats:
            return np.concatenate([factor.solve(part) for factor, part in zip(factors, r.reshape(m, N), strict=True)])

        return through_equalities(W, G, A, inverse, schur)

    return Formulation(-E.ravel(), G, C * E.ravel(), kktsolver, P=P, A=A, b=np.zeros(N))
