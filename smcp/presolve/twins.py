"""The entries X[i, j] and X[j, i] of a square variable whose symmetric part is in a semidefinite block."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp._kernels.screening import row_counts
from smcp.point import Point
from smcp.presolve.dualise import may_hold_matrix_variables
from smcp.presolve.proportional import SAME, close
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import Mask, all_but
from smcp.problem import Problem
from smcp.triangles import lookup


def join_twins(problem: Problem) -> Outcome:
    """Put x_k = f x_j for two variables that have an entry off a diagonal to themselves, as g (x_j + f x_k), |f| = 1.

    That loses nothing if an equality says so, or if the two occur alike everywhere. So X comes out symmetric
    unless the problem has a use for its skew part. Such an equality's multiplier is what balances the two.
    """
    if not may_hold_matrix_variables(problem):
        return None
    rows = np.flatnonzero((row_counts(problem.G.indices, len(problem.h)) == 2) & (problem.cones.multiplicity == 2))
    if len(rows) == 0:
        return None
    G, A, variables = problem.G.tocsr(), problem.A.tocsr(), len(problem.c)
    j, k, f = _disjoint(*_doubletons(G, rows), variables)
    ties, tied = _ties(A, problem.b, j, k, f)
    joined, loose = np.ones(len(j), bool), all_but(len(j), tied)
    joined[loose] = _alike(problem, j[loose], k[loose], f[loose])
    if not joined.any():
        return None
    j, k, f, kept = j[joined], k[joined], f[joined], all_but(len(problem.b), ties)
    number, factor = np.cumsum(all_but(variables, k)) - 1, np.ones(variables)
    number[k], factor[k] = number[j], f

    def substituted(matrix: sparse.csr_array) -> sparse.csc_array:
        arrays = matrix.data * factor[matrix.indices], number[matrix.indices], matrix.indptr.copy()
        summed = sparse.csr_array(arrays, shape=(matrix.shape[0], variables - len(k)))
        summed.sum_duplicates()
        summed.eliminate_zeros()
        return summed.tocsc()

    def undo(point: Point, ray: bool) -> Point:
        y = np.zeros(len(problem.b))
        y[kept] = point.y
        point = replace(point, x=factor * point.x[number], y=y)
        if len(ties):
            first = A.data[A.indptr[ties]]
            y[ties] = -(A @ _gradient(problem, point, ray))[ties] / (2 * first * first * np.bincount(tied)[tied])
        return point

    c, b = np.bincount(number, factor * problem.c).astype(float, copy=False), problem.b[kept]
    P = None if problem.P is None else substituted(substituted(problem.P.T).T)
    reduced = replace(problem, c=c, G=substituted(G), A=substituted(A[np.flatnonzero(kept)]), b=b, P=P)
    return Step(reduced, undo, f"joined {counted(len(k), 'pair')} of {nouns(problem)[0][1]} that mirror each other")


def _doubletons(matrix: sparse.csr_array, rows: Indices) -> tuple[Indices, Indices, Floats]:
    """The two columns of each of these rows of two entries, and the second entry over the first."""
    first, columns = matrix.indptr[rows], np.asarray(matrix.indices, np.intp)
    return columns[first], columns[1:][first], matrix.data[1:][first] / matrix.data[first]


def _disjoint(j: Indices, k: Indices, f: Floats, variables: int) -> tuple[Indices, Indices, Floats]:
    """Pairs with |f| = 1, of which no two share a variable."""
    pairs, claim = np.flatnonzero(np.abs(f) == 1), np.full(variables, -1)
    for member in (j, k):
        claim[member[pairs]] = pairs
    won = np.flatnonzero((claim[j] == np.arange(len(j))) & (claim[k] == claim[j]))
    return j[won], k[won], f[won]


def _ties(A: sparse.csr_array, b: Floats, j: Indices, k: Indices, f: Floats) -> tuple[Indices, Indices]:
    """The equalities that say x_k = f x_j, and the pair of each."""
    rows = np.flatnonzero((np.diff(A.indptr) == 2) & (b == 0))
    if len(rows) == 0 or len(j) == 0:
        return rows[:0], rows[:0]
    first, second, ratio = _doubletons(A, rows)
    pair_of = np.zeros(A.shape[1], np.intp)
    pair_of[j] = np.arange(len(j))
    pair = pair_of[first]
    found = (first == j[pair]) & (second == k[pair]) & (ratio == -f[pair])
    return rows[found], pair[found]


def _alike(problem: Problem, j: Indices, k: Indices, f: Floats) -> Mask:
    """The pairs in which k's cost and columns are f times j's, to rounding error, by a random sum of the rows."""
    alike = close(problem.c[k], f * problem.c[j])
    parts = [part for part in (problem.G, problem.A, problem.P) if part is not None]
    shared = np.diff(sum(part.indptr for part in parts)) > 1
    doubtful = np.flatnonzero(alike & (shared[j] | shared[k]))
    for part in parts:
        first, second = part[:, j[doubtful]].T, part[:, k[doubtful]].T
        probe = np.random.default_rng(0).uniform(1, 2, part.shape[0])
        alike[doubtful] &= np.abs(second @ probe - f[doubtful] * (first @ probe)) <= SAME * (abs(first) @ probe)
    return alike


def _gradient(problem: Problem, point: Point, ray: bool) -> Floats:
    """Px + G'z + A'y + c, or for a ray G'z + A'y."""
    cones = problem.cones
    z = np.concatenate([point.z, lookup(point.Z, cones.row, cones.col)[0]]) * cones.multiplicity
    gradient = problem.G.T @ z + problem.A.T @ point.y
    if ray:
        return gradient
    return gradient + problem.c + (0.0 if problem.P is None else problem.P @ point.x)
