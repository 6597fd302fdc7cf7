"""The names by which each form of a problem knows its data and its solution, and their arrays."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from chompack.caching import cached
from smcp.builders.inputs import Data, check_shape, finite, is_sparse, matrix_list, real_array
from smcp.builders.semidefinite import named_blocks
from smcp.derivatives.layouts import Blocks, Entries, Layout
from smcp.errors import InputError
from smcp.kkt.protocol import Solution
from smcp.problem import Cones, Problem

OFF_PATTERN = "the problem's pattern, or a real block, has no such entry"
COMPLETED = "only a completion has that entry; differentiate with method='symmetric' to have every entry"


class Changes(NamedTuple):
    """Of the fields of a `Problem`, with G and h on the rows of the derivative's cones."""

    c: Floats
    h: Floats
    b: Floats
    G: Any = None
    A: Any = None
    P: Any = None


class Terms:
    """It reads what a user gives. The multiplier is `partial` if some of its entries are left to a completion."""

    def __init__(self, problem: Problem, cones: Cones, partial: bool) -> None:
        self.problem = problem
        self.cones = cones
        self.partial = partial
        self.has_matrices = not (len(cones.second_order) or cones.others)  # that hold all the rows

    @cached
    def _blocks(self) -> Blocks:
        return Blocks(self.problem, self.cones)

    @cached
    def matrix(self) -> Layout:
        return self._blocks.as_matrix()

    @cached
    def vector(self) -> Layout:
        return self._blocks.as_vector()

    @cached
    def data_names(self) -> tuple[str, ...]:
        if self.problem.standard:
            return ("C", "A", "b", "c") if self.has_matrices else ("c", "A", "b")
        return ("P", "c", "G", "h", "A", "b", *(("F0", "F") if self.has_matrices else ()))

    def changes(self, given: dict[str, Data]) -> Changes:
        given = known(given, self.data_names, "data")
        return self._of_standard_form(given) if self.problem.standard else self._of_cone_program(given)

    def _of_cone_program(self, given: dict[str, Data]) -> Changes:
        n = len(self.problem.c)
        p = len(self.problem.b)
        h = np.zeros(len(self.cones.multiplicity))
        G = A = P = None
        if "h" in given:
            h += self._vector_rows(checked_vector(given["h"], "h", self.vector.size, True), "h")
        if "F0" in given:
            h -= self._matrix_rows(given["F0"], "F0")
        if "G" in given and "F" in given:
            raise InputError("G and F are the same data: give one of them")
        if "G" in given:
            G = self._column_rows(checked_matrix(given["G"], "G", (self.vector.size, n), True), "G")
        if "F" in given:
            G = -self._list_rows(given["F"], "F")
        if "A" in given:
            A = checked_matrix(given["A"], "A", (p, n))
        if "P" in given:
            P = checked_matrix(given["P"], "P", (n, n))
        return Changes(checked_vector(given.get("c"), "c", n), h, checked_vector(given.get("b"), "b", p), G, A, P)

    def _of_standard_form(self, given: dict[str, Data]) -> Changes:
        """It is stored as its dual: the free variables are the equalities, and the constraints are the variables."""
        m = len(self.problem.c)
        free = len(self.problem.b)
        b = np.zeros(free)
        h = np.zeros(len(self.cones.multiplicity))
        G = A = None
        if "C" in given:
            h += self._matrix_rows(given["C"], "C")
        if "c" in given:
            c = checked_vector(given["c"], "c", free + self.vector.size, True)
            b = c[:free].real
            h += self._vector_rows(c[free:], "c")
        if "A" in given and getattr(given["A"], "ndim", None) == 2:
            columns = checked_matrix(given["A"], "A", (m, free + self.vector.size), True).T.tocsc()
            A = columns[:free].real
            G = self._column_rows(columns[free:], "A")
        elif "A" in given:
            G = self._list_rows(given["A"], "A")
        return Changes(-checked_vector(given.get("b"), "b", m), h, b, G, A)

    def weights(self, given: dict[str, Data]) -> Solution:
        """The gradient of a loss in x, y, s and z. That in s is laid out as a multiplier, and that in z as a slack."""
        given = known(given, ("x", "y", "s", "z", "X", "S"), "solution")
        problem = self.problem
        free = len(problem.b) if problem.standard else 0
        s = np.zeros(len(self.cones.multiplicity))
        z = np.zeros(len(s))
        if problem.standard:
            x = checked_vector(given.get("y"), "y", len(problem.c))
            y = np.zeros(free)
        else:
            x = checked_vector(given.get("x"), "x", len(problem.c))
            y = checked_vector(given.get("y"), "y", len(problem.b))
        for name in given.keys() & ({"x", "s", "z"} if problem.standard else {"s", "z"}):
            flat = checked_vector(given[name], name, free + self.vector.size, True)
            if name == "x":
                y = flat[:free].real
            if name == ("x" if problem.standard else "z"):
                z += self._vector_rows(flat[free:], name, "multiplier")
            else:
                s += self._vector_rows(flat[free:], name, "slack")
        if "X" in given:
            z += self._matrix_rows(given["X"], "X", "multiplier")
        if "S" in given:
            s += self._matrix_rows(given["S"], "S", "slack")
        return Solution(x, y, s, z)

    def as_list(self, G: sparse.csc_array) -> list[sparse.csc_array]:
        """A matrix for each column of a gradient."""
        flat = self.matrix.columns(G)
        spans = map(slice, flat.indptr, flat.indptr[1:])
        return [self.matrix.square(flat.indices[span], flat.data[span]) for span in spans]

    def _vector_rows(self, flat: Any, name: str, role: str = "data") -> Floats:
        key = np.flatnonzero(flat)
        return self._rows(self.vector, Entries(key, np.zeros_like(key), flat[key]), 1, name, role).toarray()[:, 0]

    def _column_rows(self, matrix: Any, name: str) -> sparse.csc_array:
        entries = sparse.coo_array(matrix)
        return self._rows(self.vector, Entries(entries.row, entries.col, entries.data), matrix.shape[1], name, "data")

    def _matrix_rows(self, matrix: Data, name: str, role: str = "data") -> Floats:
        return self._rows(self.matrix, self._entries(matrix, name, 0), 1, name, role).toarray()[:, 0]

    def _list_rows(self, matrices: Data, name: str) -> sparse.csc_array:
        count = len(self.problem.c)
        members = matrix_list(matrices, name)
        if len(members) != count:
            raise InputError(f"{name} has length {len(members)}, but the problem has {count} such matrices")
        parts = [self._entries(member, f"{name}[{k}]", k) for k, member in enumerate(members) if member is not None]
        return self._rows(self.matrix, _joined(parts), count, name, "data")

    def _entries(self, matrix: Data, name: str, number: int) -> Entries:
        """Of a whole matrix, or of a list of its blocks."""
        order = math.isqrt(self.matrix.size)
        blocks = named_blocks(matrix, name)
        sizes = self._blocks.sizes.tolist()
        if len(blocks) == 1 and np.ndim(blocks[0][1]) != 1:
            sizes = [order]
        if len(blocks) != len(sizes):
            raise InputError(f"{name} has {len(blocks)} block(s), but the problem has {len(sizes)}")
        parts = []
        start = 0
        for (place, block), size in zip(blocks, sizes, strict=True):
            if block is not None:
                if size < 0:
                    block = sparse.diags_array(checked_vector(block, place, -size, True))
                entries = checked_matrix(block, place, (abs(size), abs(size)), True)
                key = (entries.col.astype(np.intp) + start) * order + entries.row + start
                parts.append(Entries(key, np.full(len(key), number), entries.data))
            start += abs(size)
        return _joined(parts)

    def _rows(self, layout: Layout, entries: Entries, count: int, name: str, role: str) -> sparse.csc_array:
        rows, missing = layout.rows(entries, count, dual=role == "slack")
        if refusal := len(missing) and self._refusal(role):
            key = int(missing[0])
            place = divmod(key, math.isqrt(layout.size))[::-1] if layout.is_square else key
            raise InputError(f"{name} is not zero at {place}, but {refusal}")
        return rows

    def _refusal(self, role: str) -> str:
        """Of an entry off the pattern. There the slack stays zero, as does a multiplier that needs no completion."""
        if role == "data":
            return OFF_PATTERN
        return COMPLETED if role == "multiplier" and self.partial else ""


def known(given: dict[str, Data], names: tuple[str, ...], whole: str) -> dict[str, Data]:
    for name in given.keys() - names:
        raise InputError(f"the {whole} of this problem has no part {name!r}; its parts are {', '.join(names)}")
    return {name: value for name, value in given.items() if value is not None}


def checked_vector(data: Data, name: str, size: int, or_complex: bool = False) -> Any:
    if data is None:
        return np.zeros(size)
    array = real_array(data, name, or_complex)
    array = array.toarray() if is_sparse(array) else array
    if array.shape in ((size, 1), ()):
        array = array.ravel()
    check_shape(array, name, (size,), "to match the problem")
    return finite(array.astype(np.result_type(array, float)), name)


def checked_matrix(data: Data, name: str, shape: tuple[int, int], or_complex: bool = False) -> sparse.coo_array:
    array = real_array(data, name, or_complex)
    check_shape(array, name, shape, "to match the problem")
    entries = sparse.coo_array(array.astype(np.result_type(array.dtype, float)))
    finite(entries.data, name)
    entries.eliminate_zeros()
    return entries


def _joined(parts: list[Entries]) -> Entries:
    nothing = Entries(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
    return Entries(*map(np.concatenate, zip(nothing, *parts, strict=True)))
