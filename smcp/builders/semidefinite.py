"""Semidefinite programs from lists of symmetric matrices, each whole or block by block."""

from collections.abc import Iterable

import numpy as np

from chompack.graph.pattern import is_cvxopt
from smcp.algebra.hermitian import embedded
from smcp.builders.assembly import Column, ConeRows, cone_rows, inequality_problem, joined, keyed, standard_problem
from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import (
    Data,
    check_order,
    check_shape,
    is_sparse,
    nonzeros,
    precision,
    real_array,
    square_matrix,
    vector_and_matrices,
)
from smcp.builders.symmetric import hermitian_lower_triangle, keyed_lower_triangle, lower_triangle
from smcp.errors import InputError, explains_memory
from smcp.problem import Problem


@explains_memory("give sparse matrices in place of dense ones")
def standard_form(C: Data, A: Iterable[Data], b: Data) -> Problem:
    """Minimise C.X subject to A[i].X = b[i] and X positive semidefinite.

    Each matrix is symmetric, dense or sparse, or is a list of the blocks of a block-diagonal matrix. A 1-D array
    in such a list is a diagonal block, and None in an A[i] is a block of zeros. Complex matrices are
    Hermitian, C.X is then the real part of trace(C* X), and the matrices of the result are complex.
    """
    b, A = vector_and_matrices(b, "b", A, "A")
    layout = _Layout(C, "C")
    problem = standard_problem(layout.rows(C, A, "A"), b, layout.blocks)
    return _real(layout.fidelity.marked(problem))


@explains_memory("give sparse matrices in place of dense ones")
def lmi(c: Data, F0: Data, F: Iterable[Data]) -> Problem:
    """Minimise c'x subject to sum x[i] F[i] - F0 positive semidefinite. Matrices are as in `standard_form`."""
    c, F = vector_and_matrices(c, "c", F, "F")
    layout = _Layout(F0, "F0")
    G, h, cones = layout.rows(F0, F, "F")
    G.data *= -1.0
    return _real(layout.fidelity.marked(inequality_problem(c, ConeRows(G, 0.0 - h, cones), layout.blocks)))


def _real(problem: Problem) -> Problem:
    return embedded(problem) if problem.h.dtype.kind == "c" else problem


class _Layout:
    """The block structure of the constant matrix, which all the others must share."""

    def __init__(self, constant: Data, name: str) -> None:
        self.name = name
        self.fidelity = Fidelity()
        self.reason = f"to match {name}"
        self.sizes = [_block_size(block, place) for place, block in named_blocks(constant, name)]
        self.orders = [size for size in self.sizes if size > 0]
        self.order = sum(self.orders)
        self.linear = self.order - sum(self.sizes)
        self.shape = (self.order, self.order) if self.sizes == [self.order] else None  # of a matrix of one block
        self.blocks = tuple(self.sizes) if self.linear else None
        check_order(self.order + self.linear, name)
        self.starts = []  # of a block, its first index; of a diagonal one, its first key
        index, key = 0, -self.linear
        for size in self.sizes:
            self.starts.append(index if size > 0 else key)
            index += max(size, 0)
            key += max(-size, 0)

    def rows(self, constant: Data, matrices: list[Data], name: str) -> ConeRows:
        first = self._column(constant, self.name)
        columns = [self._column(matrix, f"{name}[{i}]") for i, matrix in enumerate(matrices)]
        return cone_rows(first, columns, self.orders, self.linear)

    def _column(self, matrix: Data, name: str) -> Column:
        if type(matrix) is np.ndarray and matrix.shape == self.shape:
            return self._block(matrix, name, self.order, 0)
        blocks = named_blocks(matrix, name)
        if len(blocks) != len(self.sizes):
            raise InputError(f"{name} has {len(blocks)} block(s), but {self.name} has {len(self.sizes)}")
        parts = []
        for k, (place, block) in enumerate(blocks):
            if block is not None:
                parts.append(self._block(block, place, self.sizes[k], self.starts[k]))
        return joined(parts)

    def _block(self, block: Data, name: str, size: int, start: int) -> Column:
        array = real_array(block, name, or_complex=True)
        check_shape(array, name, (size, size) if size > 0 else (-size,), self.reason)
        is_complex = array.dtype.kind == "c"
        if size > 0 and not (is_complex or is_sparse(array)):
            return keyed_lower_triangle(array, name, self.order, start, self.fidelity)
        if size > 0:
            triangle = hermitian_lower_triangle if is_complex else lower_triangle
            return keyed(triangle(array, name, self.fidelity), self.order, start)
        if is_complex and abs(array.imag).max() > 1000 * precision(array.real) * abs(array).max():
            raise InputError(f"{name} is a diagonal block, so it must be real")
        entries = nonzeros(array.real.reshape((-size, 1)), name)
        return Column(entries.row + start, entries.value)


def _block_size(block: Data, name: str) -> int:
    """The order of a block, negative for a diagonal one."""
    array = real_array(block, name, or_complex=True)
    size = -array.shape[0] if array.ndim == 1 else square_matrix(array, name, True).shape[0]
    if size == 0:
        raise InputError(f"{name} is empty")
    return size


def named_blocks(matrix: Data, name: str) -> list[tuple[str, Data]]:
    if isinstance(matrix, (list, tuple)) and any(_is_block(member) for member in matrix):
        return [(f"{name}[{k}]", block) for k, block in enumerate(matrix)]
    return [(name, square_matrix(matrix, name, or_complex=True))]


def _is_block(member: object) -> bool:
    """Whether a member of a list is a block. A plain list of numbers is one row of a matrix."""
    if isinstance(member, list | tuple):
        return len(member) > 0 and isinstance(member[0], list | tuple | np.ndarray)
    return member is None or is_sparse(member) or is_cvxopt(member) or getattr(member, "ndim", 0) > 0
