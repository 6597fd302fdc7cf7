"""CVXPY's data as a `Problem`: the first time, and again when only the numbers have changed."""

import copy
import math
from itertools import starmap
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Indices, dot
from smcp.algebra.filling import whole
from smcp.algebra.triangles import with_values
from smcp.builders.bounds import InfiniteBounds
from smcp.builders.inputs import canonical, finite, vector
from smcp.builders.quadratic import QuadraticTerm, quadratic_term
from smcp.driver.solver import Solver
from smcp.presolve._kernels.stacks import stacked
from smcp.problem import Cones, Family, Problem


def linear_part(data: dict[str, Any]) -> tuple[Problem, InfiniteBounds]:
    """The problem on whole triangles, without P. CVXPY's first rows are the equalities."""
    dims, c = data["dims"], finite(np.array(data["c"], float), "the objective")
    cones = whole_cones(dims)
    matrix = canonical(sparse.csc_array(data["A"], dtype=float), "a constraint")
    b, h = np.split(np.array(data["b"], float), [dims.zero])
    for values in (b, h[dims.nonneg :]):
        finite(values, "a constraint")
    is_equality = np.arange(matrix.shape[0]) < dims.zero
    A = stacked([matrix], rows=is_equality)
    G = stacked([matrix], rows=~is_equality)
    if cones.others and cones.order:
        rows = cvxpy_rows(cones)
        G = G[rows].sorted_indices()
        h = h[rows]
    bounds = InfiniteBounds(h)
    return Problem(c, G, vector(bounds.h, "a constraint"), cones, A, b), bounds


def whole_cones(dims: Any) -> Cones:
    kinds = {"ep": (dims.exp, None), "p": (len(dims.p3d), np.array(dims.p3d, float))}
    others = tuple(Family(kind, np.full(count, 3), exponents) for kind, (count, exponents) in kinds.items() if count)
    return whole(Cones(dims.nonneg, np.array(dims.soc, np.intp), np.array(dims.psd, np.intp), others=others))


def cvxpy_rows(cones: Cones) -> Indices:
    """CVXPY's number for each row. Its blocks come before the exponential and power cones."""
    first, entries = cones.rows_before_blocks, len(cones.row)
    return np.r_[:first, first + entries : cones.vector_rows + entries, first : first + entries]


class Places:
    """Where each number of CVXPY's matrix and right side goes, for as long as the pattern stays."""

    def __init__(self, data: dict[str, Any]) -> None:
        matrix = self.matrix = data["A"].copy()
        self.stored = matrix.data != 0
        self.dims = _sizes(data["dims"])
        numbers = with_values(matrix, np.where(self.stored, np.arange(1.0, matrix.nnz + 1), 0))
        self.numbered = linear_part(data | {"A": numbers, "b": np.arange(1.0, len(data["b"]) + 1)})[0]
        self.G = self.numbered.G.data.astype(np.intp) - 1
        self.A = self.numbered.A.data.astype(np.intp) - 1
        self.h = self.numbered.h.astype(np.intp) - 1

    def fits(self, data: dict[str, Any]) -> bool:
        matrix = data["A"]
        same = _same_pattern(matrix, self.matrix) and self.dims == _sizes(data["dims"])
        return same and _same(matrix.data != 0, self.stored)

    def linear_part(self, data: dict[str, Any]) -> tuple[Problem, InfiniteBounds]:
        c = np.array(data["c"], float)
        side = np.asarray(data["b"], float)
        values = data["A"].data
        if not math.isfinite(dot(c, c) + dot(side, side) + dot(values, values)):
            return linear_part(data)
        G = with_values(self.numbered.G, values[self.G])
        A = with_values(self.numbered.A, values[self.A])
        h = side[self.h]
        return Problem(c, G, h, self.numbered.cones, A, side[: A.shape[0]].copy()), InfiniteBounds(h)


class Model:
    """What is kept of a model from one solve to the next."""

    def __init__(self) -> None:
        self.solver = Solver()
        self.is_new = True
        self.places: Places | None = None
        self.P: Any = None
        self.term: QuadraticTerm | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the model starts afresh."""
        return Model, ()

    def linear_part(self, data: dict[str, Any]) -> tuple[Problem, InfiniteBounds]:
        """The places are worth finding from the second solve on."""
        if self.places is None or not self.places.fits(data):
            can_place = not self.is_new and data["A"].format == "csc" and data["A"].has_canonical_format
            self.places = Places(data) if can_place and data["A"].dtype == float else None
        self.is_new = False
        return linear_part(data) if self.places is None else self.places.linear_part(data)

    def quadratic_term(self, P: Any, variables: int) -> QuadraticTerm:
        if self.term is None or len(self.term.shift) != variables or not _same_matrix(P, self.P):
            self.term = quadratic_term(P, variables)
            self.P = copy.deepcopy(P)
        return self.term


def has_same_numbers(first: Problem, second: Problem) -> bool:
    vectors = zip((first.c, first.h, first.b), (second.c, second.h, second.b), strict=True)
    matrices = zip((first.G, first.A, first.P), (second.G, second.A, second.P), strict=True)
    return all(starmap(_same, vectors)) and all(starmap(_same_matrix, matrices))


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    return first.tobytes() == second.tobytes()


def _sizes(dims: Any) -> tuple[Any, ...]:
    return dims.zero, dims.nonneg, list(dims.soc), list(dims.psd), dims.exp, list(dims.p3d)


def _same_pattern(first: Any, second: Any) -> bool:
    alike = first.format == second.format == "csc" and first.shape == second.shape
    return alike and _same(first.indptr, second.indptr) and _same(first.indices, second.indices)


def _same_matrix(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    return _same_pattern(first, second) and _same(first.data, second.data)
