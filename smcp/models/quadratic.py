"""Convex quadratically constrained quadratic programs, as second-order cone programs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from chompack.arrays import Floats, dot, offsets
from smcp.builders.inputs import Data, check_shape, column, dense, finite, precision, real_matrix, vector
from smcp.builders.rounding import semidefinite_shift
from smcp.builders.symmetric import lower_triangle
from smcp.errors import InputError, explains_memory
from smcp.interfaces.cone_programs import coneqp
from smcp.models.solution import Optimum


@dataclass(frozen=True, eq=False, repr=False)
class QuadraticOptimum(Optimum):
    multipliers: Floats  # one for each inequality


class Rows(NamedTuple):
    """One inequality's rows of G and h, and the weights that make its multiplier of their z."""

    G: sparse.coo_array
    h: Floats
    weights: Floats


@explains_memory("give it less data")
def qcqp(
    P: Data, q: Data, constraints: Iterable[tuple[Data, Data, float]], A: Data = None, b: Data = None, **settings: Any
) -> QuadraticOptimum:
    """Minimise x'Px/2 + q'x subject to Ax = b and x'Pi x/2 + qi'x + ri <= 0 for each (Pi, qi, ri) in `constraints`.

    Each matrix is symmetric and semidefinite to its own precision, dense or sparse, or None for zero. A Pi is factored
    densely on the variables that it couples. ri = -inf switches a constraint off, and ri = inf makes the problem
    infeasible. The solution has `x`, the equalities' `y` and the inequalities' `multipliers`.
    """
    q = vector(q, "q")
    if not isinstance(constraints, Iterable):
        raise InputError(f"constraints must be a list of triples (P, q, r), not {type(constraints).__name__}")
    if P is not None:
        _lower(P, "P", len(q))
    parts = [_rows(constraint, f"constraints[{i}]", len(q)) for i, constraint in enumerate(constraints)]
    sizes = np.array([len(part.h) for part in parts], np.intp)
    order = np.argsort(sizes > 1, kind="stable")  # the linear ones first
    parts = [Rows(sparse.coo_array((0, len(q))), np.zeros(0), np.zeros(0)), *(parts[i] for i in order)]
    G, h, weights = zip(*parts, strict=True)
    dims = {"l": int(np.count_nonzero(sizes == 1)), "q": sizes[sizes > 1]}
    result = coneqp(P, q, sparse.vstack(G), np.concatenate(h), dims, A, b, **settings)
    multipliers = np.empty(len(sizes))
    multipliers[order] = np.add.reduceat(np.concatenate(weights) * result.z, offsets(sizes[order])[:-1])
    return QuadraticOptimum._of(result, result.primal_objective, x=result.x, y=result.y, multipliers=multipliers)


def _rows(constraint: Any, name: str, n: int) -> Rows:
    """With P = L'L and t = -q'x - r, |Lx|^2 <= 2t is the cone (t/a + a/2, t/a - a/2, Lx), for an a near |Lx|."""
    if not isinstance(constraint, tuple | list) or len(constraint) != 3:
        raise InputError(f"{name} must be a triple (P, q, r)")
    q, r = vector(constraint[1], f"the q of {name}"), dense(column(constraint[2], f"the r of {name}")).ravel()
    finite(r[~np.isinf(r)], f"the r of {name}")
    if (len(q), len(r)) != (n, 1):
        raise InputError(f"the q and r of {name} have lengths {len(q)} and {len(r)}, but must have lengths {n} and 1")
    L = sparse.coo_array((0, n)) if constraint[0] is None else _root(constraint[0], f"the P of {name}", n)
    if not L.shape[0] or np.isinf(r[0]):
        return Rows(sparse.coo_array(q[None]), -r, np.ones(1))
    curvature = dot(L.data, L.data) / L.shape[0]
    a = math.sqrt(max(2 * abs(r[0]), dot(q, q) / curvature) or curvature)
    G = sparse.vstack([sparse.coo_array(np.array([q, q]) / a), -L], format="coo")
    tail = (0, L.shape[0])
    return Rows(G, np.pad(np.array([a, -a]) / 2 - r / a, tail), np.pad([1 / a, 1 / a], tail))


def _lower(P: Data, name: str, n: int) -> tuple[Any, Any, Floats]:
    P = real_matrix(P, name)
    check_shape(P, name, (n, n), "to match the length of q")
    return lower_triangle(P, name)


def _root(P: Data, name: str, n: int) -> sparse.coo_array:
    """An L of full row rank with L'L = P, or a little above a P that rounding has left indefinite.

    So a point that meets the constraint of L'L meets that of P.
    """
    row, col, value = _lower(P, name, n)
    lower, forgiven = sparse.csc_array((value, (row, col)), (n, n)), math.sqrt(precision(real_matrix(P, name)))
    if (L := _factor(lower, lower.diagonal(), forgiven)) is None:
        shift = semidefinite_shift(sparse.csc_array(lower + sparse.tril(lower, -1).T), name, forgiven)
        L = _factor(lower, lower.diagonal() + shift, forgiven)
    if L is None:
        raise InputError(f"{name} is not positive semidefinite")
    return L


def _factor(lower: sparse.csc_array, diagonal: Floats, forgiven: float) -> sparse.coo_array | None:
    """L is dense on the coupled variables, and diagonal on the others. None for a more negative eigenvalue."""
    below = sparse.coo_array(sparse.tril(lower, -1))
    coupled = np.union1d(below.row, below.col)
    if (diagonal < 0).any() or not diagonal[coupled].all():
        return None
    lengths, alone = np.sqrt(diagonal), np.setdiff1d(np.flatnonzero(diagonal), coupled)
    unit = lower[:, coupled][coupled].toarray() / np.outer(lengths[coupled], lengths[coupled])
    np.fill_diagonal(unit, 1.0)
    values, vectors = linalg.eigh(unit) if len(coupled) else (np.zeros(0), np.zeros((0, 0)))
    if values.min(initial=0) < -forgiven * values.max(initial=0):
        return None
    kept = values > len(coupled) * np.finfo(float).eps  # whatever P's precision: to drop more relaxes the constraint
    block = sparse.coo_array((vectors[:, kept] * np.sqrt(values[kept])).T)
    scaling = sparse.diags_array(lengths, format="csr")
    return sparse.vstack([block @ scaling[coupled], scaling[alone]], format="coo")
