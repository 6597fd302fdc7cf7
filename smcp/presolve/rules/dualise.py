"""Matrix variables that were handed over entry by entry, and the dual problem in which they are matrices again.

A modelling tool states X >= 0 as n(n + 1)/2 variables, each alone in a row of a semidefinite block, which makes a
Schur complement of that order. Stack the rows of G, A and P as M, and h, b and zeros as r. With l for their
multipliers, the last of which is a copy u of x, the dual is

    minimise r'l + u'Pu/2   subject to   M'l + c = 0,   the part of l that belongs to G in K.

The equation of each such variable gives the multiplier of its own row. Eliminating those leaves a variable for each
other row, and an equality for each other variable. The new slack is the old multiplier, and is as sparse as the
costs and constraints together. The new multiplier is the old slack X, whose other entries come from a completion.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, dot
from smcp._kernels.screening import row_counts
from smcp.algebra.filling import completed_multiplier, filled, positions, thinned, triangle_sizes
from smcp.algebra.triangles import entry_columns, lookup, on_pattern, triangle
from smcp.point import Point
from smcp.presolve._kernels.patterns import costless, idle_entries
from smcp.presolve._kernels.stacks import stacked
from smcp.presolve.mirrors import Mirrors, fingerprints
from smcp.presolve.pivots import Idle, pivot_inverse
from smcp.presolve.proportional import SAME
from smcp.presolve.reduction import Outcome, Step, counted, nouns
from smcp.presolve.restriction import all_but
from smcp.problem import Cones, Problem

FEWEST_VARIABLES = 100  # with fewer, the whole solve costs little more than this step
ENTRIES_PER_VARIABLE = 2  # with more that are distinct, the dual has more variables than the problem
REPEATS = 4  # of an entry, in a Hermitian block that is stated twice
SAVING = 2  # the factor by which the dual must be cheaper


def may_hold_matrix_variables(problem: Problem) -> bool:
    """Whether there are variables for a fair share of the blocks' entries. No data is read."""
    orders = problem.cones.semidefinite
    if len(orders) == 0:
        return False
    return int(orders.dot(orders)) + problem.cones.order <= 2 * REPEATS * ENTRIES_PER_VARIABLE * len(problem.c)


def dualise(problem: Problem) -> Outcome:
    """Pass to the dual problem, if that is cheaper."""
    dual = cheaper_dual(problem)
    if dual is None:
        return None
    read = len(problem.c) - len(dual.problem.b)
    noun = nouns(problem)[0]
    note = f"passed to the dual problem: {len(dual.problem.c)} unknowns in place of {counted(read, *noun)}"
    return Step(dual.problem, dual.undo, note, carry=dual.carry, dualises=True)


def cheaper_dual(problem: Problem) -> "Dual | None":
    """The cones must be their own duals."""
    if problem.cones.others or len(problem.c) < FEWEST_VARIABLES or not may_hold_matrix_variables(problem):
        return None
    if _distinct_entries(problem) > ENTRIES_PER_VARIABLE * len(problem.c):
        return None
    dual = Dual(problem)
    work = SAVING * _work(dual.problem)
    if work >= dual.most_idle**3 and work >= _work(problem):  # the first is a lower bound on the second
        return None
    return dual


class Dual:
    """The dual problem, with minus the objective values, and the ways between the two.

    M leaves out the idle variables with their rows, and the rows that repeat others. R inverts its submatrix of
    pivots, and L = M[N] R - I[N] for the other rows N. Then l = -R'c - L'w for the new variables w = l[N], and
    x = R (r - slack - M v) + v, where v holds the variables that are no pivots.
    """

    def __init__(self, original: Problem) -> None:
        problem = filled(original)
        variables = len(original.c)
        self.cones = cones = problem.cones
        self.mirrors = mirrors = Mirrors(problem)
        distinct = mirrors.distinct
        G, self.h = (problem.G[distinct], problem.h[distinct]) if mirrors.any else (problem.G, problem.h)
        P = sparse.csc_array((variables, variables)) if problem.P is None else problem.P
        is_quadratic = P.indptr[1:] > P.indptr[:-1]
        self.quadratic = quadratic = np.flatnonzero(is_quadratic)
        self.idle = Idle(*idle_entries(G, costless(problem)))
        is_kept = all_but(len(distinct), self.idle.row)
        self.rows = rows = np.flatnonzero(is_kept)
        self.active = active = np.flatnonzero(all_but(variables, self.idle.col))

        G = stacked([G], active, is_kept)
        c = problem.c[active]
        M = stacked([G, stacked([problem.A], active), stacked([P], active, is_quadratic)])
        self.M: sparse.csc_array = M
        self.r = r = np.concatenate([self.h[rows], problem.b, np.zeros(len(quadratic))])
        self.R = R = pivot_inverse(G, _blocks(cones, distinct[rows]), len(r))
        self.free = np.flatnonzero(row_counts(R.indices, len(c)) == 0)
        self.others = others = np.flatnonzero(np.diff(R.indptr) == 0)
        self.equalities = slice(*np.searchsorted(others, [len(rows), len(rows) + len(problem.b)]))

        L = _product(M[others], R) - sparse.eye_array(len(r), format="csr")[others]
        cost = _image(R.T, c)
        rest = M[:, self.free]
        # A multiplier in l is the sum over the entries that its row stands for.
        spread = mirrors.columns(rows) @ sparse.diags_array(1 / mirrors.counts[rows])
        zero = sparse.csc_array((self.equalities.stop,) * 2)
        dual = Problem(
            c=-_image(L, r),
            G=_canonical(spread @ L[:, : len(rows)].T),
            h=spread @ -cost[: len(rows)],
            cones=cones,
            A=_canonical(_product(L, rest).T),
            b=-_image(rest.T, cost, -c[self.free]),
            P=_canonical(sparse.block_diag([zero, P[:, quadratic][quadratic]])) if len(quadratic) else None,
            offset=-dot(r, cost) - problem.offset,
            standard=not problem.standard,
            embedded=problem.embedded,
        )
        self.problem = thinned(dual)

    @property
    def most_idle(self) -> float:
        """The most idle variables in one block."""
        starts = np.searchsorted(self.mirrors.distinct, _block_rows(self.cones))
        return float(np.diff(starts - np.searchsorted(self.rows, starts)).max(initial=0))

    def undo(self, point: Point, ray: bool) -> Point:
        """The two sides change places. The slack is completed, and averaged over the rows that repeat one another."""
        cones, idle, rows = self.cones, self.idle, self.rows
        s = self.mirrors.averaged(completed_multiplier(cones, point))
        slack = s[self.mirrors.distinct]
        v = np.zeros(len(self.active))
        v[self.free] = point.y
        residual = (0.0 if ray else self.r) - self.M @ v
        residual[: len(rows)] -= slack[rows]
        x = np.empty(len(self.active) + len(idle.col))
        x[self.active] = v + self.R @ residual
        x[idle.col] = ((0.0 if ray else self.h) - slack)[idle.row] / idle.value
        z = np.zeros(len(cones.multiplicity))
        z[positions(cones, point.S.indices, entry_columns(point.S))] = point.S.data
        S, Z = on_pattern(cones, s), on_pattern(cones, z)
        return Point(x, point.x[self.equalities], s[: cones.vector_rows], point.s, S, Z)

    def carry(self, point: Point) -> Point:
        """The inverse of `undo`. The multiplier loses its entries off the new pattern, which are zero if feasible."""
        cones, thin, mirrors = self.cones, self.problem.cones, self.mirrors
        z = mirrors.averaged(completed_multiplier(cones, point))
        multipliers = (mirrors.counts * z[mirrors.distinct])[self.rows], point.y, point.x[self.quadratic]
        s = np.concatenate([point.s, lookup(point.S, cones.row, cones.col)[0]])
        S = triangle(cones.order, thin.row, thin.col, z[positions(cones, thin.row, thin.col)])
        x = np.concatenate(multipliers)[self.others]
        y = point.x[self.active[self.free]]
        return Point(x, y, z[: cones.vector_rows], point.s, S, on_pattern(cones, s))


def _distinct_entries(problem: Problem) -> float:
    """About how many entries of the blocks repeat no other, to judge by the diagonal."""
    cones = problem.cones
    entries = float(triangle_sizes(cones).sum())
    if entries <= ENTRIES_PER_VARIABLE * len(problem.c):
        return entries
    diagonal = fingerprints(problem)[cones.vector_rows :][cones.row == cones.col]
    return entries * len(np.unique(diagonal)) / cones.order


def _work(problem: Problem) -> float:
    """The cubed order of a dense KKT matrix, or if that is less, the sum of those of the blocks' own parts of it.

    A block's part has its variables, and the equalities and other rows that couple them.
    """
    cones, G = problem.cones, problem.G
    variables = len(problem.c)
    block = _blocks(cones, G.indices)
    col = entry_columns(G)
    coupling = row_counts(G.indices, G.shape[0]) > 1
    coupling[cones.vector_rows :] = False
    links = np.diff(problem.A.indptr) + np.bincount(col[coupling[G.indices]], minlength=variables)
    first = (block >= 0) & ((np.diff(block, prepend=-1) != 0) | (np.diff(col, prepend=-1) != 0))
    own = np.bincount(block[first])  # `first` marks each variable's first entry in each block
    linked = np.bincount(block[first], links[col[first]])
    orders = own + np.minimum(linked, len(problem.b) + np.count_nonzero(coupling))
    return min(float(variables + len(problem.b)) ** 3, float((orders**3).sum()))


def _blocks(cones: Cones, rows: NDArray[np.integer]) -> Indices:
    """The semidefinite block of each of these rows, or -1."""
    return np.searchsorted(_block_rows(cones), rows, "right") - 1


def _block_rows(cones: Cones) -> Indices:
    """The first row of each semidefinite block, and then the number of rows."""
    return cones.vector_rows + np.searchsorted(cones.col, cones.block_start)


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
