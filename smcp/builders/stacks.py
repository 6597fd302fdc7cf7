"""Many sparse symmetric matrices at once, with no step of Python for each."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Indices, Mask, offsets
from smcp.builders.assembly import Column
from smcp.builders.fidelity import Fidelity
from smcp.builders.inputs import Array
from smcp.errors import InputError

EPS = float(np.finfo(np.float64).eps)


class Stack(NamedTuple):
    """The stored entries of so many square matrices, in any order. Duplicates add up."""

    matrices: int
    owner: Indices  # the number of each entry's matrix
    row: Indices
    col: Indices
    value: NDArray[Any]

    @classmethod
    def of_rows(cls, matrix: Array, order: int) -> "Stack":
        """Each row of a matrix in coordinate format holds one, row after row."""
        row, col = np.divmod(matrix.col.astype(np.intp), order)
        return cls(matrix.shape[0], matrix.row.astype(np.intp), row, col, matrix.data)

    @classmethod
    def of_list(cls, matrices: Sequence[Array]) -> "Stack":
        """They are in coordinate format."""
        owner = np.repeat(np.arange(len(matrices)), [len(matrix.data) for matrix in matrices])
        row = np.concatenate([matrix.row for matrix in matrices], dtype=np.intp)
        col = np.concatenate([matrix.col for matrix in matrices], dtype=np.intp)
        return cls(len(matrices), owner, row, col, np.concatenate([matrix.data for matrix in matrices]))

    def subset(self, kept: Mask | Indices) -> "Stack":
        return Stack(self.matrices, self.owner[kept], self.row[kept], self.col[kept], self.value[kept])

    def is_within(self, order: int) -> bool:
        """Whether the entries are all inside matrices of this order, as those of an undamaged matrix are."""
        if not len(self.owner) == len(self.row) == len(self.col) == len(self.value):
            return False
        limits = (self.owner, self.matrices), (self.row, order), (self.col, order)
        return all(((index >= 0) & (index < limit)).all() for index, limit in limits)


def check_blocks(stack: Stack, sizes: Sequence[int], name: str, model: str) -> None:
    """Every nonzero must lie in a block. A negative size is that of a diagonal block."""
    block = _block_of_index(sizes)
    is_square = np.array(sizes)[block] > 0
    inside = (stack.row == stack.col) | ((block[stack.row] == block[stack.col]) & is_square[stack.row])
    for k in np.flatnonzero(~inside & (stack.value != 0))[:1]:
        place = f"({stack.row[k]}, {stack.col[k]})"
        raise InputError(f"{name}[{stack.owner[k]}] has an entry at {place}, which is outside the blocks of {model}")


@np.errstate(invalid="ignore", over="ignore")
def keyed_columns(
    stack: Stack,
    sizes: Sequence[int],
    starts: Sequence[int],
    check: Callable[[int, int, Stack], object],
    fidelity: Fidelity,
) -> tuple[Column, Indices]:
    """The `keyed` lower triangles, end to end, and where each begins. Mirror entries are averaged.

    `starts` has each block's first index among the semidefinite ones, or a diagonal block's first key. A block that is
    not plainly finite and Hermitian goes to `check`, with its matrix's number, its own, and its entries.
    """
    stack = stack.subset(stack.value != 0)
    block = _block_of_index(sizes)[stack.row]
    corner = offsets(abs(np.array(sizes, np.intp)))[block]
    stack = stack._replace(row=stack.row - corner, col=stack.col - corner)
    start = np.array(starts, np.intp)[block]
    order = sum(size for size in sizes if size > 0)
    row = start + np.maximum(stack.row, stack.col)
    col = start + np.minimum(stack.row, stack.col)
    key = np.where(start < 0, row, col * order + row)

    rising = np.lexsort((key, stack.owner))
    stack = stack.subset(rising)
    key = key[rising]
    block = block[rising]
    pairs = _first_of_runs(stack.owner, key)
    value = stack.value.astype(complex if stack.value.dtype.kind == "c" else float)
    below = np.add.reduceat(np.where(stack.row >= stack.col, value, 0), pairs)
    above = np.add.reduceat(np.where(stack.row <= stack.col, value, 0), pairs).conj()

    owner = stack.owner[pairs]
    block = block[pairs]
    groups = _first_of_runs(owner, block)
    lengths = np.diff(groups, append=len(pairs))
    largest = np.maximum.reduceat(abs(below), groups).repeat(lengths)
    is_plain = abs(below - above) <= 100 * EPS * largest
    is_plain &= np.isfinite(below)
    bounds = np.append(pairs[groups], len(key))
    for group in np.flatnonzero(~np.logical_and.reduceat(is_plain, groups)):
        entries = stack.subset(np.arange(bounds[group], bounds[group + 1]))
        check(int(owner[groups[group]]), int(block[groups[group]]), entries)

    mean = below + (above - below) / 2
    if not np.array_equal(below, above):
        fidelity.rounds(value)
    if mean.dtype.kind == "c":
        is_real = np.logical_and.reduceat(abs(mean.imag) <= EPS * largest, groups)
        if mean.imag[is_real.repeat(lengths)].any():
            fidelity.altered = "the imaginary part of a matrix was dropped as rounding noise; give its real part"
        mean.imag[is_real.repeat(lengths)] = 0
    kept = mean != 0
    return Column(key[pairs][kept], mean[kept]), np.searchsorted(owner[kept], np.arange(stack.matrices + 1))


def _block_of_index(sizes: Sequence[int]) -> Indices:
    return np.repeat(np.arange(len(sizes)), np.abs(sizes))


def _first_of_runs(major: Indices, minor: Indices) -> Indices:
    """The places where the pair of values changes."""
    is_first = np.ones(len(major), bool)
    is_first[1:] = (major[1:] != major[:-1]) | (minor[1:] != minor[:-1])
    return np.flatnonzero(is_first)
