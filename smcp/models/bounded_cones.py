"""Second-order cone variables with bounds, after E. D. Andersen's note on the intersection of cones (2004)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.builders.inputs import (
    Array,
    Data,
    check_shape,
    column,
    dense,
    finite,
    is_sparse,
    real_matrix,
    vector,
    whole_number,
)
from smcp.custom.scaling import Scaling
from smcp.errors import InputError, explains_memory
from smcp.interfaces.cone_programs import conelp
from smcp.models.dense import Cholesky, gram, times
from smcp.models.formulation import Direction, Formulation, Solve, cone_hessians, product_with
from smcp.models.solution import Optimum
from smcp.models.span import independent_equalities


@explains_memory("give it less data")
def bounded_socp(
    c: Data, A: Data, b: Data, cones: Data, lower: Data = None, upper: Data = None, **settings: Any
) -> Optimum:
    """Minimise c'x subject to Ax = b, lower <= x <= upper, and x[0] >= |x[1:k]| in each cone.

    `cones` holds the sizes k of consecutive second-order cones, which begin at x[0] and need not take all of x. A bound
    is a number or a vector, and may be infinite; a lower bound of inf, or an upper one of -inf, makes the problem
    infeasible. A and b may be None, and dependent equalities are dropped. The solution has `x`, and the multipliers `y`
    as `conelp` gives them.

    For A of shape (m, n), an iteration costs n m^2 + m^3, as it does without the bounds: each cone's block of the
    Newton equations is still a diagonal plus rank two. A sparse A, or a variable with neither a cone nor a bound, goes
    to the general solver, whose sparse factorisation keeps that form too. Equalities that contradict one another are
    then `primal_infeasible`, and otherwise an `InputError`.
    """
    c, A, b = _linear_part(c, A, b)
    n = len(c)
    listed = np.atleast_1d(np.array(cones, object))
    sizes = np.array([whole_number(size, f"cones[{k}]", 1) for k, size in enumerate(listed)], np.intp)
    if (covered := int(sizes.sum())) > n:
        raise InputError(f"the cones take {covered} variables, but c has length {n}")
    lower = _bound(lower, "lower", n, -np.inf)
    upper = _bound(upper, "upper", n, np.inf)
    impossible = (lower == np.inf) | (upper == -np.inf)
    if (crossed := (lower > upper) & ~impossible).any():
        raise InputError(f"lower is above upper at index {crossed.argmax()}")

    below, above = lower > -np.inf, upper < np.inf
    columns = np.concatenate([np.flatnonzero(below), np.flatnonzero(above), np.arange(covered)])
    signs = np.repeat([-1.0, 1.0, -1.0], [below.sum(), above.sum(), covered])
    G = sparse.csr_array((signs, columns, np.arange(len(columns) + 1)), (len(columns), n))
    h = np.concatenate([-lower[below], upper[above], np.zeros(covered)])
    if is_sparse(A) or impossible.any() or not (below | above)[covered:].all():
        result = conelp(c, G, h, {"l": len(h) - covered, "q": sizes}, A, b, **settings)
        return Optimum._of(result, result.primal_objective, x=result.x, y=result.y)
    kept = independent_equalities(A, b)
    result = formulate(c, G, h, sizes, np.ascontiguousarray(A[kept].T), b[kept]).solve(settings)
    y = np.zeros(len(b))
    y[kept] = result.y
    return Optimum._of(result, result.primal_objective, x=result.x, y=y)


@explains_memory("give it less data")
def norm_penalised_lp(c: Data, A: Data, b: Data, **settings: Any) -> Optimum:
    """Minimise |x| + c'x subject to Ax = b and x >= 0. A, b, the cost and the solution are as in `bounded_socp`.

    This is example (5) of E. D. Andersen (2004).
    """
    c, A, b = _linear_part(c, A, b)
    A = sparse.hstack([sparse.coo_array((len(b), 1)), A]) if is_sparse(A) else np.pad(A, ((0, 0), (1, 0)))
    found = bounded_socp(np.append(1.0, c), A, b, [len(c) + 1], np.append(-np.inf, np.zeros(len(c))), **settings)
    return replace(found, x=found.x[1:])


def _linear_part(c: Data, A: Data, b: Data) -> tuple[Floats, Array, Floats]:
    c = vector(c, "c")
    if not len(c):
        raise InputError("c is empty")
    if (A is None) != (b is None):
        raise InputError("A and b must be given together")
    A, b = (np.zeros((0, len(c))), np.zeros(0)) if A is None else (real_matrix(A, "A"), vector(b, "b"))
    check_shape(A, "A", (len(b), len(c)), "to match the lengths of b and c")
    return c, A if is_sparse(A) else finite(dense(A), "A"), b


def _bound(data: Data, name: str, n: int, absent: float) -> Floats:
    values = dense(column(absent if data is None else data, name)).ravel()
    if len(values) not in (1, n):
        raise InputError(f"{name} has length {len(values)}, but c has length {n}")
    finite(values[~np.isinf(values)], name)
    return np.broadcast_to(values, n)


def formulate(c: Floats, G: sparse.csr_array, h: Floats, sizes: Indices, At: Floats, b: Floats) -> Formulation:
    """G holds the bounds and then the cones. G'HG is diagonal plus rank two on each cone, and so is its inverse.

    Let the bounds add (d0, d) to the diagonal of a cone's H, which `cone_hessians` describes. With
    y = q / (sigma + d), the inverse is diag(0, 1 / (sigma + d)) + [e y] B [e y]' / N, where e = (1, 0, ..., 0),

        B = [p + sigma + q'y, -(p + sigma); -(p + sigma), sigma - d0],
        N = (p + sigma) (sigma + d0) + q' diag(d) y + d0 q'y.

    The note's formula has a difference of large numbers in place of this sum of positive ones. The cones' dz comes
    from the first KKT equation, since a product with their H would magnify the error of dx.
    """
    n = len(c)
    start = offsets(sizes)
    heads = start[:-1]
    covered = start[-1]  # the variables that lie in a cone
    cone_of = np.repeat(np.arange(len(sizes)), sizes)
    linear = len(h) - covered
    bounded = G.indices[:linear]  # the variable of each bound
    bounds = product_with(G[:linear])
    A = product_with(At.T)
    At_heads = At[heads]

    def kktsolver(W: Scaling) -> Solve:
        H = W.d**-2
        d = np.bincount(bounded, H, n).astype(float)
        sigma, He = cone_hessians(W, linear + heads, len(h))
        q = He[linear:]
        wide = q[heads] + sigma  # p + sigma
        q[heads] = 0
        diagonal = 1 / (d + np.pad(sigma[cone_of], (0, n - covered)))
        diagonal[heads] = 0
        y = q * diagonal[:covered]
        qy = np.add.reduceat(q * y, heads)
        N = wide * (sigma + d[heads]) + np.add.reduceat(q * y * d[:covered], heads) + d[heads] * qy
        ee = (wide + qy) / N  # the entries of B / N
        ey = -wide / N
        yy = (sigma - d[heads]) / N

        def inverse(r: Floats) -> Floats:
            along = np.add.reduceat(y * r[:covered], heads)
            x = diagonal * r
            x[:covered] += y * (ey * r[heads] + yy * along)[cone_of]
            x[heads] = ee * r[heads] + ey * along
            return x

        Ay = sparse.csr_array((y, np.arange(covered), start), (len(sizes), n)) @ At
        schur = gram(At, diagonal)
        schur += times(At_heads.T, ee[:, None] * At_heads + ey[:, None] * Ay)
        schur += times(Ay.T, ey[:, None] * At_heads + yy[:, None] * Ay)
        factor = Cholesky(schur)

        def solve(rx: Floats, ry: Floats, rz: Floats) -> Direction:
            shift = np.concatenate([rz[linear:], np.zeros(n - covered)])  # for dx + shift, the cones have rz = 0
            sides = rz[:linear] + bounds.matvec(shift)
            r = rx + bounds.rmatvec(H * sides)
            dy = factor.solve(A.matvec(inverse(r) - shift) - ry)
            pull = A.rmatvec(dy)
            shifted = inverse(r - pull)
            dz = H * (bounds.matvec(shifted) - sides)
            return shifted - shift, dy, np.concatenate([dz, (pull - rx + bounds.rmatvec(dz))[:covered]])

        return solve

    return Formulation(c, product_with(G), h, kktsolver, {"l": int(linear), "q": sizes}, A=A, b=b)
