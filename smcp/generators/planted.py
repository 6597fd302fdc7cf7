"""Random standard-form problems on a given pattern, built around a strictly feasible pair.

Matrices are vectors over the pattern's entries. With X0 and S0 positive definite, b = A(X0) and C = S0 + A'(y)
make both sides strictly feasible. The random constraints all leave out entry (0, 0).

    centred        A1 is a multiple of I and X0 = I + A'(u), so X0 is itself the least-norm solution; C = S0.
    not centred    The least-norm X, a combination of the Ai, has X[0, 0] = 0; y makes C indefinite.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.builders.assembly import Column, ConeRows, stack_columns, standard_problem
from smcp.builders.inputs import whole_number
from smcp.errors import InputError
from smcp.generators.parameters import check_entries, random_source, share_of
from smcp.problem import Cones, Problem

# The planted matrices differ from I by at most this much in any row's absolute sum.
RADIUS = 0.9


def planted_problem(cones: Cones, m: int, density: float, seed: int, centred: bool, scale: float = 1.0) -> Problem:
    """m independent constraints with normal entries of deviation `scale`, each on this share of the pattern."""
    m, rng = whole_number(m, "m", 1), random_source(seed)
    G = _constraints(cones, m, density, scale, centred, rng)
    S = _near_identity(cones, rng.normal(scale=cones.order**-0.5, size=len(cones.row)))
    combination = G @ rng.standard_normal(m)
    if centred:
        X = (cones.row == cones.col) + combination * (RADIUS / _row_sums(cones, combination).max())
        C = S
    else:
        X = _near_identity(cones, rng.standard_normal(len(cones.row)))
        C = _indefinite(cones, S, combination)
    return standard_problem(ConeRows(G, C, cones), G.T @ (cones.multiplicity * X))


def _constraints(
    cones: Cones, m: int, density: float, scale: float, centred: bool, rng: np.random.Generator
) -> sparse.csc_array:
    size = len(cones.row)
    trace = [Column(np.flatnonzero(cones.row == cones.col), np.full(cones.order, scale))] if centred else []
    count = m - len(trace)
    if count > size - 1:
        raise InputError(f"m must be at most {size - 1 + len(trace)} for independent constraints on this pattern")
    each = min(share_of(size, density), size - 1)
    capacity = len(trace) * cones.order + count * each
    check_entries(capacity)
    return stack_columns(chain(trace, _random_columns(size, count, each, scale, rng)), (size, m), capacity)


def _random_columns(size: int, count: int, each: int, scale: float, rng: np.random.Generator) -> Iterator[Column]:
    """Columns with `each` nonzeros in the rows from 1. Each has an anchor row of its own, so they are independent."""
    everywhere = np.arange(1, size)
    for anchor in 1 + rng.choice(size - 1, count, replace=False):
        if each == size - 1:
            index = everywhere
        else:
            others = 1 + rng.choice(size - 2, each - 1, replace=False, shuffle=False)
            index = np.sort(np.append(others + (others >= anchor), anchor))
        yield Column(index, rng.normal(scale=scale, size=each))


def _row_sums(cones: Cones, matrix: Floats) -> Floats:
    """The sum of the absolute values in each row of the symmetric matrix."""
    size = np.abs(matrix)
    sums = np.bincount(cones.row, size) + np.bincount(cones.col, size * (cones.row != cones.col))
    return np.asarray(sums, np.float64)


def _near_identity(cones: Cones, noise: Floats) -> Floats:
    """I + noise, the noise shrunk where that is needed for diagonal dominance."""
    excess = np.maximum(_row_sums(cones, noise) / RADIUS, 1.0)
    return (cones.row == cones.col) + noise / np.maximum(excess[cones.row], excess[cones.col])


def _indefinite(cones: Cones, S: Floats, direction: Floats) -> Floats:
    """C = S + t direction with v'Cv = -v'Sv, for the v = ei + ej on which the direction is largest."""

    def quadratic_forms(matrix: Floats) -> Floats:
        diagonal = matrix[cones.row == cones.col]
        return diagonal[cones.row] + diagonal[cones.col] + 2 * matrix

    along = quadratic_forms(direction)
    k = np.abs(along).argmax()
    return S - 2 * quadratic_forms(S)[k] / along[k] * direction
