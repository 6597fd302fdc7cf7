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
    if not may_hold_matrix_variables(problem) or (pairs := _pairs(problem)) is None:
        return None
    j, k, f = pairs
    ties, tied = _ties(problem, j, k, f)
    joined = _alike(problem, j, k, f)
    joined[tied] = True
    if not joined.any():
        return None
    copies = np.bincount(tied)[tied]
    j, k, f, variables = j[joined], k[joined], f[joined], len(problem.c)
    number, factor = np.cumsum(all_but(variables, k)) - 1, np.ones(variables)
    number[k], factor[k] = number[j], f
    R = sparse.csr_array((factor, number, np.arange(variables + 1)), shape=(variables, variables - len(k))).tocsc()
    kept = all_but(len(problem.b), ties)
    A, T = (problem.A[np.flatnonzero(kept)], problem.A[ties]) if len(ties) else (problem.A, None)
    P = None if problem.P is None else _sorted(R.T @ problem.P @ R)
    reduced = replace(problem, c=R.T @ problem.c, G=_sorted(problem.G @ R), A=_sorted(A @ R), b=problem.b[kept], P=P)

    def undo(point: Point, ray: bool) -> Point:
        y = np.zeros(len(problem.b))
        y[kept] = point.y
        point = replace(point, x=R @ point.x, y=y)
        if T is not None:
            y[ties] = -(T @ _gradient(problem, point, ray)) / (copies * (T * T).sum(axis=1))
        return point

    return Step(reduced, undo, f"joined {counted(len(k), 'pair')} of {nouns(problem)[0][1]} that mirror each other")


def _pairs(problem: Problem) -> tuple[Indices, Indices, Floats] | None:
    """The candidates j < k and their f. No variable is in two pairs."""
    G = problem.G
    rows = np.flatnonzero((row_counts(G.indices, G.shape[0]) == 2) & (problem.cones.multiplicity == 2))
    if len(rows) == 0:
        return None
    j, k, f = _doubletons(G, rows)
    j, k, f = (part[np.abs(f) == 1] for part in (j, k, f))
    claim = np.full(len(problem.c), -1)
    for member in (j, k):
        np.maximum.at(claim, member, np.arange(len(j)))
    won = np.flatnonzero((claim[j] == np.arange(len(j))) & (claim[k] == claim[j]))
    return (j[won], k[won], f[won]) if len(won) else None


def _doubletons(matrix: sparse.csc_array, rows: Indices) -> tuple[Indices, Indices, Floats]:
    """The two columns of each of these rows of two entries, and the second entry over the first."""
    chosen = matrix[rows].tocsr()
    return chosen.indices[::2], chosen.indices[1::2], chosen.data[1::2] / chosen.data[::2]


def _ties(problem: Problem, j: Indices, k: Indices, f: Floats) -> tuple[Indices, Indices]:
    """The equalities that say x_k = f x_j, and the pair of each."""
    rows = np.flatnonzero((row_counts(problem.A.indices, len(problem.b)) == 2) & (problem.b == 0))
    first, second, ratio = _doubletons(problem.A, rows)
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
            probe = np.random.default_rng(0).uniform(1, 2, part.shape[0])
            image, size = part.T @ probe, abs(part).T @ probe
            alike &= np.abs(image[k] - f * image[j]) <= SAME * size[k]
    return alike


def _gradient(problem: Problem, point: Point, ray: bool) -> Floats:
    """Px + G'z + A'y + c, or for a ray G'z + A'y."""
    cones = problem.cones
    z = np.concatenate([point.z, lookup(point.Z, cones.row, cones.col)[0]]) * cones.multiplicity
    gradient = problem.G.T @ z + problem.A.T @ point.y
    if ray:
        return gradient
    return gradient + problem.c + (0.0 if problem.P is None else problem.P @ point.x)


def _sorted(matrix: sparse.csc_array | sparse.csr_array) -> sparse.csc_array:
    return sparse.csc_array(matrix).sorted_indices()
