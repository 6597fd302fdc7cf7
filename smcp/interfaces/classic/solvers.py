"""`smcp.solvers`. Each solve reads `options`, which may be changed or rebound, and ignores keys it does not know."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, offsets
from chompack.classic.kinds import Kind, Matrix, native
from smcp.builders import cone_program
from smcp.builders.inputs import column, real_matrix
from smcp.errors import InputError
from smcp.interfaces.classic import reports
from smcp.interfaces.classic.reports import Report
from smcp.interfaces.classic.starts import Start, starting_point
from smcp.problem import Problem
from smcp.status import Status

__all__ = ["chordalsolver_esd", "chordalsolver_feas", "conelp", "lp", "options", "sdp", "socp"]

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
    problem = _standard(A, b)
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
    problem = _standard(A, b)
    start = starting_point(problem, primalstart, dualstart)
    return reports.solve_standard(problem, Kind.of(A, b), options, kktsolver, scaling, start, feasible=False)


def conelp(c: Matrix, G: Matrix, h: Matrix, dims: Mapping[str, Any] | None = None, kktsolver: str = "chol") -> Report:
    """Minimise c'x subject to Gx + s = h, with s in the cone `dims`.

    The figures are those of the dual in standard form: "dual objective" is -c'x and "primal objective" is h'z.
    The status is this problem's own. With a certificate x, z is zero; with a certificate z, x and s are None.
    """
    kind = Kind.of(c, G, h)
    report = _solve_cones(c, G, h, dims, kktsolver, kind)
    return {**report, **{name: _part(kind, report[name], 0, len(report["z"])) for name in "sz"}}


def lp(c: Matrix, G: Matrix, h: Matrix, kktsolver: str = "chol") -> Report:
    """`conelp` with linear rows only."""
    return conelp(c, G, h, None, kktsolver)


def socp(
    c: Matrix,
    Gl: Matrix = None,
    hl: Matrix = None,
    Gq: Sequence[Matrix] | None = None,
    hq: Sequence[Matrix] | None = None,
    kktsolver: str = "chol",
) -> Report:
    """`conelp` with Gl x <= hl and hq[k] - Gq[k] x in second-order cones. s and z come as sl, sq, zl and zq."""
    return _solve_in_parts(c, Gl, hl, Gq, hq, "q", kktsolver)


def sdp(
    c: Matrix,
    Gl: Matrix = None,
    hl: Matrix = None,
    Gs: Sequence[Matrix] | None = None,
    hs: Sequence[Matrix] | None = None,
    kktsolver: str = "chol",
) -> Report:
    """`conelp` with Gl x <= hl and hs[k] - mat(Gs[k] x) semidefinite. s and z come as sl, ss, zl and zs."""
    return _solve_in_parts(c, Gl, hl, Gs, hs, "s", kktsolver)


def _standard(A: Matrix, b: Matrix) -> Problem:
    A, b = sparse.csc_array(real_matrix(native(A), "A")), column(native(b), "b")
    order = math.isqrt(A.shape[0])
    if A.shape != (order * order, b.shape[0] + 1):
        raise InputError(f"A has shape {A.shape}, but needs n * n rows and {b.shape[0] + 1} columns, one more than b")
    return replace(cone_program(-1.0 * b, A[:, 1:], A[:, :1], {"s": [order]}), standard=True)


def _solve_cones(c: Matrix, G: Matrix, h: Matrix, dims: Mapping[str, Any] | None, kktsolver: str, kind: Kind) -> Report:
    """The report of `conelp`, with s and z as NumPy vectors."""
    problem = replace(cone_program(native(c), native(G), native(h), dims), standard=True)
    result, report = reports.solve(problem, options, kktsolver)
    exchanged = {"primal infeasible": "dual infeasible", "dual infeasible": "primal infeasible"}
    has_x = result.status != Status.DUAL_INFEASIBLE
    return {
        **report,
        "status": exchanged.get(report["status"], report["status"]),
        "x": kind.dense(result.y) if has_x else None,
        "s": result.s if has_x else None,
        "z": result.x,
    }


def _solve_in_parts(c: Matrix, Gl: Matrix, hl: Matrix, Gs: Any, hs: Any, cone: str, kktsolver: str) -> Report:
    Gs, hs = ([] if matrices is None else list(matrices) for matrices in (Gs, hs))
    if (Gl is None) != (hl is None) or len(Gs) != len(hs) or (Gl is None and not Gs):
        raise InputError(f"give Gl with hl, or lists G{cone} and h{cone} of one length, or both")
    kind, variables = Kind.of(c, Gl, hl, *Gs, *hs), column(native(c), "c").shape[0]
    pairs = [("l", np.zeros((0, variables)), np.zeros(0)) if Gl is None else ("l", Gl, hl)]
    pairs += [(f"{cone}[{k}]", G, h) for k, (G, h) in enumerate(zip(Gs, hs, strict=True))]
    matrices, sides = [], []
    for name, G, h in pairs:
        G, h = real_matrix(native(G), f"G{name}"), native(h)
        h = column(real_matrix(h, f"h{name}").T.reshape((-1, 1)) if name[0] == "s" else h, f"h{name}")
        if G.shape != (h.shape[0], variables):
            raise InputError(f"G{name} has shape {G.shape}, but h{name} and c need {(h.shape[0], variables)}")
        matrices.append(sparse.coo_array(G))
        sides.append(sparse.coo_array(h))
    rows = [side.shape[0] for side in sides]
    sizes, start = [math.isqrt(count) if cone == "s" else count for count in rows[1:]], offsets(np.array(rows))
    dims = {"l": rows[0], cone: sizes}
    report = _solve_cones(c, sparse.vstack(matrices), sparse.vstack(sides), dims, kktsolver, kind)
    for name in "sz":
        vector = report.pop(name)
        report[name + "l"] = _part(kind, vector, 0, rows[0]) if rows[0] else None
        parts = [_part(kind, vector, start[k + 1], start[k + 2], cone == "s") for k in range(len(sizes))]
        report[name + cone] = None if vector is None else parts
    return report


def _part(kind: Kind, vector: Floats | None, start: int, stop: int, square: bool = False) -> Matrix:
    """Some rows of s or z: NumPy's array, or CVXOPT's sparse matrix with every entry stored, so that it iterates."""
    if vector is None:
        return None
    part, rows = vector[start:stop], math.isqrt(stop - start) if square else stop - start
    if not kind.is_cvxopt:
        return part.reshape(rows, rows) if square else part
    col, row = np.divmod(np.arange(len(part)), max(rows, 1))
    return kind.sparse(part, row, col, (rows, rows if square else 1))
