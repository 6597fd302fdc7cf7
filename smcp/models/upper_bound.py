"""Semidefinite programs with an upper bound: section 1.5.1 of Andersen, Dahl, Liu and Vandenberghe."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from chompack.arrays import Floats
from smcp.builders.inputs import Data, check_shape, vector_and_matrices
from smcp.custom.scaling import Scaling
from smcp.errors import explains_memory
from smcp.models._kernels import stacks
from smcp.models.arguments import symmetric
from smcp.models.dense import gram, times
from smcp.models.formulation import Formulation, Operator, Solve, product_with, through_equalities
from smcp.models.packing import Packing
from smcp.models.solution import Solution
from smcp.models.span import independent_equalities


@dataclass(frozen=True, eq=False, repr=False)
class BoundedMatrix(Solution):
    """X, and the multipliers y: the dual value is b'y plus the negative eigenvalues of C - sum y[i] A[i]."""

    X: Floats
    y: Floats


@explains_memory("give it less data")
def bounded_sdp(C: Data, A: Data, b: Data, **settings: Any) -> BoundedMatrix:
    """Minimise C.X subject to A[i].X = b[i] and 0 <= X <= I.

    For m matrices of order p, an iteration costs m p^3 + m^2 p^2, as it does without the upper bound.

    One congruence makes the scalings of both bounds diagonal. Dependent equalities are dropped, and it is an
    `InputError` if they contradict the others. The solution has `X` and the multipliers `y`.
    """
    C, (b, members) = symmetric(C, "C"), vector_and_matrices(b, "b", A, "A")
    packing = Packing(len(C))
    rows = np.empty((len(b), packing.size))
    for i, member in enumerate(members):
        M = symmetric(member, f"A[{i}]")
        check_shape(M, f"A[{i}]", C.shape, "to match C")
        rows[i] = packing.pack(M)
    kept = independent_equalities(rows, b)
    result = formulate(packing, packing.pack(C), rows if len(kept) == len(b) else rows[kept], b[kept]).solve(settings)
    y = np.zeros(len(b))
    y[kept] = -result.y
    return BoundedMatrix._of(result, result.primal_objective, X=packing.unpack(result.x), y=y)


def formulate(packing: Packing, c: Floats, rows: Floats, b: Floats) -> Formulation:
    """G'HG takes X to T1 X T1 + T2 X T2, where Tk = (Rk Rk')^-1. One congruence V makes both Tk diagonal.

    With R2^-1 R1 = U diag(s) Q' and V = R1 Q, V'T1 V = I and V'T2 V = diag(s)^2. The inverse of G'HG then takes Y to
    V ((V'YV) / (1 + (s s')^2)) V', entry by entry. The eigenvalues s^2 themselves would lose the small ones.
    """
    p, A, images = packing.order, product_with(rows), np.empty_like(rows)

    def both_sides(x: Floats) -> Floats:
        X = packing.unpack(x).ravel()
        return np.concatenate([-X, X])

    G = Operator((2 * p * p, len(c)), both_sides, lambda z: packing.pack(z[p * p :] - z[: p * p]))

    def kktsolver(W: Scaling) -> Solve:
        _, s, Qt = linalg.svd(times(W.R_inverse[1], W.R[0]), check_finite=False)
        V, divisors = times(W.R[0], Qt.T), 1 + np.outer(s, s) ** 2
        stacks.congruences(rows, V, packing.entries(divisors) ** -0.5, images)

        def inverse(r: Floats) -> Floats:
            Y = times(V, times(V.T, packing.unpack(r), V) / divisors, V.T)
            return packing.pack(Y + Y.T) / 2

        return through_equalities(W, G, A, inverse, gram(images.T))

    h = np.concatenate([np.zeros(p * p), np.eye(p).ravel()])
    return Formulation(c, G, h, kktsolver, {"s": [p, p]}, A=A, b=b)
