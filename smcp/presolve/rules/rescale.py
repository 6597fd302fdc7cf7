"""Scale the rows and columns by powers of two, before any other reduction can mix the far data with the rest."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.algebra.triangles import scaled
from smcp.point import Point
from smcp.presolve.reduction import Step
from smcp.scaling.constraints import Constraints


def rescale(constraints: Constraints, groups: Floats, columns: Floats) -> Step:
    """The problem with about these scales on its groups of rows and on its columns."""
    problem, cones = constraints.problem, constraints.problem.cones
    root = np.exp2(np.rint(np.log2(groups) / 2))
    columns = np.exp2(np.rint(np.log2(columns)))
    all_rows = constraints.rows(root * root)
    rows, equalities = all_rows[: len(problem.h)], all_rows[len(problem.h) :]
    vector, index = rows[: cones.vector_rows], root[constraints.indices]

    def congruent(matrix: sparse.csc_array, factors: Floats) -> sparse.csc_array:
        return scaled(matrix, factors, factors)

    def moved(point: Point, power: int) -> Point:
        x, y, s, z = point.x / columns**power, point.y / equalities**power, point.s, point.z
        S, Z = congruent(point.S, index**power), congruent(point.Z, index**-power)
        factor = None if point.factor is None else point.factor / index[:, None] ** power
        return Point(x, y, s * vector**power, z / vector**power, S, Z, point.partial, factor)

    result = replace(
        problem,
        c=columns * problem.c,
        G=scaled(problem.G, rows, columns),
        h=rows * problem.h,
        A=scaled(problem.A, equalities, columns),
        b=equalities * problem.b,
        P=None if problem.P is None else congruent(problem.P, columns),
    )
    note = "scaled down bounds or penalties that dwarf the other data"
    return Step(result, lambda point, ray: moved(point, -1), note, carry=lambda point: moved(point, 1))
