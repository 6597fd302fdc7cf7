"""The entries X[i, j] and X[j, i] of a square variable whose symmetric part is in a semidefinite block."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from smcp.algebra.triangles import lookup
from smcp.point import Point
from smcp.presolve._kernels.column_pairs import doubletons, keep_alike, matching, summed
from smcp.presolve._kernels.stacks import transposed
from smcp.presolve.proportional import SAME, close
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import all_but
from smcp.presolve.rules.dualise import may_hold_matrix_variables
from smcp.problem import Problem


def join_symmetric_entries(problem: Problem) -> Outcome:
    """Put x_k = f x_j for two variables that have an entry off a diagonal to themselves, as g (x_j + f x_k), |f| = 1.

    That loses nothing if an equality says so, or if the two occur alike everywhere. So X comes out symmetric
    unless the problem has a use for its skew part. Such an equality is left empty, and its multiplier is what
    balances the two on the way back.
    """
    if not may_hold_matrix_variables(problem):
        return None
    cones = problem.cones
    _, j, k, f = doubletons(problem.G, np.concatenate([np.zeros(cones.vector_rows, bool), cones.row != cones.col]))
    if len(j) == 0:
        return None
    j, k, f = _chosen(matching(j, k, f, len(problem.c)), j, k, f)
    if len(j) == 0:
        return None
    ties, tied = _ties(problem, j, k, f)
    joined, loose = np.ones(len(j), bool), all_but(len(j), tied)
    joined[loose] = _alike(problem, *_chosen(loose, j, k, f))
    j, k, f = _chosen(joined, j, k, f)
    if len(j) == 0:
        return None
    kept = np.flatnonzero(all_but(len(problem.c), k))
    partner, factor = np.full(len(problem.c), -1), np.zeros(len(problem.c))
    partner[j], factor[j] = k, f

    def substituted(matrix: sparse.csc_array) -> sparse.csc_array:
        return summed(matrix, kept, partner, factor)

    def undo(point: Point, ray: bool) -> Point:
        x, y = np.empty(len(problem.c)), point.y.copy()
        x[kept] = point.x
        x[k] = f * x[j]
        point = replace(point, x=x)
        if len(ties):
            squares = np.bincount(problem.A.indices, problem.A.data**2)[ties]
            y[ties] -= (problem.A @ _gradient(problem, point, ray))[ties] / (squares * np.bincount(tied)[tied])
        return replace(point, y=y)

    def carry(point: Point) -> Point:
        x = point.x.copy()
        x[j] = (x[j] + f * x[k]) / 2
        return replace(point, x=x[kept])

    c = problem.c.copy()
    c[j] += f * c[k]
    P = None if problem.P is None else substituted(transposed(substituted(problem.P)))
    reduced = replace(problem, c=c[kept], G=substituted(problem.G), A=substituted(problem.A), P=P)
    note = f"joined {counted(len(k), 'pair')} of {nouns(problem)[0][1]} that mirror each other"
    return Step(reduced, undo, note, carry=carry)


def _chosen(pairs: Mask, j: Indices, k: Indices, f: Floats) -> tuple[Indices, Indices, Floats]:
    return (j, k, f) if pairs.all() else (j[pairs], k[pairs], f[pairs])


def _ties(problem: Problem, j: Indices, k: Indices, f: Floats) -> tuple[Indices, Indices]:
    """The equalities that say x_k = f x_j, and the pair of each."""
    rows, first, second, ratio = doubletons(problem.A, problem.b == 0)
    if len(rows) == 0:
        return rows, rows
    pair_of = np.zeros(len(problem.c), np.intp)
    pair_of[j] = np.arange(len(j))
    pair = pair_of[first]
    found = (first == j[pair]) & (second == k[pair]) & (ratio == -f[pair])
    return rows[found], pair[found]


def _alike(problem: Problem, j: Indices, k: Indices, f: Floats) -> Mask:
    """The pairs in which k's cost and columns are f times j's, to rounding error."""
    alike = close(problem.c[k], f * problem.c[j])
    for part in (problem.G, problem.A, problem.P):
        if part is not None:
            keep_alike(part, j, k, f, SAME, alike)
    return alike


def _gradient(problem: Problem, point: Point, ray: bool) -> Floats:
    """Px + G'z + A'y + c, or for a ray G'z + A'y."""
    cones = problem.cones
    z = np.concatenate([point.z, lookup(point.Z, cones.row, cones.col)[0]]) * cones.multiplicity
    gradient = problem.G.T @ z + problem.A.T @ point.y
    if ray:
        return gradient
    return gradient + problem.c + (0.0 if problem.P is None else problem.P @ point.x)
