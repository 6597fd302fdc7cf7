"""Nuclear norm approximation: section 1.5.2 of Andersen, Dahl, Liu and Vandenberghe."""

from typing import Any

import numpy as np
from scipy import linalg

from chompack.arrays import Floats
from smcp.builders.inputs import Data, matrix_list
from smcp.custom.scaling import Scaling
from smcp.errors import explains_memory
from smcp.models._kernels import stacks
from smcp.models.arguments import matrix, shaped
from smcp.models.dense import gram, times
from smcp.models.formulation import Formulation, Operator, Solve, product_with, through_equalities
from smcp.models.solution import Fit
from smcp.models.span import Span


@explains_memory("give it less data")
def nuclear_norm_approximation(F: Data, D: Data, **settings: Any) -> Fit:
    """Minimise the sum of the singular values of sum u[i] F[i] - D.

    For n matrices of shape (p, q), an iteration costs n^2 p q + n p q (p + q) + (p + q)^3. If they are dependent,
    u is zero on those that are not needed.

    F is a list of matrices, or an array of shape (n, p, q). The solution has `u`.
    """
    D, members = matrix(D, "D"), matrix_list(F, "F")

    def wide(M: Floats) -> Floats:
        return M.T if M.shape[0] > M.shape[1] else M

    stack = np.empty((len(members), *wide(D).shape))
    for i, member in enumerate(members):
        stack[i] = wide(shaped(member, f"F[{i}]", D.shape, "D"))
    D, columns = wide(D), stack.reshape(len(stack), D.size).T
    span = Span(columns)
    v, residual, unit = span.least_squares(D.ravel())
    result = formulate(np.ascontiguousarray(span.basis.T), residual.reshape(D.shape)).solve(settings)
    u = span.coefficients(v + unit * result.y)
    return Fit._of(result, linalg.svdvals(times(columns, u).reshape(D.shape) - D).sum(), u=u)


def formulate(rows: Floats, D: Floats) -> Formulation:
    """The dual, whose multipliers are u: maximise D.Z subject to F[i].Z = 0 and [I Z; Z' I] positive semidefinite.

    Z has shape (q, p) with q <= p. G'HG takes it to 2 (T11 Z T22 + T12 Z' T12), where T = (RR')^-1. Let
    (R^-1)21 R11 = P diag(s) Q', with s padded by zeros, and Z = U Y V' with U = R11 Q and V = R22 P. In Y the map
    couples only Y[i, j] with Y[j, i], by the matrix 2 [1 + si^2, si sj; si sj, 1 + sj^2].
    """
    q, p = D.shape
    A, images = product_with(rows), np.empty_like(rows)

    def off_diagonal(x: Floats) -> Floats:
        S = np.zeros((q + p, q + p))
        S[:q, q:] = -x.reshape(q, p)  # the lower triangle, since the solver reads column by column
        return S.ravel()

    G = Operator(((q + p) ** 2, q * p), off_diagonal, lambda z: -2 * z.reshape(q + p, q + p)[:q, q:].ravel())

    def kktsolver(W: Scaling) -> Solve:
        R = W.R[0]
        P, s, Qt = linalg.svd(times(W.R_inverse[0][q:, :q], R[:q, :q]), check_finite=False)
        U, V, (own, cross) = times(R[:q, :q], Qt.T), times(R[q:, q:], P), _inverse_root(s, p)
        stacks.equivalences(rows, U, V, own, cross, images)

        def inverse(r: Floats) -> Floats:
            half = np.empty((q, p))
            stacks.equivalences(r[None], U, V, own, cross, half.reshape(1, -1))
            Y = own * half
            Y[:, :q] += cross * half[:, :q].T
            return times(V, Y.T, U.T).T.ravel()

        return through_equalities(W, G, A, inverse, gram(images.T))

    return Formulation(-D.ravel(), G, np.eye(q + p).ravel(), kktsolver, {"s": [q + p]}, A=A, b=np.zeros(len(rows)))


def _inverse_root(s: Floats, p: int) -> tuple[Floats, Floats]:
    """The weights of Y[i, j] and of Y[j, i] in the inverse square root of that matrix.

    With r^2 = 1 + si^2 + sj^2 and w = (sj, -si), it is (I + ww' / (1 + r)) / (sqrt(2) r).
    """
    q, squares = len(s), np.pad(s, (0, p - len(s))) ** 2
    r = np.sqrt(1 + squares[:q, None] + squares)
    own, cross = 1 + squares / (1 + r), -np.outer(s, s) / (1 + r[:, :q])
    np.fill_diagonal(own, 1)
    np.fill_diagonal(cross, 0)
    return own / (np.sqrt(2) * r), cross / (np.sqrt(2) * r[:, :q])
