"""A statement in the units of the iteration, with its bounds apart from its other rows:

    minimise c'u   subject to   A u = b,   lower <= u <= upper,   the first entries of u semidefinite.

Those entries are the triangle of D X D, times sqrt(2) off the diagonal. Then come the statement's scalars, and a slack
for each inequality among the rows of A. A row has length 1 in the entries, and so has a scalar's column.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask
from smcp.methods.splitting.bounded.statement import Answer, Statement


class Side(NamedTuple):
    """The tightest bound on each variable from one side, and the row that states it, or -1."""

    bound: Floats
    row: Indices


class Box:
    def __init__(self, statement: Statement, index_scales: Floats) -> None:
        """`index_scales` is the diagonal of D."""
        self.statement = statement
        cones, M = statement.cones, statement.M
        self.order = cones.order
        self.entries = entries = statement.entries
        self.twice = cones.multiplicity[cones.linear :]
        self.diagonal = np.flatnonzero(cones.row == cones.col)
        is_bound = np.diff(M.indptr) == 1
        self.rows = np.flatnonzero(~is_bound)
        general = M[self.rows]

        # v = units u.
        of_entries = 1 / (index_scales[cones.row] * index_scales[cones.col] * np.sqrt(self.twice))
        squares = general.power(2)
        self.lengths = _root(squares[:, :entries] @ of_entries**2)
        of_scalars = 1 / _root(squares[:, entries:].T @ self.lengths**-2)
        self.units = np.append(of_entries, of_scalars)

        loose = np.flatnonzero(~statement.is_equality[self.rows])
        slacks = sparse.eye_array(len(self.rows), format="csc")[:, loose]
        scaled = sparse.diags_array(1 / self.lengths) @ general @ sparse.diags_array(self.units)
        self.A = sparse.hstack([scaled.tocsc(), slacks], format="csc")
        self.b = statement.r[self.rows] / self.lengths
        self.c = np.append(self.units * statement.c, np.zeros(len(loose)))

        self.below = self._side(is_bound, -1.0)
        self.above = self._side(is_bound, 1.0)
        self.lower = np.append(self.below.bound / self.units, np.zeros(len(loose)))
        self.upper = np.append(self.above.bound / self.units, np.full(len(loose), np.inf))

    def _side(self, is_bound: Mask, sign: float) -> Side:
        statement, M = self.statement, self.statement.M
        rows = np.flatnonzero(is_bound)
        rows = rows[statement.is_equality[rows] | (sign * M.data[M.indptr[rows]] > 0)]
        variable = M.indices[M.indptr[rows]]
        limits = sign * statement.r[rows] / M.data[M.indptr[rows]]
        least = np.full(M.shape[1], np.inf)
        np.minimum.at(least, variable, limits)
        is_tightest = limits == least[variable]
        row = np.full(M.shape[1], -1)
        row[variable[is_tightest]] = rows[is_tightest]
        return Side(sign * least, row)

    def answer(self, u: Floats, y: Floats, pushes: Floats, X: Floats, S: Floats) -> Answer:
        """From a point with c = A'y + pushes + S. A push is positive at a lower bound, and negative at an upper one."""
        statement, M = self.statement, self.statement.M
        width = len(self.units)
        multipliers = np.zeros(len(statement.r))
        multipliers[self.rows] = -y / self.lengths
        pushed = np.flatnonzero(pushes[:width])
        rows = np.where(pushes[pushed] > 0, self.below.row[pushed], self.above.row[pushed])
        multipliers[rows] = -pushes[pushed] / (self.units[pushed] * M.data[M.indptr[rows]])
        np.maximum(multipliers, 0.0, out=multipliers, where=~statement.is_equality)
        units = self.units[: self.entries]
        return Answer(self.units * u[:width], multipliers, units * X, S / (units * self.twice))

    def scaled(self, v: Floats, S: Floats) -> tuple[Floats, Floats]:
        """A statement's variables, as two vectors like u."""
        width = len(self.units)
        u = np.zeros(len(self.c))
        u[:width] = v / self.units
        u[width:] = self.A[:, width:].T @ (self.b - self.A @ u)
        multiplier = np.zeros(len(self.c))
        multiplier[: self.entries] = S * self.units[: self.entries] * self.twice
        return u, multiplier


def _root(squares: Floats) -> Floats:
    """A length, or 1 where there is nothing to measure."""
    return np.sqrt(np.where(squares > 0, squares, 1.0))
