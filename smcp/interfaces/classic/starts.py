"""The classic starting points, as a point of a problem in standard form."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from chompack.classic.kinds import Matrix, lower_entries, native
from smcp.builders.inputs import check_shape, finite, vector
from smcp.errors import InputError
from smcp.point import Point
from smcp.problem import Problem
from smcp.triangles import index_blocks, on_pattern

Start: TypeAlias = Mapping[str, Any] | None


def starting_point(problem: Problem, primalstart: Start, dualstart: Start) -> Point | None:
    """From {"x": X} and {"y": y, "s": S}, where S defaults to C - sum yi Ai. One side alone is no use to a method."""
    for start, name in ((primalstart, "primalstart"), (dualstart, "dualstart")):
        if not (start is None or isinstance(start, Mapping)):
            raise InputError(f"{name} must be a dictionary, not {type(start).__name__}")
    primal, dual = primalstart or {}, dualstart or {}
    X, y, S = primal.get("x"), dual.get("y"), dual.get("s")
    if X is None or y is None:
        return None
    y = vector(native(y), "dualstart['y']")
    check_shape(y, "dualstart['y']", problem.c.shape, "to match b")
    z, Z = _parts(problem, X, "primalstart['x']")
    slack = problem.h - problem.G @ y
    s, S = (slack[: len(z)], on_pattern(problem.cones, slack)) if S is None else _parts(problem, S, "dualstart['s']")
    return Point(y, np.zeros(0), s, z, S, Z)


def _parts(problem: Problem, matrix: Matrix, name: str) -> tuple[Floats, sparse.csc_array]:
    """The diagonal blocks as a vector, and the lower triangles of the others. What lies between blocks is dropped."""
    lower, cones, (linear, index) = lower_entries(matrix, name), problem.cones, problem.block_indices
    check_shape(lower, name, (cones.linear + cones.order,) * 2, "to match C")
    finite(lower.data, name)
    rest, block = lower.tocsc()[:, index][index].tocoo(), index_blocks(cones)
    inside = block[rest.row] == block[rest.col]
    entries = rest.data[inside], (rest.row[inside], rest.col[inside])
    return lower.diagonal()[linear], sparse.csc_array(entries, shape=rest.shape)
