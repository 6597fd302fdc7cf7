"""Standard-form problems whose matrices are all block arrows."""

from collections.abc import Iterable, Sequence

import numpy as np

from smcp.builders.assembly import Column, cone_rows, joined, keyed, standard_problem
from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import (
    Array,
    Data,
    Entries,
    check_order,
    check_shape,
    matrix_list,
    nonzeros,
    real_array,
    real_matrix,
    square_matrix,
    vector_and_matrices,
)
from smcp.builders.symmetric import lower_triangle, stacked_lower_triangle
from smcp.errors import InputError, explains_memory
from smcp.problem import Problem


@explains_memory("state smaller blocks or fewer constraints")
def block_arrow(C: Sequence[Data], A: Iterable[Sequence[Data]], b: Data) -> Problem:
    """Minimise C.X subject to A[i].X = b[i] and X positive semidefinite, for matrices [D B'; B E].

    Each matrix is a triple (blocks, B, E). The blocks make the block-diagonal D: a list of symmetric matrices, or
    an array of shape (count, order, order). The corner E is symmetric, and the border B has a row for each of E's
    rows and a column for each of D's columns.
    """
    b, A = vector_and_matrices(b, "b", A, "A")
    first = _Arrow(C, "C")
    if first.order == 0:
        raise InputError("C is empty")
    fidelity = Fidelity()
    constant = first.column(fidelity)
    columns = [_Arrow(matrix, f"A[{i}]").matching(first).column(fidelity) for i, matrix in enumerate(A)]
    return fidelity.marked(standard_problem(cone_rows(constant, columns, [first.order]), b))


class _Arrow:
    """One matrix, with its shapes checked."""

    def __init__(self, parts: Sequence[Data], name: str) -> None:
        if not isinstance(parts, list | tuple) or len(parts) != 3:
            raise InputError(f"{name} must be a triple (diagonal blocks, border, corner)")
        self.name = name
        self.blocks, self.orders = _diagonal_blocks(parts[0], f"{name}'s blocks")
        self.border = real_matrix(parts[1], f"{name}'s border")
        self.corner = square_matrix(parts[2], f"{name}'s corner")
        self.shaft = sum(self.orders)
        self.order = self.shaft + self.corner.shape[0]
        check_order(self.order, name)
        reason = f"to lie below {name}'s blocks and beside {name}'s corner"
        check_shape(self.border, f"{name}'s border", (self.corner.shape[0], self.shaft), reason)

    def matching(self, other: "_Arrow") -> "_Arrow":
        if self.orders != other.orders:
            raise InputError(f"{self.name}'s blocks must have the number and orders of {other.name}'s")
        check_shape(self.corner, f"{self.name}'s corner", other.corner.shape, f"to match {other.name}")
        return self

    def column(self, fidelity: Fidelity) -> Column:
        row, col, value = nonzeros(self.border, f"{self.name}'s border")
        border = keyed(Entries(row + self.shaft, col, value), self.order)
        corner = keyed(lower_triangle(self.corner, f"{self.name}'s corner", fidelity), self.order, self.shaft)
        return joined([*self._diagonal(fidelity), border, corner])

    def _diagonal(self, fidelity: Fidelity) -> list[Column]:
        name = f"{self.name}'s blocks"
        if isinstance(self.blocks, np.ndarray):
            return [keyed(stacked_lower_triangle(self.blocks, name, fidelity), self.order)]
        starts = np.cumsum([0, *self.orders])
        return [
            keyed(lower_triangle(block, f"{name}[{k}]", fidelity), self.order, starts[k])
            for k, block in enumerate(self.blocks)
        ]


def _diagonal_blocks(data: Data, name: str) -> tuple[Array | list[Array], list[int]]:
    """The blocks, as one 3-D array where they are dense and alike, and their orders."""
    if isinstance(data, np.ndarray) and data.ndim == 3 and data.shape[1] == data.shape[2]:
        return real_array(data, name), [data.shape[1]] * len(data)
    blocks = [square_matrix(block, f"{name}[{k}]") for k, block in enumerate(matrix_list(data, name))]
    kinds = {(type(block), block.shape, block.dtype) for block in blocks}
    alike = len(kinds) == 1 and isinstance(blocks[0], np.ndarray)
    return np.array(blocks) if alike else blocks, [block.shape[0] for block in blocks]
