"""Semidefinite programs from lists of symmetric matrices, each whole or block by block, or from one sparse array."""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from chompack.graph.pattern import is_cvxopt
from smcp.algebra.hermitian import embedded
from smcp.builders.assembly import (
    Column,
    ConeRows,
    cone_rows,
    inequality_problem,
    joined,
    keyed,
    stacked_cone_rows,
    standard_problem,
)
from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import (
    Array,
    Data,
    check_order,
    check_shape,
    finite,
    is_sparse,
    nonzeros,
    precision,
    real_array,
    square_matrix,
    vector,
    vector_and_matrices,
)
from smcp.builders.stacks import Stack, check_blocks, keyed_columns
from smcp.builders.symmetric import hermitian_lower_triangle, keyed_lower_triangle, lower_triangle
from smcp.errors import InputError, explains_memory
from smcp.problem import Problem

FEW_ENTRIES = 1000  # in a sparse matrix. With more, the calls for each matrix cost less than one sort of all


@explains_memory("give sparse matrices in place of dense ones")
def standard_form(C: Data, A: Iterable[Data] | Data, b: Data) -> Problem:
    """Minimise C.X subject to A[i].X = b[i] and X positive semidefinite.

    Each matrix is symmetric, dense or sparse, or is a list of the blocks of a block-diagonal matrix. A 1-D array
    in such a list is a diagonal block, and None in an A[i] is a block of zeros. Complex matrices are
    Hermitian, C.X is then the real part of trace(C* X), and the matrices of the result are complex.

    A may also be one sparse array of shape (len(b), n * n), where n is the order of C with all its blocks. Its row k
    is A[k], flattened row after row.
    """
    b, A = _vector_and_matrices(b, "b", A, "A")
    layout = _Layout(C, "C")
    problem = standard_problem(layout.rows(C, A, "A", len(b)), b, layout.blocks)
    return _real(layout.fidelity.marked(problem))


@explains_memory("give sparse matrices in place of dense ones")
def lmi(c: Data, F0: Data, F: Iterable[Data] | Data) -> Problem:
    """Minimise c'x subject to sum x[i] F[i] - F0 positive semidefinite. Matrices are as in `standard_form`."""
    c, F = _vector_and_matrices(c, "c", F, "F")
    layout = _Layout(F0, "F0")
    G, h, cones = layout.rows(F0, F, "F", len(c))
    G.data *= -1.0
    return _real(layout.fidelity.marked(inequality_problem(c, ConeRows(G, 0.0 - h, cones), layout.blocks)))


def _vector_and_matrices(numbers: Data, name: str, matrices: Data, list_name: str) -> tuple[Floats, list[Data] | Array]:
    """A vector, and a list of matrices or a sparse array with a row for each."""
    array = real_array(matrices, list_name, or_complex=True) if _is_one_array(matrices) else None
    if not is_sparse(array):
        return vector_and_matrices(numbers, name, matrices, list_name)
    return vector(numbers, name), array


def _is_one_array(matrices: Data) -> bool:
    return is_cvxopt(matrices) or (is_sparse(matrices) and matrices.ndim == 2)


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

    def rows(self, constant: Data, matrices: list[Data] | Array, name: str, count: int) -> ConeRows:
        first = self._column(constant, self.name)
        if not isinstance(matrices, list):
            stack = self._stack_of_rows(matrices, name, count)
            return self._stacked(first, stack, lambda i, k, entries: self._check_block(entries, f"{name}[{i}]", k))
        if (listed := self._stack_of_list(matrices, name)) is not None:
            return self._stacked(first, listed, lambda i, k, entries: self._column(matrices[i], f"{name}[{i}]"))
        columns = [self._column(matrix, f"{name}[{i}]") for i, matrix in enumerate(matrices)]
        return cone_rows(first, columns, self.orders, self.linear)

    def _stacked(self, first: Column, stack: Stack, check: Callable[[int, int, Stack], object]) -> ConeRows:
        columns, starts = keyed_columns(stack, self.sizes, self.starts, check, self.fidelity)
        return stacked_cone_rows(first, columns, starts, self.orders, self.linear)

    def _stack_of_rows(self, array: Array, name: str, count: int) -> Stack:
        order = self.order + self.linear
        if array.shape != (count, order * order):
            raise InputError(
                f"{name} must be a list of matrices, or a sparse array of shape {(count, order * order)} with one in "
                f"each row, but has shape {array.shape}; put a single one in a list"
            )
        stack = Stack.of_rows(array, order)
        if not stack.is_within(order):
            raise InputError(f"{name} is a damaged sparse matrix: its indices do not fit its shape and its entries")
        check_blocks(stack, self.sizes, name, self.name)
        return stack

    def _stack_of_list(self, matrices: list[Data], name: str) -> Stack | None:
        """None unless they are all sparse, of one block, and have few entries."""
        if not matrices or not all(is_sparse(matrix) and matrix.shape == self.shape for matrix in matrices):
            return None
        arrays = [real_array(matrix, f"{name}[{i}]", or_complex=True) for i, matrix in enumerate(matrices)]
        if sum(len(array.data) for array in arrays) > FEW_ENTRIES * len(arrays):
            return None
        stack = Stack.of_list(arrays)
        return stack if stack.is_within(self.order) else None

    def _check_block(self, entries: Stack, name: str, k: int) -> None:
        """Block k of a matrix, by the rules of a list."""
        size = self.sizes[k]
        block: Array = sparse.coo_array((entries.value, (entries.row, entries.col)), (abs(size), abs(size)))
        place = name if len(self.sizes) == 1 else f"{name}[{k}]"
        if size < 0:
            block = finite(block.diagonal(), place)
        self._block(block, place, size, self.starts[k])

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
