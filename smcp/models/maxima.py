"""Variables t[i] that bound K affine functions each: absolute values, hinge losses and their multiclass form."""

from collections.abc import Callable

import numpy as np

from chompack.arrays import Floats
from smcp.custom.scaling import Scaling
from smcp.models.formulation import Direction, Formulation, Map, Operator, Solve, diagonal


class Maxima:
    """Eliminates t and z from the rows a[k, i] - t[i] <= h[k, i], whose scaling d is laid out in the same way.

    What remains for a[:, i] is the Laplacian of the complete graph with the edge weights `coupling`. Nothing
    cancels in it, as it would in diag(H) - HH' / sum(H).
    """

    def __init__(self, d: Floats, pieces: int) -> None:
        self.H = 1 / np.square(d.reshape(pieces, -1))
        self.total = self.H.sum(axis=0)
        self.heaviest = self.H.argmax(axis=0) * len(self.total) + np.arange(len(self.total))

    def coupling(self, j: int, k: int) -> Floats:
        return self.H[j] * self.H[k] / self.total

    def solve(self, a: Floats, rt: Floats) -> tuple[Floats, Floats]:
        """dt and dz with dz[k] = H[k] (a[k] - dt) and -sum(dz[k]) = rt. Both are measured from the heaviest row."""
        origin = a[self.heaviest]
        dz = a.reshape(self.H.shape) - origin
        dt = (np.einsum("ki,ki->i", self.H, dz) + rt) / self.total
        dz -= dt
        dz *= self.H
        return origin + dt, dz.ravel()


def epigraph(B: Operator, pieces: int) -> Operator:
    """(u, t) -> (B u)[k, i] - t[i]."""
    rows, n = B.shape
    return Operator(
        (rows, n + rows // pieces),
        lambda x: (B.matvec(x[:n]).reshape(pieces, -1) - x[n:]).ravel(),
        lambda z: np.concatenate([B.rmatvec(z), -z.reshape(pieces, -1).sum(axis=0)]),
    )


def sum_of_maxima(
    B: Operator, h: Floats, factor: Callable[[Maxima], Map], price: float = 1.0, curvature: Floats | None = None
) -> Formulation:
    """Minimise u' diag(curvature) u / 2 + price sum_i max_k (B u - h)[k, i], in the variables (u, t).

    `factor` returns the product with the inverse of diag(curvature) + B'LB, for the Laplacians L of `Maxima`.
    """
    n, (pieces, count) = B.shape[1], h.shape

    def kktsolver(W: Scaling) -> Solve:
        maxima = Maxima(W.d, pieces)
        inverse = factor(maxima)

        def solve(rx: Floats, ry: Floats, rz: Floats) -> Direction:
            du = inverse(rx[:n] - B.rmatvec(maxima.solve(-rz, rx[n:])[1]))
            dt, dz = maxima.solve(B.matvec(du) - rz, rx[n:])
            return np.concatenate([du, dt]), ry, dz

        return solve

    P = None if curvature is None else diagonal(np.pad(curvature, (0, count)))
    return Formulation(np.repeat([0.0, price], [n, count]), epigraph(B, pieces), h.ravel(), kktsolver, P=P)
