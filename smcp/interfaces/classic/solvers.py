"""`smcp.solvers`. Each solve reads `options`, which may be changed or rebound, and ignores keys it does not know.

The solvers of cone programs take CVXOPT's arguments, in its order. Their own `options` override the module's.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from chompack.classic.kinds import Kind, Matrix
from smcp.errors import InputError
from smcp.interfaces.classic import cones, reports
from smcp.interfaces.classic.cones import Call, Options
from smcp.interfaces.classic.layout import standard_problem
from smcp.interfaces.classic.reports import Report
from smcp.interfaces.classic.starts import Start, starting_point

__all__ = ["chordalsolver_esd", "chordalsolver_feas", "conelp", "coneqp", "lp", "options", "qp", "sdp", "socp"]

options: dict[str, Any] = dict(reports.DEFAULTS)


def chordalsolver_feas(
    A: Matrix,
    b: Matrix,
    primalstart: Start = None,
    dualstart: Start = None,
    scaling: str = "primal",
    kktsolver: str = "chol",
    p: object = None,
) -> Report:
    """Minimise C.X subject to Ai.X = bi, by the barrier method. The columns of A are vec(C), vec(A1), ..., vec(Am).

    Only lower triangles are read. The starts count only together, and the ordering `p` has no effect.
    """
    problem = standard_problem(A, b)
    start = starting_point(problem, primalstart, dualstart)
    return reports.solve_standard(problem, Kind.of(A, b), options, kktsolver, scaling, start, feasible=True)


def chordalsolver_esd(
    A: Matrix,
    b: Matrix,
    primalstart: Start = None,
    dualstart: Start = None,
    scaling: str = "primal",
    kktsolver: str = "chol",
    p: object = None,
) -> Report:
    """As `chordalsolver_feas`, by the self-dual method, which can prove infeasibility."""
    problem = standard_problem(A, b)
    start = starting_point(problem, primalstart, dualstart)
    return reports.solve_standard(problem, Kind.of(A, b), options, kktsolver, scaling, start, feasible=False)


def conelp(
    c: Matrix,
    G: Matrix,
    h: Matrix,
    dims: Mapping[str, Any] | None = None,
    A: Matrix = None,
    b: Matrix = None,
    primalstart: Start = None,
    dualstart: Start = None,
    kktsolver: str | None = None,
    *,
    options: Options = None,
) -> Report:
    """Minimise c'x subject to Gx + s = h and Ax = b, with s in the cone `dims`. The starts count only together.

    The figures are those of the dual in standard form: "dual objective" is -c'x and "primal objective" is h'z + b'y.
    The status is this problem's own. With a certificate x, y and z are zero; with one in those, x and s are None.
    """
    return cones.linear(c, G, h, dims, _call(A, b, kktsolver, primalstart, dualstart, options))


def lp(
    c: Matrix,
    G: Matrix,
    h: Matrix,
    A: Matrix = None,
    b: Matrix = None,
    kktsolver: str | None = None,
    solver: object = None,
    primalstart: Start = None,
    dualstart: Start = None,
    *,
    options: Options = None,
) -> Report:
    """`conelp` with linear rows only. `solver` has no effect."""
    return conelp(c, G, h, None, A, b, primalstart, dualstart, kktsolver, options=options)


def socp(
    c: Matrix,
    Gl: Matrix = None,
    hl: Matrix = None,
    Gq: Sequence[Matrix] | None = None,
    hq: Sequence[Matrix] | None = None,
    A: Matrix = None,
    b: Matrix = None,
    kktsolver: str | None = None,
    solver: object = None,
    primalstart: Start = None,
    dualstart: Start = None,
    *,
    options: Options = None,
) -> Report:
    """`conelp` with Gl x <= hl and hq[k] - Gq[k] x in second-order cones. s and z come as sl, sq, zl and zq."""
    return cones.in_parts(c, Gl, hl, Gq, hq, "q", _call(A, b, kktsolver, primalstart, dualstart, options))


def sdp(
    c: Matrix,
    Gl: Matrix = None,
    hl: Matrix = None,
    Gs: Sequence[Matrix] | None = None,
    hs: Sequence[Matrix] | None = None,
    A: Matrix = None,
    b: Matrix = None,
    kktsolver: str | None = None,
    solver: object = None,
    primalstart: Start = None,
    dualstart: Start = None,
    *,
    options: Options = None,
) -> Report:
    """`conelp` with Gl x <= hl and hs[k] - mat(Gs[k] x) semidefinite. s and z come as sl, ss, zl and zs."""
    return cones.in_parts(c, Gl, hl, Gs, hs, "s", _call(A, b, kktsolver, primalstart, dualstart, options))


def coneqp(
    P: Matrix,
    q: Matrix,
    G: Matrix = None,
    h: Matrix = None,
    dims: Mapping[str, Any] | None = None,
    A: Matrix = None,
    b: Matrix = None,
    initvals: Start = None,
    kktsolver: str | None = None,
    *,
    options: Options = None,
) -> Report:
    """Minimise x'Px/2 + q'x subject to the constraints of `conelp`. `initvals` counts if it has both x and z.

    The figures are this problem's own, as in CVXOPT: "primal objective" is the value at x.
    """
    call = _call(A, b, kktsolver, initvals, initvals, options)
    return cones.quadratic(P, q, G, h, dims, call._replace(primal=(initvals, "initvals"), dual=(initvals, "initvals")))


def qp(
    P: Matrix,
    q: Matrix,
    G: Matrix = None,
    h: Matrix = None,
    A: Matrix = None,
    b: Matrix = None,
    solver: object = None,
    kktsolver: str | None = None,
    initvals: Start = None,
    *,
    options: Options = None,
) -> Report:
    """`coneqp` with linear rows only. `solver` has no effect."""
    return coneqp(P, q, G, h, None, A, b, initvals, kktsolver, options=options)


def _call(A: Matrix, b: Matrix, kktsolver: str | None, primalstart: Start, dualstart: Start, own: Options) -> Call:
    if isinstance(A, str) and kktsolver is None:  # SMCP has kktsolver where CVXOPT has A
        A, kktsolver = None, A
    if not (own is None or isinstance(own, Mapping)):
        raise InputError(f"options must be a dictionary, not {type(own).__name__}")
    name = "chol" if kktsolver is None or kktsolver in ("chol2", "ldl", "ldl2") else kktsolver
    return Call(A, b, name, (primalstart, "primalstart"), (dualstart, "dualstart"), {**options, **(own or {})})
