"""Solve equalities for one variable each, where that makes no block involve more variables.

With the pivots p, the chosen rows of Ax = b give x = t + T u for the other variables u. Their multipliers come back
from the pivots' rows of Px + G'z + A'y + c = 0.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, dot, maxima, ranges
from smcp.algebra.triangles import entry_columns, index_blocks, lookup
from smcp.point import Point
from smcp.presolve.reduction import Outcome, Step, counted
from smcp.presolve.restriction import all_but
from smcp.problem import Problem

LONGEST = 3  # an equality that is solved for a variable of a block has at most so many entries,
THRESHOLD = 0.1  # and none larger than the pivot over this
SLACK_THRESHOLD = 1e-6  # the multiplier of a far bound is a slack with a tiny coefficient


def substitute_fixed(problem: Problem) -> Outcome:
    """The variables that an equality fixes by itself."""
    A = problem.A
    return substitute(problem, np.bincount(A.indices, minlength=A.shape[0])[A.indices] == 1)


def substitute_private(problem: Problem) -> Outcome:
    """The variables of one equality only that are slacks, or whose blocks hold the rest of the equality too."""
    A, G, cones = problem.A, problem.G, problem.cones
    col, length = entry_columns(A), np.bincount(A.indices, minlength=A.shape[0])[A.indices]
    private = np.diff(A.indptr)[col] == 1
    scalar = np.append(
        np.arange(cones.vector_rows) < cones.linear, cones.semidefinite[index_blocks(cones)[cones.col]] == 1
    )
    nonlinear = np.bincount(entry_columns(G)[~scalar[G.indices]], minlength=G.shape[1])
    is_slack = private & (nonlinear == 0)[col] & (np.diff(G.indptr) <= 1)[col]
    largest = maxima(A.indices, abs(A.data), A.shape[0])
    is_slack &= abs(A.data) >= SLACK_THRESHOLD * largest[A.indices]
    local = private & ~is_slack & (length <= LONGEST) & (abs(A.data) >= THRESHOLD * largest[A.indices])
    if local.any():
        local[local] = _shares_blocks(problem, A.indices[local], col[local])
    local &= all_but(A.shape[0], A.indices[is_slack])[A.indices]
    return substitute(problem, (is_slack | local) & (problem.P is None or (np.diff(problem.P.indptr) == 0)[col]))


def _shares_blocks(problem: Problem, row: Indices, col: Indices) -> NDArray[np.bool_]:
    """For entries of A: whether every cone that involves the variable involves all the variables of the row."""
    G, cones, by_rows = problem.G, problem.cones, sparse.csr_array(problem.A)
    cone = np.append(cones.owners, cones.vector_cones + index_blocks(cones)[cones.col])
    involves = sparse.csc_array((np.ones(G.nnz), cone[G.indices], G.indptr.copy()), (cone[-1] + 1, G.shape[1]))
    involves.sum_duplicates()
    involves.data[:] = 1
    start = np.asarray(by_rows.indptr, np.intp)
    length = np.diff(start)[row]
    entry, other = np.repeat(np.arange(len(row)), length), by_rows.indices[ranges(start[row], length)]
    shared: Floats = involves[:, col[entry]].multiply(involves[:, other]).sum(axis=0)
    return np.bincount(entry, shared) == length * np.diff(involves.indptr)[col]


def substitute(problem: Problem, eligible: NDArray[np.bool_]) -> Outcome:
    """Pivot on eligible entries of A, one in a row or column. No chosen row may hold another's pivot."""
    A, G, P, col = problem.A, problem.G, problem.P, entry_columns(problem.A)
    chosen = np.flatnonzero(eligible)
    chosen = chosen[np.diff(col[chosen], prepend=-1) > 0]
    chosen = chosen[np.unique(A.indices[chosen], return_index=True)[1]]
    if not 0 < len(chosen) < A.shape[1]:
        return None
    rows, pivots, values = A.indices[chosen].astype(np.intp), col[chosen], A.data[chosen]
    others, kept = all_but(A.shape[0], rows), all_but(A.shape[1], pivots)
    t, place = np.zeros(A.shape[1]), np.full(A.shape[0], -1)
    t[pivots], place[rows] = problem.b[rows] / values, np.arange(len(rows))
    rest, free = kept[col] & ~others[A.indices], np.flatnonzero(kept)
    pivot = place[A.indices[rest]]
    ends = np.append(free, pivots[pivot]), (np.cumsum(kept) - 1)[np.append(free, col[rest])]
    T = sparse.csc_array((np.append(np.ones(len(free)), -A.data[rest] / values[pivot]), ends), (len(t), len(free)))
    Pt = 0 * t if P is None else P @ t
    reduced = replace(
        problem,
        c=T.T @ (problem.c + Pt),
        G=(G @ T).sorted_indices(),
        h=problem.h - G @ t,
        A=A[:, free][others].sorted_indices(),
        b=(problem.b - A @ t)[others],
        P=None if P is None else sparse.csc_array(T.T @ P @ T).sorted_indices(),
        offset=problem.offset + dot(problem.c + Pt / 2, t),
    )
    cones, pivot_G, pivot_A, pivot_c = problem.cones, G[:, pivots].T, A[:, pivots].T, problem.c[pivots]

    def undo(point: Point, ray: bool) -> Point:
        y, z = np.zeros(len(others)), np.append(point.z, lookup(point.Z, cones.row, cones.col)[0])
        y[others] = point.y
        x = T @ point.x + (0 if ray else t)
        cost = 0 if ray else pivot_c if P is None else pivot_c + (P @ x)[pivots]
        y[rows] = -(cost + pivot_G @ (cones.multiplicity * z) + pivot_A @ y) / values
        return replace(point, x=x, y=y)

    def carry(point: Point) -> Point:
        return replace(point, x=point.x[kept], y=point.y[others])

    return Step(reduced, undo, f"solved {counted(len(rows), 'equality', 'equalities')} for a variable", carry=carry)
