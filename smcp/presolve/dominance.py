"""A link of a facial reduction whose matrix is diagonal, or else diagonally dominant (Permenter and Parrilo 2018).

Such a matrix is a nonnegative sum of the squares of e_i and of e_i +- e_j, so a linear program finds it. Each weight is
a part of at most 1, whose sum is maximised, and a part without bound. That gives the link with the most squares.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.nullspace import clean_image
from smcp.problem import Cones, Problem
from smcp.runtime import parallel
from smcp.scaling.zeros import is_spoilt

SECONDS_A_CALL, SECONDS_AN_ENTRY = 4e-3, 4e-6  # the estimated work of a linear program
SINGLE_ENTRIES, PAIR_ENTRIES = 2, 12  # that the squares of e_i, and of e_i +- e_j, add to it for each row of G
PIVOTS_A_ROW = 5  # after so many it is given up,
PIVOT_SECONDS = 1e-8  # or when they, at this much for each entry, would overrun the search's work
WHOLE = 0.5  # tells the weights that have reached 1 from the rest
NOISE = 1e-11  # an entry of the link is zero if its terms are this far below the largest


Feasibility = Callable[[Problem, float], bool]  # whether so much work finds a feasible point of a linear program


class _System(NamedTuple):
    """G x + the squares' sum = 0, c'x + one more weight = 0, Ax = 0 and Px = 0, as M x + terms w = 0."""

    M: sparse.csc_array
    sizes: Floats  # of its columns
    scaled: sparse.csc_array  # with those divided out
    terms: sparse.csc_array


def dominant_link(problem: Problem, seconds: float, is_feasible: Feasibility | None = None) -> Floats | None:
    """The link, if there is one and the search fits in so many seconds.

    An interior-point method soon shows that there is none, as is usual. Only the simplex method gives an exact link.
    """
    if not (len(problem.c) and problem.cones.order):
        return None
    searches = []
    left = seconds
    for pairs in (False, True):
        entries = problem.G.nnz + problem.A.nnz + (SINGLE_ENTRIES + PAIR_ENTRIES * pairs) * len(problem.h)
        work = SECONDS_A_CALL + SECONDS_AN_ENTRY * entries
        if work <= left:
            searches.append((_system(problem, pairs), left / (PIVOT_SECONDS * entries)))
        left -= work
    if searches and is_feasible is not None and is_feasible(_alternative(searches[-1][0]), seconds):
        return None
    for system, pivots in searches:
        parallel.checkpoint()
        if (link := _solved(problem, system, pivots)) is not None:
            return link
    return None


def _squares(cones: Cones, pairs: bool) -> sparse.csc_array:
    """A column for each, in the rows of G."""
    rows = cones.vector_rows + np.arange(len(cones.row))
    diagonal, off = rows[cones.row == cones.col], (cones.row != cones.col) & pairs
    identity = sparse.eye_array(cones.vector_rows + len(rows), format="csc")
    ends = identity[:, diagonal[cones.row[off]]] + identity[:, diagonal[cones.col[off]]]
    single, between = identity[:, np.append(np.arange(cones.linear), diagonal)], identity[:, rows[off]]
    return sparse.csc_array(sparse.hstack([single, ends + between, ends - between]))


def _system(problem: Problem, pairs: bool) -> _System:
    cost = sparse.csc_array(problem.c[None] / (abs(problem.c).max() or 1))
    M = sparse.csc_array(sparse.vstack([problem.G, cost, problem.A, *([] if problem.P is None else [problem.P])]))
    sizes = abs(M).max(axis=0).toarray().ravel()
    sizes[sizes == 0] = 1
    sizes[is_spoilt(problem.c)] = np.inf  # a huge multiple of such a cost would prove anything
    of_cost = sparse.eye_array(M.shape[0] - len(problem.h), 1)
    terms = sparse.csc_array(sparse.block_diag([_squares(problem.cones, pairs), of_cost]))
    return _System(M, sizes, sparse.csc_array(M @ sparse.diags_array(1 / sizes)), terms)


def _alternative(system: _System) -> Problem:
    """M'z = 0 and terms'z >= 1. With such a z, 0 = z'(M x + terms w) >= the sum of w, so every weight vanishes."""
    G = sparse.csc_array(-system.terms.T)
    A = sparse.csc_array(system.scaled.T)
    for matrix in (G, A):
        matrix.eliminate_zeros()
        matrix.sort_indices()
    return Problem(np.zeros(G.shape[1]), G, -np.ones(G.shape[0]), Cones(G.shape[0]), A, np.zeros(A.shape[0]))


def _solved(problem: Problem, system: _System, pivots: float) -> Floats | None:
    """A true weight can be scaled up to 1. A smaller one only cancels rounding in the data, and its square would cut
    feasible points off the face. So the link must do without it.
    """
    M, sizes, scaled, terms = system
    x, weights = _most_terms(scaled, terms, pivots)
    if weights[weights < WHOLE].any() and (weights >= WHOLE).any():
        x, weights = _most_terms(scaled, terms[:, np.flatnonzero(weights >= WHOLE)], pivots)
    if weights[weights < WHOLE].any() or not weights.any():
        return None
    link = np.where(abs(x) > NOISE * abs(x).max(), x, 0) / sizes
    # The simplex method's tolerance lets through what must be zero: Ax, Px, and the rows of the other cones.
    image = clean_image(M, link)
    cones = problem.cones
    return None if image[len(problem.h) + 1 :].any() or image[cones.linear : cones.vector_rows].any() else link


def _most_terms(M: sparse.csc_array, terms: sparse.csc_array, pivots: float) -> tuple[Floats, Floats]:
    """An x and the terms' weights with M x + their sum = 0, as many as possible being positive. Zeros on failure."""
    from scipy.optimize import linprog

    n, k = M.shape[1], terms.shape[1]
    found = linprog(  # type: ignore[call-overload]
        np.repeat([0.0, -1.0, 0.0], [n, k, k]),
        A_eq=sparse.hstack([M, terms, terms]),
        b_eq=np.zeros(M.shape[0]),
        bounds=np.repeat([[-np.inf, np.inf], [0, 1], [0, np.inf]], [n, k, k], axis=0),
        method="highs-ds",
        options={"maxiter": int(min(pivots, PIVOTS_A_ROW * M.shape[0]))},
    )
    x, bounded, rest = np.split(found.x if found.success else np.zeros(n + 2 * k), [n, n + k])
    return x, bounded + rest
