"""A problem read as one in the entries of its matrix, on whichever side that matrix is.

    minimise c'v   subject to   M v <= r in the inequalities,   M v = r in the other rows,   X semidefinite,

where v is the lower triangle of X and then any scalars. With multipliers l, and S for X, the gradient c + M'l is S in
the entries, twice off the diagonal, and zero in the scalars.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Mask, dot
from smcp.algebra.filling import completed_multiplier, filled
from smcp.algebra.triangles import lookup, triangle
from smcp.methods.splitting.bounded import parameters as p
from smcp.point import Point
from smcp.problem import Problem


class Answer(NamedTuple):
    """A point in those terms. X is in its cone, and v is within its rows."""

    v: Floats
    multipliers: Floats
    X: Floats
    S: Floats


class Statement(ABC):
    c: Floats
    M: sparse.csr_array
    r: Floats
    is_equality: Mask
    offset: float
    is_slack: bool  # whether X is the problem's slack. If not, the values have the other sign

    def __init__(self, problem: Problem) -> None:
        """The problem's block is filled."""
        self.problem = problem
        self.cones = problem.cones
        self.entries = len(problem.cones.row)

    @abstractmethod
    def point(self, answer: Answer) -> Point: ...

    @abstractmethod
    def variables(self, point: Point) -> tuple[Floats, Floats]:
        """v and S."""

    def _triangle(self, values: Floats) -> sparse.csc_array:
        return triangle(self.cones.order, self.cones.row, self.cones.col, values)

    def _matrices(self, point: Point) -> tuple[Floats, Floats]:
        """The entries of the point's slack and of its multiplier."""
        cones = self.cones
        return lookup(point.S, cones.row, cones.col)[0], completed_multiplier(cones, point)[cones.linear :]


class OfSlack(Statement):
    """As a modelling tool has it. An entry is h_k - g x_j for a variable of its own, or a constant. So x = x0 + T v."""

    is_slack = True

    def __init__(self, problem: Problem, block: sparse.csc_array) -> None:
        super().__init__(problem)
        linear = self.cones.linear
        h = problem.h[linear:]
        self.is_entry = is_entry = np.diff(block.indptr) > 0
        scalars = np.count_nonzero(~is_entry)
        width = self.entries + scalars

        place = np.empty(len(is_entry), np.intp)
        place[is_entry] = block.indices
        place[~is_entry] = np.arange(self.entries, width)
        slopes = np.ones(len(is_entry))
        slopes[is_entry] = -1 / block.data
        self.T = sparse.csr_array((slopes, place, np.arange(len(place) + 1)), (len(place), width))
        self.x0 = np.zeros(len(is_entry))
        self.x0[is_entry] = h[block.indices] / block.data

        constant = np.flatnonzero(np.bincount(block.indices, minlength=self.entries) == 0)
        fixing = sparse.csr_array(
            (np.ones(len(constant)), constant, np.arange(len(constant) + 1)), (len(constant), width)
        )
        rows = sparse.vstack([problem.G[:linear].tocsr(), problem.A.tocsr()], format="csr")
        self.c = np.zeros(width)
        self.c[place] = slopes * problem.c
        self.M = sparse.vstack([rows @ self.T, fixing], format="csr")
        self.r = np.append(np.append(problem.h[:linear], problem.b) - rows @ self.x0, h[constant])
        self.is_equality = np.arange(len(self.r)) >= linear
        self.offset = problem.offset + dot(problem.c, self.x0)

    def point(self, answer: Answer) -> Point:
        linear = self.cones.linear
        x = self.x0 + self.T @ answer.v
        y = answer.multipliers[linear : linear + len(self.problem.b)]
        s = (self.r - self.M @ answer.v)[:linear].clip(0)
        return Point(x, y, s, answer.multipliers[:linear], self._triangle(answer.X), self._triangle(answer.S))

    def variables(self, point: Point) -> tuple[Floats, Floats]:
        X, S = self._matrices(point)
        return np.append(X, point.x[~self.is_entry]), S


class OfMultiplier(Statement):
    """As a file has it: G'z + A'y = -c. A z_i that costs nothing and is in one constraint makes that an inequality.

    The scalars are the other z_i, each with a row for its sign, and then y. Z is taken from v and not from X, so
    that a large cost does not meet a violated bound. The residual is then Z's distance from the cone.
    """

    is_slack = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        linear = self.cones.linear
        rows = problem.G[:linear].tocsr()
        private = np.flatnonzero((np.diff(rows.indptr) == 1) & (problem.h[:linear] == 0))
        self.loose, first = np.unique(rows.indices[rows.indptr[private]], return_index=True)
        self.slacks = private[first]
        self.slopes = rows.data[rows.indptr[self.slacks]]
        self.signs = np.ones(len(problem.c))
        self.signs[self.loose] = np.sign(self.slopes)
        first_entries = rows.indptr[private]
        is_alike = self.signs[rows.indices[first_entries]] * rows.data[first_entries] > 0
        self.kept = np.delete(np.arange(linear), private[is_alike])  # a second slack of the same sign stays zero

        twice = self.cones.multiplicity[linear:]
        block = sparse.diags_array(twice) @ problem.G[linear:].tocsr()
        columns = sparse.vstack([block, rows[self.kept], problem.A.tocsr()], format="csr")
        of_signs = -sparse.eye_array(len(self.kept), columns.shape[0], k=self.entries, format="csr")
        self.c = np.concatenate([twice * problem.h[linear:], problem.h[self.kept], problem.b])
        self.M = sparse.vstack([sparse.diags_array(self.signs) @ columns.T.tocsr(), of_signs], format="csr")
        self.r = np.append(-self.signs * problem.c, np.zeros(len(self.kept)))
        self.is_equality = np.arange(len(self.r)) < len(problem.c)
        self.is_equality[self.loose] = False
        self.offset = -problem.offset

    def point(self, answer: Answer) -> Point:
        problem = self.problem
        linear = self.cones.linear
        x = -self.signs * answer.multipliers[: len(problem.c)]
        kept, y = np.split(answer.v[self.entries :], [len(self.kept)])
        room = self.r - self.M @ answer.v
        z = np.zeros(linear)
        z[self.kept] = kept
        z[self.slacks] = room[self.loose].clip(0) / abs(self.slopes)
        s = (problem.h - problem.G @ x)[:linear].clip(0)
        return Point(x, y, s, z, self._triangle(answer.S), self._triangle(answer.v[: self.entries]))

    def variables(self, point: Point) -> tuple[Floats, Floats]:
        S, X = self._matrices(point)
        return np.concatenate([X, point.z[self.kept], point.y]), S


def statement(problem: Problem) -> Statement | None:
    """If the problem has one block, bounds on a fair part of its entries, and few other constraints."""
    cones = problem.cones
    if len(cones.semidefinite) != 1 or cones.vector_rows > cones.linear or problem.P is not None:
        return None
    if cones.linear < p.BOUNDED * cones.order * (cones.order + 1) / 2:
        return None
    full = filled(problem)
    block = full.G[cones.linear :]
    is_one_to_one = np.diff(block.indptr).max(initial=0) == 1 == np.bincount(block.indices).max(initial=0)
    if is_one_to_one and _is_mostly_bounds(primal := OfSlack(full, block)):
        return primal
    dual = OfMultiplier(full)
    return dual if _is_mostly_bounds(dual) else None


def _is_mostly_bounds(found: Statement) -> bool:
    """The Hessian of the other rows must cost no more to form and to factor than an eigendecomposition."""
    M = found.M
    order = found.cones.order
    lengths = np.diff(M.indptr)
    is_bound = lengths == 1
    if max(int(np.count_nonzero(~is_bound)), M.shape[1] - found.entries) > p.ROWS_AN_INDEX * order:
        return False
    bounded = np.bincount(M.indices[M.indptr[:-1][is_bound & ~found.is_equality]])
    heights = np.bincount(M.indices[np.repeat(~is_bound, lengths)]).astype(float)
    return int(np.count_nonzero(bounded)) >= p.BOUNDED * found.entries and dot(heights, heights) <= float(order) ** 3
