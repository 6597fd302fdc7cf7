"""Infinite bounds on linear rows: h = +inf switches a row off, and no point meets h = -inf."""

from dataclasses import replace

import numpy as np

from smcp.algebra.triangles import with_values
from smcp.builders._kernels.reading import has_infinity
from smcp.builders.inputs import Data, canonical, column, is_sparse
from smcp.errors import InputError
from smcp.presolve.restriction import all_but
from smcp.problem import Problem
from smcp.result import Result
from smcp.status import Status


class InfiniteBounds:
    """The `rows` in which h is infinite. They keep their places, as 0 <= slack or 0 <= -1, with the sides in `h`."""

    def __init__(self, h: Data) -> None:
        self.h = h
        self.rows = np.zeros(0, np.intp)
        self.impossible = False
        if h is None:
            return
        side = column(h, "h")
        if not has_infinity(side.data if is_sparse(side) else side):
            return
        self.h = side.astype(np.float64)
        if is_sparse(side):
            self.h.sum_duplicates()
        values = self.h.data if is_sparse(side) else self.h[:, 0]
        infinite = np.isinf(values)
        self.rows = self.h.row[infinite].astype(np.intp) if is_sparse(side) else infinite.nonzero()[0]
        self.impossible = bool((values[infinite] < 0).any())
        slack = min(abs(values[~infinite]).max(initial=0.0), 1.0) or 1.0  # it must not set the units of tiny data
        values[infinite] = np.where(values[infinite] > 0, slack, -1.0)

    def check(self, linear: int) -> None:
        if (row := self.rows.max(initial=-1)) >= linear:
            raise InputError(f"h contains infinity in row {row}, but only a linear row may have an infinite bound")

    def applied(self, problem: Problem) -> Problem:
        """A problem that was built with `h`, with those rows of G emptied. An impossible one needs no objective."""
        if not len(self.rows):
            return problem
        self.check(problem.cones.linear)
        kept = all_but(len(problem.h), self.rows)
        G = canonical(with_values(problem.G, problem.G.data * kept[problem.G.indices]), "G")
        return replace(problem, G=G, c=np.zeros(len(problem.c)), P=None) if self.impossible else replace(problem, G=G)

    def restored(self, result: Result) -> Result:
        """The result with z = 0 on the rows that are off, and s = inf unless it is a certificate."""
        if not len(self.rows) or self.impossible:
            return result
        z = result._point.z.copy()
        z[self.rows] = 0.0
        result = replace(result, _point=replace(result._point, z=z))
        if result.status not in (Status.PRIMAL_INFEASIBLE, Status.DUAL_INFEASIBLE):
            # Only in the vector that the user reads: the point stays finite, as a start must be.
            result.s[self.rows + (len(result._point.y) if result._problem.standard else 0)] = np.inf
        return result
