"""CVXPY's data as a `Problem`: the first time, and again when only the numbers have changed."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Indices
from smcp.algebra.filling import whole
from smcp.algebra.triangles import with_values
from smcp.builders.bounds import InfiniteBounds
from smcp.builders.inputs import finite, vector
from smcp.builders.quadratic import quadratic_term
from smcp.driver.repeat import Repeater
from smcp.problem import Cones, Family, Problem
from smcp.result import Result
from smcp.scaling.constraints import Constraints
from smcp.settings import Settings


def linear_part(data: dict[str, Any]) -> tuple[Problem, InfiniteBounds]:
    """The problem on whole triangles, without P. CVXPY's first rows are the equalities."""
    dims, c = data["dims"], finite(np.array(data["c"], float), "the objective")
    kinds = {"ep": (dims.exp, None), "p": (len(dims.p3d), np.array(dims.p3d, float))}
    others = tuple(Family(kind, np.full(count, 3), exponents) for kind, (count, exponents) in kinds.items() if count)
    cones = whole(Cones(dims.nonneg, np.array(dims.soc, np.intp), np.array(dims.psd, np.intp), others=others))
    matrix, (b, h) = sparse.csc_array(data["A"], dtype=float), np.split(np.array(data["b"], float), [dims.zero])
    for values in (matrix.data, b, h[dims.nonneg :]):
        finite(values, "a constraint")
    A, G = matrix[: dims.zero], matrix[dims.zero :]
    if cones.others and cones.order:
        G, h = G[(rows := cvxpy_rows(cones))], h[rows]
    bounds = InfiniteBounds(h)
    for part in (A, G):
        part.sum_duplicates()
        part.eliminate_zeros()
    return Problem(c, G, vector(bounds.h, "a constraint"), cones, A, b), bounds


def cvxpy_rows(cones: Cones) -> Indices:
    """CVXPY's number for each row. Its blocks come before the exponential and power cones."""
    first, entries = cones.rows_before_blocks, len(cones.row)
    return np.r_[:first, first + entries : cones.vector_rows + entries, first : first + entries]


class Loop:
    """A small model that is solved again: where each of its numbers goes, and the solver that is kept."""

    def __init__(self, data: dict[str, Any]) -> None:
        matrix = self.matrix = data["A"].copy()
        self.stored, self.dims = np.flatnonzero(matrix.data), _sizes(data["dims"])
        places = with_values(matrix, np.where(matrix.data != 0, np.arange(1.0, matrix.nnz + 1), 0))
        self.numbered = linear_part(data | {"A": places, "b": np.arange(1.0, len(data["b"]) + 1)})[0]
        parts = self.numbered.G.data, self.numbered.A.data, Constraints(self.numbered).matrix.data
        self.G, self.A, self.M, self.h = (part.astype(np.intp) - 1 for part in (*parts, self.numbered.h))
        self.P, self.term = None, quadratic_term(None, len(data["c"]))
        self.repeater: Repeater | None = None
        self.numbers = np.zeros(0)
        self.last: Result | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the model starts without one."""
        return type(None), ()

    def fits(self, data: dict[str, Any]) -> bool:
        matrix = data["A"]
        same = _same_pattern(matrix, self.matrix) and self.dims == _sizes(data["dims"])
        return same and np.count_nonzero(matrix.data) == len(self.stored) and matrix.data[self.stored].all()

    def solve(self, data: dict[str, Any], settings: Settings, warm_start: bool) -> Result | None:
        """An optimal result, or none. With a warm start, the same numbers have the same result at once."""
        c, side, values, P = np.array(data["c"], float), np.asarray(data["b"], float), data["A"].data, data.get("P")
        numbers = np.concatenate([c, side, values, [settings.tol]])
        if not np.isfinite(numbers).all():
            return None
        if not _same_matrix(P, self.P):
            self.term, self.P, self.last = quadratic_term(P, len(c)), copy.deepcopy(P), None
        if warm_start and self.last and np.array_equal(numbers, self.numbers):
            return replace(self.last, iterations=0, solve_seconds=0.0)
        G, A = with_values(self.numbered.G, values[self.G]), with_values(self.numbered.A, values[self.A])
        b = side[: len(self.numbered.b)].copy()
        problem = Problem(c, G, side[self.h], self.numbered.cones, A, b, self.term.convex, embedded=True)
        self.repeater = self.repeater or Repeater(problem)
        result = self.repeater.solve(problem, values[self.M], settings)
        self.numbers, self.last = numbers, result and self.term.restored(result)
        return self.last


def _sizes(dims: Any) -> tuple[Any, ...]:
    return dims.zero, dims.nonneg, list(dims.soc), list(dims.psd), dims.exp, list(dims.p3d)


def _same_pattern(first: Any, second: Any) -> bool:
    alike = first.format == second.format == "csc" and first.shape == second.shape
    return alike and np.array_equal(first.indptr, second.indptr) and np.array_equal(first.indices, second.indices)


def _same_matrix(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    return _same_pattern(first, second) and np.array_equal(first.data, second.data)
