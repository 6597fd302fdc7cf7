"""Changes to a point that are within the tolerance of its own terms, and that a solver's iterations cannot aim at."""

from dataclasses import replace

import numpy as np

from smcp.algebra.triangles import on_rows, with_slack
from smcp.checking._kernels.bounds import largest_alone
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
    largest, bounds = largest_alone(stated, z)
    rooms = np.spacing(stated.compressed.column_terms(z))[bounds >= 0]
    entries = bounds[bounds >= 0]
    z[M.indices[entries]] += rooms / abs(M.data[entries])
    for takers in (largest, bounds):
        residuals = stated.compressed.exact_transpose(stated.multiplicity * z, gradient)[takers >= 0]
        entries = takers[takers >= 0]
        z[M.indices[entries]] -= residuals / M.data[entries]
    return replace(point, z=z[: cones.vector_rows], y=z[len(problem.h) :])
