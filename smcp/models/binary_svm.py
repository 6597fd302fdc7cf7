"""The support vector machine: section 1.3.3 of Andersen, Dahl, Liu and Vandenberghe."""

from typing import Any

import numpy as np

from chompack.arrays import Floats, dot
from smcp.builders.inputs import Data
from smcp.custom.scaling import Scaling
from smcp.errors import explains_memory
from smcp.models.arguments import positive
from smcp.models.classifier import Classifier, examples, feature_unit, hinge, signed_rows, two_classes
from smcp.models.dense import Cholesky, gram, squared_lengths, times
from smcp.models.formulation import Direction, Formulation, Operator, Solve, product_with, self_adjoint
from smcp.models.kernel_system import KernelSystem
from smcp.models.maxima import sum_of_maxima
from smcp.result import Result


@explains_memory("give it less data")
def svm(X: Data, labels: Data, C: float = 1.0, kernel: str = "linear", **settings: Any) -> Classifier:
    """Minimise w'w / 2 + C sum(max(0, 1 - d[i] (X[i] w + b))), where d[i] is -1 or 1 by the two labels.

    For X of shape (N, n), an iteration costs N n^2, or N^3 if that is less. With kernel="precomputed", X is the
    kernel matrix of the examples, and an iteration costs N^3, or much less if few of them lie on the margin.

    The rows of X are the examples, and the labels are numbers or strings. From 1,000 examples a kernel matrix is not
    factored: conjugate gradients are preconditioned by the tenth of its columns nearest the margin. Factoring returns
    if they are slow, as when more examples than that lie on it.
    """
    X, C = examples(X, kernel), positive(C, "C")
    classes, d = two_classes(labels, len(X))
    if kernel == "precomputed":
        result, u = _by_kernel(X, d, C, settings)
        w, b, scores = None, result.y[0], times(X, u)
        square = dot(u, scores)
    else:
        mean = X.mean(axis=0)
        result, u, w, b = _by_features(X - mean, d, C, settings)
        b, scores, square = b - dot(mean, w), times(X, w), dot(w, w)
    return Classifier._of(result, square / 2 + C * hinge(d * (scores + b)), classes=classes, w=w, b=float(b), u=u)


def _by_kernel(Q: Floats, d: Floats, C: float, settings: dict[str, Any]) -> tuple[Result, Floats]:
    square = feature_unit(Q.diagonal(), C) ** 2
    result = formulate_dual(Q / square, d, C * square).solve(settings)
    return result, result.x / square


def _by_features(X: Floats, d: Floats, C: float, settings: dict[str, Any]) -> tuple[Result, Floats, Floats, float]:
    """u, w and b, through the smaller of the two systems."""
    N, n = X.shape
    if n >= N:
        result, u = _by_kernel(times(X, X.T), d, C, settings)
        return result, u, times(X.T, u), result.y[0]
    unit = feature_unit(squared_lengths(X), C)
    result = formulate(signed_rows(X, d, unit), C * unit**2).solve(settings)
    return result, d * result.z[:N] / unit**2, result.x[:n] / unit, float(result.x[n])


def formulate(rows: Floats, C: float) -> Formulation:
    """The hinge is the larger of 1 - rows (w, b) and 0, which leaves diag(I, 0) + rows' D rows."""
    N, n = rows.shape
    curvature = np.append(np.ones(n - 1), 0.0)
    B = Operator((2 * N, n), lambda x: np.concatenate([times(rows, -x), np.zeros(N)]), lambda z: -times(rows.T, z[:N]))
    h = np.outer([-1.0, 0.0], np.ones(N))
    return sum_of_maxima(
        B, h, lambda maxima: Cholesky(gram(rows, maxima.coupling(0, 1)), curvature).solve, C, curvature
    )


def formulate_dual(Q: Floats, d: Floats, C: float) -> Formulation:
    """Minimise u'Qu / 2 - d'u subject to 0 <= d u <= C and sum(u) = 0, whose multiplier is b."""
    N, system = len(d), KernelSystem(Q)
    G = Operator((2 * N, N), lambda u: np.concatenate([-d * u, d * u]), lambda z: d * (z[N:] - z[:N]))

    def kktsolver(W: Scaling) -> Solve:
        inverse = system.factor(W.d[:N] ** -2 + W.d[N:] ** -2)
        response = inverse(np.ones(N))  # of du to dy

        def solve(rx: Floats, ry: Floats, rz: Floats) -> Direction:
            du = inverse(rx + G.rmatvec(W.hessian(rz)))
            dy = (du.sum() - ry) / response.sum()
            du -= dy * response
            return du, dy, W.hessian(G.matvec(du) - rz)

        return solve

    P, A = self_adjoint(N, system.product), product_with(np.ones((1, N)))
    return Formulation(-d, G, np.repeat([0.0, C], N), kktsolver, P=P, A=A, b=np.zeros(1))
