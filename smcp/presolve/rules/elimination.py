"""Solve all the equalities, where they are many and leave few variables, as those that confine a matrix do.

Gaussian elimination chooses a nonsingular submatrix B of A, and gives a sparse basis T of A's null space that is the
identity off B's columns. Then x = t + T u. The multipliers come back from B's rows of Px + G'z + A'y + c = 0.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, dot
from smcp.algebra.nullspace import CANCELLED, clean_product
from smcp.algebra.triangles import entry_columns, lookup
from smcp.point import Point
from smcp.presolve._kernels.elimination import Elimination
from smcp.presolve.effort import interior_seconds, unavoidable_seconds
from smcp.presolve.hidden.ranges import NOISE
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import all_but
from smcp.problem import Problem
from smcp.runtime import memory
from smcp.runtime.costs import SCATTERED

SHARE = 0.1  # of the work of a solve, for the elimination
MOST_OPERATIONS = 2e8  # about a second's worth, as the kernel does not look at the clock
BYTES_AN_OPERATION = 16  # each may store an entry
SAVING = 1.5  # the factor by which the solve must become cheaper
FEWEST = 200  # equalities. Fewer save less than the elimination costs in the interpreter


def thin_crowded_block(problem: Problem) -> Outcome:
    """Eliminate where that beats the dense Schur complement of one block, which no sparse solver could avoid.

    A moment relaxation of polynomial equations is such: they fix most of its moments in terms of the others.
    """
    if len(problem.b) < FEWEST or not problem.cones.order:
        return None
    return eliminate_equalities(problem, unavoidable_seconds(problem))


def eliminate_equalities(problem: Problem, seconds: float | None = None) -> Outcome:
    """The equalities must be independent. `seconds` is the work of the solve with them."""
    A = problem.A
    if not (0 < A.shape[0] < A.shape[1] and problem.cones.order):
        return None
    seconds = interior_seconds(problem) if seconds is None else seconds
    operations = min(SHARE * seconds / SCATTERED, MOST_OPERATIONS, memory.available_bytes() / 2 / BYTES_AN_OPERATION)
    if (null_space := _null_space(A, int(operations))) is None:
        return None
    free, T = null_space
    if np.diff(problem.G.indptr)[T.indices].sum() > operations:
        return None
    from scipy.sparse.linalg import splu

    basic = np.flatnonzero(all_but(A.shape[1], free))
    try:
        B = splu(sparse.csc_matrix(A[:, basic]))
    except RuntimeError:  # singular after all
        return None
    t = np.zeros(A.shape[1])
    t[basic] = B.solve(problem.b)
    t[abs(t) < NOISE * abs(t).max()] = 0  # the scaling would take rounding error for data
    P = problem.P
    Pt = np.zeros(len(t)) if P is None else P @ t
    reduced = replace(
        problem,
        c=_cancelled(T.T @ (problem.c + Pt), abs(T).T @ abs(problem.c + Pt)),
        G=clean_product(problem.G, T),
        h=_cancelled(problem.h - problem.G @ t, abs(problem.G) @ abs(t)),
        A=sparse.csc_array((0, len(free))),
        b=np.zeros(0),
        P=None if P is None else sparse.csc_array(T.T @ P @ T).sorted_indices(),
        offset=problem.offset + dot(problem.c + Pt / 2, t),
    )
    if SAVING * interior_seconds(reduced) > seconds:
        return None
    cones = problem.cones

    def undo(point: Point, ray: bool) -> Point:
        x = T @ point.x + (0 if ray else t)
        gradient = problem.G.T @ (cones.multiplicity * np.append(point.z, lookup(point.Z, cones.row, cones.col)[0]))
        if not ray:
            gradient += problem.c if P is None else problem.c + P @ x
        return replace(point, x=x, y=B.solve(-gradient[basic], "T"))  # type: ignore[call-overload]

    def carry(point: Point) -> Point:
        return replace(point, x=point.x[free], y=np.zeros(0))

    variable, equality = nouns(problem)
    note = f"eliminated {counted(A.shape[0], *equality)}, which leaves {counted(len(free), *variable)}"
    return Step(reduced, undo, note, carry=carry)


def _null_space(A: sparse.csc_array, operations: int) -> tuple[Indices, sparse.csc_array] | None:
    """The columns off B, and T. None if that takes more operations."""
    elimination = Elimination(A, NOISE)
    if not elimination.settles(operations):
        return None
    free = np.flatnonzero(np.diff(A.indptr) == 0)
    T = sparse.eye_array(A.shape[1], format="csc")[:, free]
    if (found := elimination.found()) is not None:
        free = np.append(free, found[0])
        _, directions, _, scale, size = found
        # Each direction's errors are relative to its size, with the columns of A scaled.
        directions.data[abs(directions.data) * scale[directions.indices] < NOISE * size[entry_columns(directions)]] = 0
        directions.eliminate_zeros()
        T = sparse.csc_array(sparse.hstack([T, directions], format="csc"))
    return (free, T) if len(free) == A.shape[1] - A.shape[0] else None


def _cancelled(sums: Floats, terms: Floats) -> Floats:
    return np.where(abs(sums) > CANCELLED * terms, sums, 0.0)
