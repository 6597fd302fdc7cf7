"""Between the rows of a cone and the arrays that a user knows: block-diagonal matrices, and vectors like `Result.s`."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.algebra.hermitian import Embedding
from smcp.problem import Cones, Problem


class Entries(NamedTuple):
    """Of some of the user's arrays, each flattened."""

    key: NDArray[np.integer]  # the place in its array
    array: NDArray[np.integer]
    value: Any


class Layout:
    """The user's entries at the `keys` are F times the rows of a slack, and F times `copies` of those of a multiplier.

    A Hermitian slack is the mean of its two copies, and the multiplier their sum. So each map is the other's adjoint,
    and taking an array to the rows keeps its Hermitian part.
    """

    def __init__(self, cones: Cones, entries: Entries, copies: Floats, size: int, is_square: bool = False) -> None:
        """Here the `array` of an entry is a row of the cones."""
        self.size = size
        self.is_square = is_square
        self.multiplicity = cones.multiplicity
        self.copies = copies
        self.keys, place = np.unique(entries.key, return_inverse=True)
        self.F = sparse.csr_array((entries.value, (place, entries.array)), shape=(len(self.keys), len(copies)))

    def values(self, rows: Floats, dual: bool = False) -> Any:
        """At the keys."""
        return self.F @ (self.copies * rows if dual else rows)

    def vector(self, rows: Floats, dual: bool = False) -> Any:
        whole = np.zeros(self.size, self.F.dtype)
        whole[self.keys] = self.values(rows, dual)
        return whole

    def matrix(self, rows: Floats, dual: bool = False) -> sparse.csc_array:
        return self.square(self.keys, self.values(rows, dual))

    def square(self, keys: NDArray[np.integer], values: Any) -> sparse.csc_array:
        order = math.isqrt(self.size)
        col, row = np.divmod(keys, order)
        return sparse.csc_array((values, row, np.searchsorted(col, np.arange(order + 1))), shape=(order, order))

    def columns(self, multipliers: sparse.csc_array) -> sparse.csc_array:
        """A flattened array for each column."""
        image = sparse.csc_array(self.F @ sparse.diags_array(self.copies) @ multipliers).sorted_indices()
        return sparse.csc_array((image.data, self.keys[image.indices], image.indptr), (self.size, image.shape[1]))

    def rows(self, entries: Entries, count: int, dual: bool = False) -> tuple[sparse.csc_array, Indices]:
        """A column for each of so many arrays, and the keys of the entries that have no row, or no imaginary one."""
        place = np.searchsorted(self.keys, entries.key)
        found = np.append(self.keys, -1)[place] == entries.key
        shape = len(self.keys), count
        given = sparse.csc_array((entries.value[found], (place[found], entries.array[found])), shape=shape)
        weights = (1 if dual else self.copies) / self.multiplicity
        rows = sparse.csc_array(sparse.diags_array(weights) @ (self.F.conj().T @ given).real)
        if np.iscomplexobj(entries.value):
            is_real = np.append(abs(self.F) @ (self.copies - 1) == 0, True)
            found &= ~is_real[place] | (entries.value.imag == 0)
        return rows, entries.key[~found].astype(np.intp)


class Blocks:
    """The entries of the semidefinite blocks, on both triangles, in the complex indices of the blocks together."""

    def __init__(self, problem: Problem, cones: Cones) -> None:
        self.problem = problem
        self.cones = cones
        self.embedding = embedding = Embedding.of(problem)
        self.sizes = np.array(problem.block_sizes, np.intp)  # the user's, negative for a diagonal block
        self.sizes[self.sizes > 0] = embedding.orders
        rows = cones.vector_rows + np.arange(len(cones.row))
        self.copies = np.ones(len(cones.multiplicity))
        i: Any = cones.row
        j: Any = cones.col
        value: Any = np.ones(len(rows), float if problem.hermitian is None else complex)
        if problem.hermitian:
            i, j, unit = embedding.places(cones.row, cones.col)
            value = unit * embedding.halves[i]
            self.copies[rows] = 1 / embedding.halves[i]
            # A chordal embedding may fill only some of the four real entries of a complex one.
            _, entry, counts = np.unique(i * embedding.order + j, return_inverse=True, return_counts=True)
            is_whole = (i == j) | (counts[entry] == self.copies[rows] ** 2)
            i, j, rows, value = (part[is_whole] for part in (i, j, rows, value))
        off = i != j
        self.i = np.concatenate([i, j[off]])
        self.j = np.concatenate([j, i[off]])
        self.rows = np.concatenate([rows, rows[off]])
        self.value = np.concatenate([value, value[off].conj()])

    def as_matrix(self) -> Layout:
        """As `Result.S`: the linear rows and the blocks, in the user's order."""
        is_linear = np.repeat(self.sizes < 0, abs(self.sizes))
        linear = np.flatnonzero(is_linear)
        index = np.flatnonzero(~is_linear)
        order = len(is_linear)
        key = np.concatenate([linear * (order + 1), index[self.j] * order + index[self.i]])
        rows = np.concatenate([np.arange(len(linear)), self.rows])
        entries = Entries(key, rows, np.append(np.ones(len(linear)), self.value))
        return Layout(self.cones, entries, self.copies, order**2, is_square=True)

    def as_vector(self) -> Layout:
        """As `Result.s`: each block column by column, between the second-order cones and the other families."""
        cones = self.cones
        orders = self.embedding.orders
        before = cones.rows_before_blocks
        starts = before + offsets(orders**2)
        block = np.repeat(np.arange(len(orders)), orders)[self.j]
        first = offsets(orders)[block]
        in_blocks = starts[block] + (self.j - first) * orders[block] + self.i - first

        rows = np.arange(cones.vector_rows)
        key = np.where(rows < before, rows, rows + starts[-1] - before)
        value = np.ones(len(rows))
        heads = cones.cone_start[len(cones.second_order) - self.problem.rotated : len(cones.second_order)]
        root = math.sqrt(0.5)  # a rotated cone's (u, v) is stated as (u + v, u - v) times this
        value[heads] = root
        value[heads + 1] = -root
        entries = Entries(
            np.concatenate([key, heads, heads + 1, in_blocks]),
            np.concatenate([rows, heads + 1, heads, self.rows]),
            np.concatenate([value, np.full(2 * len(heads), root), self.value]),
        )
        return Layout(cones, entries, self.copies, int(starts[-1]) + cones.vector_rows - before)
