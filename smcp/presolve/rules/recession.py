"""Easier problems with the same certificates on one side. Only their certificates mean anything."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from smcp.point import origin
from smcp.presolve.reduction import Step
from smcp.problem import Problem


def recession(problem: Problem) -> Step:
    """Minimise c'x subject to Ax = 0, Px = 0 and -Gx in K. It is unbounded along the same rays."""
    A = problem.A
    if problem.P is not None:
        A = sparse.csc_array(sparse.vstack([A, problem.P], format="csc")).sorted_indices()
    cone = replace(problem, P=None, A=A, b=np.zeros(A.shape[0]), h=0 * problem.h)
    y = 0 * problem.b
    return Step(cone, lambda point, ray: replace(point, y=y), "kept the recession cone", carry=lambda _: origin(cone))


def feasibility(problem: Problem) -> Step:
    """The constraints alone. They are refuted by the same rays."""
    bare = replace(problem, P=None, c=np.zeros(len(problem.c)))
    return Step(bare, lambda point, ray: point, "left the objective out", carry=lambda _: origin(bare))
