"""Matrix variables that were handed over entry by entry, and the dual problem in which they are matrices again.

A modelling tool states X >= 0 as n(n + 1)/2 variables, each alone in a row of a semidefinite block, which makes a
Schur complement of that order. Stack the rows of G, A and P as M, and h, b and zeros as r. With l for their
multipliers, the last of which is a copy u of x, the dual is

    minimise r'l + u'Pu/2   subject to   M'l + c = 0,   the part of l that belongs to G in K.

The equation of each such variable gives the multiplier of its own row. Eliminating those leaves a variable for each
other row, and an equality for each other variable. The new slack is the old multiplier, and is as sparse as the
costs and constraints together. The new multiplier is the old slack X, whose other entries come from a completion.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, dot
from smcp._kernels.screening import row_counts
from smcp.point import Point
from smcp.presolve.filling import completed_multiplier, filled, thinned, triangle_sizes
from smcp.presolve.mirrors import distinct_rows
from smcp.presolve.pivots import pivot_inverse
from smcp.presolve.proportional import SAME
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import submatrix
from smcp.problem import Cones, Problem
from smcp.triangles import entry_columns, index_blocks, lookup, on_pattern

FEWEST_VARIABLES = 100  # with fewer, the whole solve costs little more than this step
ENTRIES_PER_VARIABLE = 5  # a Hermitian variable has about 2, and 4 if its constraint is stated twice
SAVING = 2  # the factor by which the dual must be cheaper


def may_hold_matrix_variables(problem: Problem) -> bool:
    """Whether there are variables for a fair share of the blocks' entries. No data is read."""
    return 0 < triangle_sizes(problem.cones).sum() <= ENTRIES_PER_VARIABLE * len(problem.c)


def dualise(problem: Problem) -> Outcome:
    """Pass to the dual problem, if that is cheaper."""
    if len(problem.c) < FEWEST_VARIABLES or not may_hold_matrix_variables(problem):
        return None
    dual = Dual(problem)
    if SAVING * _work(dual.problem) >= _work(problem):
        return None
    read, noun = len(problem.c) - len(dual.problem.b), nouns(problem)[0]
    note = f"passed to the dual problem, which eliminates {counted(read, *noun)} and has {len(dual.problem.c)}"
    return Step(dual.problem, dual.undo, note, dualises=True)


class Dual:
    """The dual problem, with minus the objective values, and the way back from it.

    R inverts the pivots' submatrix of M, and L = M[N] R - I[N] for the other rows N. Then l = -R'c - L'w for the
    new variables w = l[N], and x = R (r - slack - M v) + v, where v holds the variables that are no pivots.
    """

    def __init__(self, original: Problem) -> None:
        problem = filled(original)
        self.cones = cones = problem.cones
        distinct, self.E = distinct_rows(problem)
        G = problem.G if len(distinct) == len(problem.h) else problem.G[distinct]
        P = sparse.csc_array((len(problem.c),) * 2) if problem.P is None else problem.P
        quadratic = np.diff(P.indptr) > 0
        P = submatrix(P, quadratic, np.ones(len(problem.c), bool))
        self.M = M = sparse.vstack([G, problem.A, P], format="csc")
        self.r = r = np.concatenate([problem.h[distinct], problem.b, np.zeros(P.shape[0])])
        self.R = R = pivot_inverse(G, _row_blocks(cones)[distinct], len(r))
        self.free = np.flatnonzero(row_counts(R.indices, len(problem.c)) == 0)
        others = np.flatnonzero(np.diff(R.indptr) == 0)
        self.equalities = slice(*np.searchsorted(others, [len(distinct), len(distinct) + len(problem.b)]))
        # A multiplier in l is the sum over the entries that its row stands for.
        self.shares = 1 / (abs(self.E).T @ cones.multiplicity)

        chosen = sparse.csr_array((np.ones(len(others)), others, np.arange(len(others) + 1)), (len(others), len(r)))
        L = _product(M[others], R) - chosen
        cost, spread = _image(R.T, problem.c), self.E @ sparse.diags_array(self.shares)
        rest = M[:, self.free]
        dual = Problem(
            c=-_image(L, r),
            G=_canonical(spread @ L[:, : len(distinct)].T),
            h=0.0 - spread @ cost[: len(distinct)],
            cones=cones,
            A=_canonical(_product(L, rest).T),
            b=-_image(rest.T, cost, -problem.c[self.free]),
            offset=-dot(r, cost) - problem.offset,
            standard=not problem.standard,
        )
        if quadratic.any():
            zero = sparse.csc_array((self.equalities.stop,) * 2)
            dual = replace(dual, P=_canonical(sparse.block_diag([zero, P[:, np.flatnonzero(quadratic)]])))
        self.problem = thinned(dual)

    def undo(self, point: Point, ray: bool) -> Point:
        """The two sides change places. The slack is completed, and averaged over the rows that repeat one another."""
        cones, rows = self.cones, self.cones.vector_rows
        slack = self.shares * (self.E.T @ (cones.multiplicity * completed_multiplier(cones, point)))
        x = np.zeros(self.M.shape[1])
        x[self.free] = point.y
        residual = (0.0 if ray else self.r) - self.M @ x
        residual[: len(slack)] -= slack
        s, z = self.E @ slack, np.concatenate([point.s, lookup(point.S, cones.row, cones.col)[0]])
        S, Z = on_pattern(cones, s), on_pattern(cones, z)
        return Point(x + self.R @ residual, point.x[self.equalities], s[:rows], point.s, S, Z)


def _work(problem: Problem) -> float:
    """The cubed order of a dense KKT matrix, or if that is less, the sum of those of the blocks' own parts of it.

    A block's part has its variables, and the equalities and other rows that couple them.
    """
    cones, G, variables = problem.cones, problem.G, len(problem.c)
    block, col = _row_blocks(cones)[G.indices], entry_columns(G)
    coupling = row_counts(G.indices, G.shape[0]) > 1
    coupling[cones.vector_rows :] = False
    links = np.diff(problem.A.indptr) + np.bincount(col[coupling[G.indices]], minlength=variables)
    first = (block >= 0) & ((np.diff(block, prepend=-1) != 0) | (np.diff(col, prepend=-1) != 0))
    own, linked = np.bincount(block[first]), np.bincount(block[first], links[col[first]])
    orders = own + np.minimum(linked, len(problem.b) + np.count_nonzero(coupling))
    return min(float(variables + len(problem.b)) ** 3, float((orders**3).sum()))


def _row_blocks(cones: Cones) -> Indices:
    """The semidefinite block of each row, or -1."""
    return np.concatenate([np.full(cones.vector_rows, -1), index_blocks(cones)[cones.col]])


def _product(left: sparse.csc_array | sparse.csr_array, right: sparse.csc_array) -> sparse.csr_array:
    """left @ right without the entries that are only rounding error, which equilibration would take for data."""
    product = left @ right
    return sparse.csr_array(product.multiply(abs(product) > SAME * (abs(left) @ abs(right))))


def _image(matrix: sparse.csr_array, vector: Floats, start: Floats | float = 0.0) -> Floats:
    """start + matrix @ vector, likewise."""
    image = start + matrix @ vector
    return np.where(np.abs(image) > SAME * (abs(matrix) @ np.abs(vector)), image, 0.0)


def _canonical(matrix: sparse.csc_array | sparse.csr_array | sparse.coo_array) -> sparse.csc_array:
    matrix = sparse.csc_array(matrix)
    matrix.eliminate_zeros()
    matrix.sum_duplicates()
    return matrix
