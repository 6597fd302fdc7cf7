"""Least squares with a 1-norm penalty: section 1.3.2 of Andersen, Dahl, Liu and Vandenberghe."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from chompack.arrays import Floats, norm
from smcp.builders.inputs import Data, finite
from smcp.custom.scaling import Scaling
from smcp.errors import explains_memory
from smcp.models.arguments import matrix, one_per_row, positive
from smcp.models.dense import Cholesky, gram, largest, squared_lengths, times
from smcp.models.formulation import Direction, Formulation, Operator, Solve, diagonal
from smcp.models.maxima import Maxima
from smcp.models.solution import Fit

Ridge = Callable[[Floats, Floats], tuple[Floats, Floats]]


@explains_memory("give it less data")
def lasso(X: Data, d: Data, weight: float = 1.0, **settings: Any) -> Fit:
    """Minimise |Xu - d|^2 / 2 + weight |u|_1. For X of shape (m, n), an iteration costs m n min(m, n).

    Coefficients that belong at zero are returned as exact zeros, unless the weight is the one at which they leave it.

    The solution has `u`. The weight is positive, and is scikit-learn's `alpha` times the number of rows. An iteration
    factors the smaller of X'X + D and X D^-1 X' + I.
    """
    X, weight = matrix(X, "X"), positive(weight, "weight")
    d = one_per_row(d, "d", len(X), "X")
    lengths, unit = np.sqrt(finite(squared_lengths(X.T), "the square of X")), _unit(X, d, weight)
    lengths[lengths == 0] = 1
    prices = np.minimum(weight / unit / lengths, 2 * norm(d / unit) or 1)  # any price above |d| makes u[j] zero
    result = formulate(X / lengths, d / unit, prices).solve(settings)

    def objective(u: Floats) -> float:
        return norm(times(X, u) - d) ** 2 / 2 + weight * abs(u).sum()

    u = result.x[: len(lengths)] * unit / lengths
    trimmed = np.where(abs(lengths**2 * u + times(X.T, d - times(X, u))) > weight, u, 0.0)
    u = min(np.zeros(len(u)), trimmed, u, key=objective)
    return Fit._of(result, objective(u), u=u)


def _unit(X: Floats, d: Floats, weight: float) -> float:
    """A unit of d in which the optimal value is at least 1/2, as the dual point `share` d shows."""
    peak = largest(d)
    share = min(1.0, weight / largest(times(X.T, d)))
    return peak * norm(d / peak) * math.sqrt(share) or 1.0


def formulate(X: Floats, d: Floats, prices: Floats) -> Formulation:
    """Minimise w'w / 2 + prices't subject to Xu - w = d and -t <= u <= t, in the variables (u, t, w)."""
    m, n = X.shape
    u, t, w = slice(n), slice(n, 2 * n), slice(2 * n, None)
    ridge = _by_rows(X) if m < n else _by_columns(X)

    def kktsolver(W: Scaling) -> Solve:
        maxima = Maxima(W.d, 2)
        reduced = ridge(4 * maxima.coupling(0, 1))

        def solve(rx: Floats, ry: Floats, rz: Floats) -> Direction:
            dz = maxima.solve(-rz, rx[t])[1]
            du, dy = reduced(rx[u] - dz[:n] + dz[n:], ry + rx[w])
            dt, dz = maxima.solve(np.concatenate([du, -du]) - rz, rx[t])
            return np.concatenate([du, dt, rx[w] + dy]), dy, dz

        return solve

    G = Operator(
        (2 * n, 2 * n + m),
        lambda x: np.concatenate([x[u] - x[t], -x[u] - x[t]]),
        lambda z: np.concatenate([z[:n] - z[n:], -z[:n] - z[n:], np.zeros(m)]),
    )
    A = Operator(
        (m, 2 * n + m),
        lambda x: times(X, x[u]) - x[w],
        lambda y: np.concatenate([times(X.T, y), np.zeros(n), -y]),
    )
    P = diagonal(np.repeat([0.0, 1.0], [2 * n, m]))
    return Formulation(np.pad(prices, (n, m)), G, np.zeros(2 * n), kktsolver, P=P, A=A, b=d)


def _by_rows(X: Floats) -> Callable[[Floats], Ridge]:
    """Solves D du + X'dy = f and X du - dy = g through X D^-1 X' + I."""

    def factor(D: Floats) -> Ridge:
        cholesky = Cholesky(gram(X.T, 1 / D), 1.0)

        def solve(f: Floats, g: Floats) -> tuple[Floats, Floats]:
            dy = cholesky.solve(times(X, f / D) - g)
            return (f - times(X.T, dy)) / D, dy

        return solve

    return factor


def _by_columns(X: Floats) -> Callable[[Floats], Ridge]:
    """Solves the same through X'X + D."""
    products = gram(X)

    def factor(D: Floats) -> Ridge:
        cholesky = Cholesky(products, D)

        def solve(f: Floats, g: Floats) -> tuple[Floats, Floats]:
            du = cholesky.solve(f + times(X.T, g))
            return du, times(X, du) - g

        return solve

    return factor
