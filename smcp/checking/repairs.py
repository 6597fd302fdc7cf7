"""Changes to a point that are within the tolerance of its own terms, and that a solver's iterations cannot aim at."""

from dataclasses import replace

import numpy as np

from chompack.arrays import Indices
from smcp.algebra.triangles import entry_columns, on_rows, with_slack
from smcp.point import Point
from smcp.problem import Problem
from smcp.scaling.unfolded import Unfolded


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
