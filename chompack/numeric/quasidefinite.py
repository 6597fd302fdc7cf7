"""Sparse L D L' for symmetric quasi-definite matrices, such as the KKT matrices of interior-point methods."""

import math
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from chompack._kernels.factorization import Factorization
from chompack._kernels.plan import Plan
from chompack.arrays import Floats, Indices
from chompack.graph.classes import Classes
from chompack.graph.orderings import Ordering, ordered
from chompack.graph.pattern import Graph, inverse, node_indices, stored_entries
from chompack.numeric.storage import real_array


class Elements(NamedTuple):
    """Dense symmetric terms of K: number k lies on the distinct indices members[start[k]:start[k + 1]].

    The analysis takes time in proportion to their indices, not to their entries.
    """

    start: Indices
    members: Indices


NO_ELEMENTS = Elements(np.zeros(1, np.intp), np.zeros(0, np.intp))
NO_VALUES = np.zeros(0)
WORTH_ANALYSIS = 1e4  # flops for each stated entry, at which a factorization outlasts an analysis


class QuasiDefinite:
    """Factorizations K[p][:, p] = L D L' of matrices with one pattern, where L is unit lower triangular, D diagonal.

    A quasi-definite matrix is [[E, F'], [F, -G]] with E and G positive definite, up to a permutation. It has this
    factorization for every p, and each pivot has the sign of its block (Vanderbei, 1995), so p serves sparsity alone.

    `lower` is the lower triangle of the pattern, in CSC or COO format; diagonal entries may be missing, and repeated
    ones add up, as do the `elements`. `signs` has +1 or -1 for each index. `ordering` is as for `CliqueTree`. Only the
    analysis is done here, and it tells what a factorization would take before any memory is set aside for one.
    """

    order: int
    size: int
    """The number of entries of L, with its diagonal and the zeros of merged supernodes."""
    flops: float
    """The floating-point operations of one factorization: the sum of the squared lengths of the columns of L."""
    memory: int
    """The bytes that the first factorization allocates."""

    def __init__(
        self,
        lower: sp.csc_array | sp.coo_array,
        signs: ArrayLike,
        ordering: Ordering = "amd",
        elements: Elements = NO_ELEMENTS,
    ) -> None:
        if not sp.issparse(lower) or lower.format not in ("csc", "coo"):
            raise ValueError("the lower triangle must be a SciPy sparse matrix in CSC or COO format")
        graph = Graph.from_pattern(lower)
        row, col = stored_entries(lower)[:: -1 if lower.format == "csc" else 1]
        if np.any(row < col):
            raise ValueError("the lower triangle has entries above the diagonal")
        expected = np.asarray(signs)
        if expected.shape != (graph.order,) or not np.all((expected == 1) | (expected == -1)):
            raise ValueError(f"signs must be +1 or -1 for each of the {graph.order} indices")

        check_elements(elements, graph.order)
        row, col = np.ascontiguousarray(row, np.intp), np.ascontiguousarray(col, np.intp)
        if len(elements.members) and isinstance(ordering, str) and ordering != "natural":
            chosen = Classes(graph.order, row, col, *elements).ordered(ordering)
        else:
            chosen = ordered(graph, ordering)[1]
        self._adopt(planned(row, col, expected.astype(float), chosen, elements))

    @classmethod
    def from_entries(cls, row: Indices, col: Indices, signs: Floats, elements: Elements = NO_ELEMENTS) -> Self:
        """With the best ordering that is worth its time, for entries in either triangle. Nothing is checked."""
        ldl = cls.__new__(cls)
        if len(elements.members):
            ldl._adopt(cheapest_plan(row, col, signs, elements))
        else:
            ldl._adopt(Plan(row, col, signs))
        return ldl

    def _adopt(self, plan: Plan) -> None:
        self._plan = plan
        self.kernel = Factorization(plan)
        self.order = plan.order
        self.size = plan.size
        self.flops = plan.flops
        self.memory = self.kernel.memory

    @cached_property
    def permutation(self) -> Indices:
        """p: the user's index at each position of the elimination."""
        permutation = self._plan.permutation()
        permutation.flags.writeable = False
        return permutation

    def factor(
        self,
        values: ArrayLike,
        threshold: float = 1e-13,
        replacement: float = 1e-7,
        triangles: ArrayLike = NO_VALUES,
        extended: bool = False,
    ) -> int:
        """Factor the matrix with these values in place of `lower.data`, and return how many pivots were replaced.

        `triangles` holds the lower triangle of each element in turn, column by column.
        A pivot d with sign * d <= threshold becomes sign * replacement. Values that are not finite are not looked for,
        and reach the solutions. The first call allocates the storage, and later ones reuse it.
        If `extended`, the factorization and its solves are in double-double arithmetic, with twice the storage.
        """
        entries = np.ascontiguousarray(real_array(values, "the values"))
        if entries.shape != (self._plan.entries,):
            raise ValueError(f"the pattern has {self._plan.entries} entries, but the values have shape {entries.shape}")
        packed = np.ascontiguousarray(real_array(triangles, "the triangles"))
        if packed.shape != (self._plan.triangle_size,):
            raise ValueError(
                f"the elements have {self._plan.triangle_size} entries, but the triangles have shape {packed.shape}"
            )
        if not (0 <= threshold < math.inf and 0 < replacement < math.inf):
            raise ValueError(f"need finite threshold >= 0 and replacement > 0, not {threshold} and {replacement}")
        self.kernel.extended = extended
        return self.kernel.factor_arrays(entries, packed, threshold, replacement)

    def solve(self, b: ArrayLike) -> Floats:
        """K^-1 b by the latest factorization, for a vector or for each column of a matrix, in the user's numbering."""
        if not self.kernel.is_factored:
            raise ValueError("there is no factorization to solve with: call factor first")
        x = np.array(real_array(b, "the right-hand side"), order="F")
        if x.ndim not in (1, 2) or len(x) != self.order:
            raise ValueError(f"the right-hand side must have {self.order} rows, not shape {x.shape}")
        self.kernel.solve_rows(np.atleast_2d(x.T))
        return x

    def __repr__(self) -> str:
        return f"<QuasiDefinite: order {self.order}, {self.size} entries in L, {self.flops:.3g} flops>"


def check_elements(elements: Elements, order: int) -> None:
    start, orders = elements.start, elements.start[1:] - elements.start[:-1]
    if start[0] != 0 or start[-1] != len(node_indices(elements.members, order, "element")) or (orders < 1).any():
        raise ValueError("the starts of the elements must increase from 0 to the number of their members")


def cheapest_plan(row: Indices, col: Indices, signs: Floats, elements: Elements) -> Plan:
    """By minimum degree, or along the variables if that is worth a second analysis and takes fewer flops."""
    classes = Classes(len(signs), row, col, *elements)
    plan = planned(row, col, signs, classes.ordered("amd"), elements)
    if plan.flops < WORTH_ANALYSIS * (len(row) + len(elements.members)):
        return plan
    other = planned(row, col, signs, classes.along_variables(signs > 0), elements)
    return other if other.flops < plan.flops else plan


def planned(row: Indices, col: Indices, signs: Floats, permutation: Indices, elements: Elements) -> Plan:
    """Eliminating an element's first index joins all the others, so its column stands for the element."""
    start, members = elements
    first = permutation[np.minimum.reduceat(inverse(permutation)[members], start[:-1])]
    row = np.concatenate([row, members], dtype=np.intp)
    col = np.concatenate([col, np.repeat(first, np.diff(start))])
    return Plan(row, col, signs, permutation, np.ascontiguousarray(start, np.intp))
