"""The projection on {lower <= u <= upper, A u = b}, by Newton's method on the multipliers of the few equalities.

The nearest point to q is u(y) = clip(q + A'y), where y maximises a concave function with the gradient b - A u(y).
Its generalised Hessian is -A F A', where F selects the entries that are not clipped. The function is piecewise
quadratic, so from the y of the last projection one step is mostly enough.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from chompack.arrays import Floats, dot, norm
from smcp.methods.splitting.bounded import parameters as p
from smcp.methods.splitting.bounded._kernels.clipping import Clipping
from smcp.runtime.costs import FLOP, SCATTERED

# Of the norms of its terms: a residual that is only rounding error, and one that is taken for that if it stops falling.
ROUNDING, NEAR_ROUNDING = 1e-15, 1e-11


class Polyhedron:
    def __init__(self, A: sparse.csc_array, b: Floats, lower: Floats, upper: Floats) -> None:
        self.b = b
        self.clipping = Clipping(A, lower, upper)
        self.pass_work = SCATTERED * (2 * A.nnz + 3 * len(lower))
        self.work = 0.0  # so far
        self.is_met = True  # whether the latest projection has met the equalities
        self.factor = np.zeros((0, 0))
        self.damping = np.inf  # that is in the factor

    def project(self, q: Floats, y: Floats, error: float) -> tuple[Floats, Floats]:
        """u and its y, starting from this y. The equalities hold within the error, unless no point meets them."""
        u = np.empty(len(q))
        gradient = self._gradient(q, y, u)
        if not len(y):
            return u, y
        size = norm(u) + norm(self.b)
        terms = size + norm(q)
        before = np.inf
        for _ in range(p.NEWTON_STEPS):
            residual = norm(gradient)
            if not residual > max(error, ROUNDING * terms) or before / 2 < residual < NEAR_ROUNDING * terms:
                break
            before = residual
            direction = self._direction(gradient, p.DAMPING * min(residual / size, 1.0))
            y, gradient = self._search(q, y, direction, dot(gradient, direction), u)
        self.is_met = norm(gradient) <= max(error, NEAR_ROUNDING * terms)
        return u, y

    def _gradient(self, q: Floats, y: Floats, u: Floats) -> Floats:
        """It leaves u(y) in u."""
        self.work += self.pass_work
        return self.b - self.clipping.clip(q, y, u)

    def _direction(self, gradient: Floats, damping: float) -> Floats:
        """The factor is kept for as long as the same entries are clipped and its damping is about right."""
        damping = max(damping, p.LEAST_DAMPING)
        products = self.clipping.update_gram()
        self.work += p.CALL_WORK + SCATTERED * (products + len(gradient) ** 2)
        if products or self.damping > 10 * damping:
            hessian = self.clipping.gram.copy(order="F")
            hessian[np.diag_indices(len(gradient))] += damping
            self.factor, failed = lapack.dpotrf(hessian, lower=True, overwrite_a=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError("the equalities' Hessian is not definite")
            self.damping = damping
            self.work += FLOP * len(gradient) ** 3 / 3
        return lapack.dpotrs(self.factor, gradient, lower=True)[0]

    def _search(self, q: Floats, y: Floats, direction: Floats, slope: float, u: Floats) -> tuple[Floats, Floats]:
        """Back along the direction by secants, until the slope has not yet turned. Returns y and its gradient."""
        length = 1.0
        for _ in range(p.SEARCH_STEPS):
            moved = y + length * direction
            gradient = self._gradient(q, moved, u)
            final_slope = dot(gradient, direction)
            if final_slope >= -p.OVERSHOOT * slope:
                break
            length *= max(slope / (slope - final_slope), 0.1)
        return moved, gradient
