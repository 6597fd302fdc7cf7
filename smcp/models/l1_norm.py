"""1-norm approximation: section 1.3.1 of Andersen, Dahl, Liu and Vandenberghe."""

from typing import Any

import numpy as np

from chompack.arrays import Floats
from smcp.builders.inputs import Data
from smcp.errors import explains_memory
from smcp.models.arguments import matrix, one_per_row
from smcp.models.dense import Cholesky, gram, times
from smcp.models.formulation import Formulation, Operator
from smcp.models.maxima import sum_of_maxima
from smcp.models.solution import Fit
from smcp.models.span import Span


@explains_memory("give it less data")
def l1_approximation(X: Data, d: Data, **settings: Any) -> Fit:
    """Minimise |Xu - d|_1. For X of shape (m, n), an iteration costs m n^2, as one least-squares fit does.

    The solution has `u`. If the columns of X are dependent, u is zero on those that are not needed.
    """
    X = matrix(X, "X")
    d = one_per_row(d, "d", len(X), "X")
    span = Span(X)
    v, residual, unit = span.least_squares(d)
    result = formulate(span.basis, residual).solve(settings)
    u = span.coefficients(v + unit * result.x[: len(v)])
    return Fit._of(result, abs(times(X, u) - d).sum(), u=u)


def formulate(X: Floats, d: Floats) -> Formulation:
    """|r| is the larger of r and -r, which leaves the matrix X'DX with D = 4 / (W1^2 + W2^2)."""
    m, n = X.shape

    def both_signs(u: Floats) -> Floats:
        fit = times(X, u)
        return np.concatenate([fit, -fit])

    B = Operator((2 * m, n), both_signs, lambda z: times(X.T, z[:m] - z[m:]))
    return sum_of_maxima(B, np.array([d, -d]), lambda maxima: Cholesky(gram(X, 4 * maxima.coupling(0, 1))).solve)
