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
    return substitute(problem, _row_lengths(problem.A) == 1)


def substitute_private(problem: Problem) -> Outcome:
    """The variables of one equality only that are slacks, or whose blocks hold the rest of the equality too."""
    A = problem.A
    col = entry_columns(A)
    private = np.diff(A.indptr)[col] == 1
    sizes: Floats = abs(A.data)
    largest = maxima(A.indices, sizes, A.shape[0])[A.indices]  # in each entry's row
    is_slack = private & _has_a_scalar_row_at_most(problem)[col] & (sizes >= SLACK_THRESHOLD * largest)
    local = private & ~is_slack & (_row_lengths(A) <= LONGEST) & (sizes >= THRESHOLD * largest)
    if local.any():
        local[local] = _shares_blocks(problem, A.indices[local], col[local])
    local &= all_but(A.shape[0], A.indices[is_slack])[A.indices]  # a row's slack comes first
    eligible = is_slack | local
    if problem.P is not None:
        eligible &= (np.diff(problem.P.indptr) == 0)[col]
    return substitute(problem, eligible)


def _row_lengths(A: sparse.csc_array) -> Indices:
    """For each entry, that of its row."""
    return np.bincount(A.indices, minlength=A.shape[0])[A.indices]


def _has_a_scalar_row_at_most(problem: Problem) -> NDArray[np.bool_]:
    """For each variable, whether its only entry of G, if it has any, is in a linear row or a block of order 1."""
    G, cones = problem.G, problem.cones
    is_linear = np.arange(cones.vector_rows) < cones.linear
    is_scalar = np.append(is_linear, cones.semidefinite[index_blocks(cones)[cones.col]] == 1)
    nonlinear = np.bincount(entry_columns(G)[~is_scalar[G.indices]], minlength=G.shape[1])
    return (nonlinear == 0) & (np.diff(G.indptr) <= 1)


def _shares_blocks(problem: Problem, row: Indices, col: Indices) -> NDArray[np.bool_]:
    """For entries of A: whether every cone that involves the variable involves all the variables of the row."""
    G, cones = problem.G, problem.cones
    cone = np.append(cones.owners, cones.vector_cones + index_blocks(cones)[cones.col])
    involves = sparse.csc_array((np.ones(G.nnz), cone[G.indices], G.indptr.copy()), (cone[-1] + 1, G.shape[1]))
    involves.sum_duplicates()
    involves.data[:] = 1
    by_rows = sparse.csr_array(problem.A)
    start = np.asarray(by_rows.indptr, np.intp)
    length = np.diff(start)[row]
    entry = np.repeat(np.arange(len(row)), length)
    other = by_rows.indices[ranges(start[row], length)]  # each variable of the entry's row
    shared: Floats = involves[:, col[entry]].multiply(involves[:, other]).sum(axis=0)
    return np.bincount(entry, shared) == length * np.diff(involves.indptr)[col]


def substitute(problem: Problem, eligible: NDArray[np.bool_]) -> Outcome:
    """Pivot on eligible entries of A, one in a row or column. No chosen row may hold another's pivot."""
    A, G, P = problem.A, problem.G, problem.P
    col = entry_columns(A)
    chosen = np.flatnonzero(eligible)
    chosen = chosen[np.diff(col[chosen], prepend=-1) > 0]  # the first in each column,
    chosen = chosen[np.unique(A.indices[chosen], return_index=True)[1]]  # and of those the first in each row
    if not 0 < len(chosen) < A.shape[1]:
        return None
    rows = A.indices[chosen].astype(np.intp)
    pivots = col[chosen]
    values = A.data[chosen]
    others = all_but(A.shape[0], rows)
    kept = all_but(A.shape[1], pivots)
    free = np.flatnonzero(kept)
    t = np.zeros(A.shape[1])
    t[pivots] = problem.b[rows] / values
    T = _directions(A, rows, pivots, values)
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
    cones = problem.cones
    pivot_G = G[:, pivots].T
    pivot_A = A[:, pivots].T
    pivot_c = problem.c[pivots]

    def undo(point: Point, ray: bool) -> Point:
        x = T @ point.x + (0 if ray else t)
        gradient = pivot_c if P is None else pivot_c + (P @ x)[pivots]
        cost = 0 if ray else gradient
        z = np.append(point.z, lookup(point.Z, cones.row, cones.col)[0])
        y = np.zeros(len(others))
        y[others] = point.y
        y[rows] = -(cost + pivot_G @ (cones.multiplicity * z) + pivot_A @ y) / values
        return replace(point, x=x, y=y)

    def carry(point: Point) -> Point:
        return replace(point, x=point.x[kept], y=point.y[others])

    return Step(reduced, undo, f"solved {counted(len(rows), 'equality', 'equalities')} for a variable", carry=carry)


def _directions(A: sparse.csc_array, rows: Indices, pivots: Indices, values: Floats) -> sparse.csc_array:
    """T, for pivots in these rows and columns and with these values. Its other rows are those of the identity."""
    col = entry_columns(A)
    kept = all_but(A.shape[1], pivots)
    free = np.flatnonzero(kept)
    place = np.full(A.shape[0], -1)  # of each row among the chosen
    place[rows] = np.arange(len(rows))
    rest = kept[col] & (place[A.indices] >= 0)  # the entries beside a pivot,
    pivot = place[A.indices[rest]]  # and which that is
    number = np.cumsum(kept) - 1  # of each free variable
    ends = np.append(free, pivots[pivot]), number[np.append(free, col[rest])]
    entries = np.append(np.ones(len(free)), -A.data[rest] / values[pivot])
    return sparse.csc_array((entries, ends), (A.shape[1], len(free)))
