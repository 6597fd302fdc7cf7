"""The dual of a problem with symmetric cones and no quadratic term, entry by entry. Its multiplier is the old slack."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from smcp.algebra.filling import filled
from smcp.algebra.triangles import on_pattern
from smcp.point import Point
from smcp.problem import Problem


def dual_of(problem: Problem) -> Problem:
    """Minimise h.z + b'y subject to G'z + A'y = -c and z in K, on whole triangles."""
    whole = filled(problem)
    rows, weights = len(whole.h), whole.cones.multiplicity
    A = sparse.csc_array(sparse.vstack([sparse.diags_array(weights) @ whole.G, whole.A]).T).sorted_indices()
    G = sparse.csc_array(-sparse.eye_array(rows, A.shape[1]))
    dual = Problem(np.append(weights * whole.h, whole.b), G, np.zeros(rows), whole.cones, A, -whole.c)
    return replace(dual, offset=-problem.offset, standard=not problem.standard, maximise=problem.maximise)


def from_dual(dual: Problem, point: Point) -> Point:
    """The original's point."""
    z, y = np.split(point.x, [len(dual.h)])
    return Point(-point.y, y, point.z, z[: dual.cones.vector_rows], point.Z, on_pattern(dual.cones, z))
