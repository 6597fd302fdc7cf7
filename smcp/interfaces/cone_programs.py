"""Cone programs from matrices, or from operators with a KKT solver of the user's own."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from chompack.arrays import Floats
from smcp.builders.bounds import InfiniteBounds
from smcp.builders.conic import constraints
from smcp.builders.inputs import Data, vector
from smcp.builders.quadratic import quadratic_term
from smcp.builders.squares import Squares
from smcp.custom import operators
from smcp.custom.kkt import KKTFunction, UserSolver
from smcp.custom.scaling import symmetric_cones
from smcp.custom.user_code import passes_user_exceptions
from smcp.driver.plan import Plan
from smcp.driver.solve import carry_out, numerics, solve, solve_with
from smcp.errors import InputError
from smcp.methods.operators import OperatorProblem, Operators
from smcp.problem import Problem
from smcp.result import Result
from smcp.runtime import parallel
from smcp.settings import Settings

Dims = Mapping[str, Any] | None


def conelp(
    c: Data,
    G: Data,
    h: Data,
    dims: Dims = None,
    A: Data = None,
    b: Data = None,
    kktsolver: KKTFunction | None = None,
    **settings: Any,
) -> Result:
    """Minimise c'x subject to Gx + s = h, Ax = b and s in the cone `dims`. The arguments are those of `coneqp`."""
    return _solve(None, vector(c, "c"), G, h, dims, A, b, kktsolver, settings)


def coneqp(
    P: Data,
    q: Data,
    G: Data = None,
    h: Data = None,
    dims: Dims = None,
    A: Data = None,
    b: Data = None,
    kktsolver: KKTFunction | None = None,
    **settings: Any,
) -> Result:
    """Minimise x'Px/2 + q'x subject to Gx + s = h, Ax = b and s in the cone `dims`, with the settings of `solve`.

    dims = {"l": 3, "q": [4], "s": [5]} is 3 linear rows, a second-order cone of 4 rows and a semidefinite block
    of order 5, in 25 rows that hold it column by column. After those, "ep": 2 is two exponential cones and "p": [0.3]
    a power cone, of 3 rows each. Without dims every row is linear. Only the lower
    triangles of the semidefinite blocks, and of a matrix P, are read. On a linear row, h = inf switches the row off
    and h = -inf makes the problem infeasible. P need only be semidefinite to the precision of its entries.

    P, G and A are dense or sparse matrices, or operators: objects with `shape`, `matvec` and, but for P, `rmatvec`.

    kktsolver(W) is called once an iteration with a `Scaling`. It returns a function solve(rx, ry, rz), which
    returns the (dx, dy, dz) with

        P dx + A' dy + G' dz = rx,    A dx = ry,    G dx - W'W dz = rz.

    With a kktsolver there is no presolve and every block is dense. Without one, operators must be small enough
    to be turned into matrices.
    """
    return _solve(P, vector(q, "q"), G, h, dims, A, b, kktsolver, settings)


@passes_user_exceptions
def _solve(
    P: Data, c: Floats, G: Data, h: Data, dims: Dims, A: Data, b: Data, kktsolver: Any, keywords: dict[str, Any]
) -> Result:
    settings, bounds = Settings.from_keywords(keywords), InfiniteBounds(h)
    if kktsolver is None:
        if operators.is_operator(P):
            operators.quadratic_operator(P, len(c))  # only a matrix may stand for its lower triangle
        P = operators.materialised(P, "P")
        G = operators.materialised(G, "G")
        A = operators.materialised(A, "A")
        rows = constraints(G, bounds.h, dims, A, b, len(c))
        term = quadratic_term(P, len(c))
        result = solve_with(bounds.applied(Problem(c, *rows, term.convex)), settings)
        return bounds.restored(term.restored(result))

    _check_solver(kktsolver, settings)
    (G, h), (A, b) = _system(G, "G", bounds.h, "h", len(c)), _system(A, "A", b, "b", len(c))
    squares = Squares(symmetric_cones(dims, len(h)))
    bounds.check(squares.cones.linear)
    with numerics(settings) as started, parallel.wide(math.inf):  # the time is in the user's own code
        G, A = operators.cone_operator(G, squares, len(c)), operators.equality_operator(A, (len(b), len(c)))
        G, P = operators.without_rows(G, bounds.rows), operators.quadratic_operator(P, len(c))
        solver = partial(UserSolver, kktsolver, squares, off=bounds.rows)
        problem = OperatorProblem(c, G, squares.lower(h), squares.cones, A, b, P, solver=solver)
        if bounds.impossible:
            h = np.where(np.isin(np.arange(len(problem.h)), bounds.rows), problem.h, 0.0)
            return solve(bounds.applied(replace(problem.without_operators(), h=h, b=np.zeros(len(b)))))
        result = carry_out(Plan(problem, replace(settings, method="symmetric"), Operators), started)
    return bounds.restored(replace(result, _problem=problem.without_operators()))


def _check_solver(kktsolver: object, settings: Settings) -> None:
    if not callable(kktsolver):
        raise InputError(f"kktsolver must be a function, not {kktsolver!r}; the setting kkt chooses a built-in solver")
    if settings.kkt != "auto":
        raise InputError(f"kktsolver and kkt={settings.kkt!r} cannot be given together")
    if settings.client is not None:
        raise InputError("kktsolver and client cannot be given together")
    if settings.method not in ("auto", "symmetric"):
        raise InputError(f"a kktsolver works with the method 'symmetric', not {settings.method!r}")


def _system(matrix: Data, name: str, side: Data, side_name: str, variables: int) -> tuple[Data, Floats]:
    """A matrix or operator, and its right-hand side. Neither given means no rows."""
    if matrix is None and side is None:
        return np.zeros((0, variables)), np.zeros(0)
    if matrix is None or side is None:
        raise InputError(f"{name} and {side_name} must be given together")
    return matrix, vector(side, side_name)
