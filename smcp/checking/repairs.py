"""Changes to a point that are within the tolerance of its own terms, and that a solver's iterations cannot aim at."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from chompack.caching import cached
from smcp.algebra.triangles import entry_columns, on_rows, with_slack
from smcp.checking.terms import slack_rows
from smcp.point import Point
from smcp.problem import Problem
from smcp.scaling.unfolded import Unfolded

ROUNDS = 8  # of moving x into the domain


def with_tight_slack(problem: Problem, point: Point) -> Point:
    """h - G x leaves no residual, however large its terms are."""
    return with_slack(problem, point, problem.h - problem.G @ point.x)


def with_tight_multiplier(constraints: Unfolded, point: Point) -> Point:
    """The same for the dual: a variable's residual goes to the multipliers of vector rows that hold nothing else.

    The largest takes it first. What that one cannot hold goes to a bound's, which was given the room beforehand.
    """
    stated = constraints.stated
    problem, M = stated.problem, stated.matrix
    cones = problem.cones
    z = np.concatenate([point.z, on_rows(point.Z, cones), point.y])
    gradient = problem.c if problem.P is None else problem.c + problem.P @ point.x
    column = entry_columns(M)

    def largest_in_each_column(entries: Indices) -> Indices:
        entries = entries[np.argsort(-abs(M.data[entries] * z[M.indices[entries]]))]
        return entries[np.unique(column[entries], return_index=True)[1]]

    is_vector = (M.indices < cones.vector_rows) | (M.indices >= len(problem.h))
    alone = np.flatnonzero((stated.row_lengths[M.indices] == 1) & is_vector)
    largest = largest_in_each_column(alone)
    bounds = largest_in_each_column(np.setdiff1d(alone[M.indices[alone] < cones.linear], largest))
    z[M.indices[bounds]] += np.spacing(stated.compressed.column_terms(z))[column[bounds]] / abs(M.data[bounds])
    for entries in (largest, bounds):
        residual = stated.compressed.exact_transpose(stated.multiplicity * z, gradient)
        z[M.indices[entries]] -= residual[column[entries]] / M.data[entries]
    return replace(point, z=z[: cones.vector_rows], y=z[len(problem.h) :])


class Domain:
    """The rows that are the argument of a logarithm, a root or a power. No tolerance excuses a wrong sign there."""

    def __init__(self, constraints: Unfolded) -> None:
        self.constraints = constraints

    @cached
    def rows(self) -> Indices:
        """The leaders of the split cones; and the linear rows that give one of their followers a sign."""
        constraints = self.constraints
        if not len(constraints.split):
            return np.zeros(0, np.intp)
        split = constraints.split_rows[constraints.row_lengths[constraints.split_rows] > 0]
        leads = constraints.leaders()[split]
        prints = constraints.side - constraints.compressed.apply(
            np.cos(np.arange(1.0, constraints.matrix.shape[1] + 1))
        )
        between = split[~constraints.inner[split]]
        signs = np.flatnonzero(np.isin(prints[: constraints.problem.cones.linear], prints[between]))
        return np.append(signs, split[leads])

    def contains(self, point: Point) -> bool:
        return not len(self.rows) or bool(self._slack(point.x)[self.rows].min() >= 0)

    def moved_into(self, point: Point) -> Point:
        """x is moved across each row that is not positive, by as much as its residual (Cimmino's method)."""
        if not len(self.rows):
            return point
        x = point.x
        slack = self._slack(x)
        if not slack[self.rows].min() <= 0:
            return point
        M = sparse.csr_array(self.constraints.matrix)[self.rows]
        weights = np.exp2(2 * self.constraints.fit.steady.columns.clip(-200, 200))
        squares = M.power(2) @ weights
        target = np.maximum(slack_rows(self.constraints, point, slack), -slack)[self.rows]
        for _ in range(ROUNDS):
            slack = self._slack(x)[self.rows]
            shortfall = np.where(slack <= 0, target - slack, 0)
            if not shortfall.any():
                break
            x = x - weights * (M.T @ (shortfall / squares))
        return replace(point, x=x)

    def _slack(self, x: Floats) -> Floats:
        return self.constraints.side - self.constraints.compressed.apply(x)
