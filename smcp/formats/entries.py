"""Lists of matrix entries, and their assembly into a problem's rows in linear time."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.errors import InputError
from smcp.formats._kernels.entry_sort import distinct_places, is_strictly_sorted, key_starts, stable_order
from smcp.formats.layout import Layout
from smcp.formats.notices import warn_of_repeats
from smcp.problem import Cones, Problem

Keys = NDArray[np.int32]


class Entries(NamedTuple):
    """Entries of numbered matrices, in the lower triangle of a `Layout`, and the lines that gave them."""

    matrix: Keys
    row: Keys
    col: Keys
    value: Floats
    line: Keys

    @classmethod
    def empty(cls, count: int, kind: type = float) -> "Entries":
        matrix, row, col, line = (np.empty(count, np.int32) for _ in range(4))
        return cls(matrix, row, col, np.empty(count, kind), line)

    def head(self, count: int) -> "Entries":
        return Entries._make(field[:count] for field in self)

    def keep(self, chosen: Keys | Indices) -> "Entries":
        """Move the chosen entries to the front and return them. In place, since the list may fill the memory."""
        for field in self:
            field[: len(chosen)] = field[chosen]
        return self.head(len(chosen))


def sort_entries(entries: Entries, layout: Layout) -> Entries:
    """Sort in place by matrix, column and row. A repeated entry must have the same value, and counts once."""
    if is_strictly_sorted(entries.matrix, entries.col, entries.row):
        return entries
    order = stable_order(entries.row, layout.order)
    order = stable_order(entries.col, layout.order, order)
    order = stable_order(entries.matrix, int(entries.matrix.max()) + 1, order)
    matrix, row, col, value, _ = entries = entries.keep(order)
    repeats = (row[1:] == row[:-1]) & (col[1:] == col[:-1]) & (matrix[1:] == matrix[:-1])
    if not repeats.any():
        return entries
    conflicts = np.flatnonzero(repeats & (value[1:] != value[:-1]))
    if len(conflicts):
        raise _conflict(entries, int(conflicts[entries.line[conflicts + 1].argmin()]), layout)
    lines = entries.line[1:][repeats & (value[1:] != 0)]
    if len(lines):
        warn_of_repeats(int(lines.min()), len(lines))
    return entries.keep(np.flatnonzero(np.r_[True, ~repeats]))


def _conflict(entries: Entries, k: int, layout: Layout) -> InputError:
    block, i, j = (index[0] + 1 for index in layout.locate(np.array([entries.row[k]]), np.array([entries.col[k]])))
    return InputError(
        f"line {entries.line[k + 1]}: entry ({i}, {j}) of block {block} in matrix {entries.matrix[k]} is given twice "
        f"with different values: {entries.value[k + 1]} here and {entries.value[k]} on line {entries.line[k]}"
    )


def aggregate_pattern(row: Keys, col: Keys, order: int) -> tuple[Keys, Keys, Keys]:
    """The entries' places and the whole diagonal, sorted by column and row; and each entry's position among them."""
    rows, cols, place = distinct_places(row, col, order)
    if is_strictly_sorted(cols, cols, rows):
        return rows, cols, place
    by_place = stable_order(cols, order, stable_order(rows, order))
    position = np.empty_like(by_place)
    position[by_place] = np.arange(len(by_place), dtype=np.int32)
    return rows[by_place], cols, position[place]


def assemble(c: Floats, layout: Layout, entries: Entries) -> Problem:
    """The problem min c'x s.t. sum x_i F_i - F_0 >= 0, given the sorted entries of the F_i, which it consumes."""
    if not entries.value.all():
        entries = entries.keep(np.flatnonzero(entries.value))
    rows, cols, position = aggregate_pattern(entries.row, entries.col, layout.order)
    starts = key_starts(entries.matrix, len(c) + 1)
    constant = starts[1]
    value = np.negative(entries.value, out=entries.value)
    h = np.zeros(len(rows), value.dtype)
    h[position[:constant]] = value[:constant]
    G = sparse.csc_array((value[constant:], position[constant:], starts[1:] - constant), shape=(len(rows), len(c)))
    linear = layout.linear
    row, col = (np.subtract(index[linear:], linear, dtype=np.intp) for index in (rows, cols))
    cones = Cones(linear, semidefinite=layout.sizes[layout.sizes > 0], row=row, col=col)
    return Problem(c, G, h, cones, sparse.csc_array((0, len(c))), np.zeros(0), blocks=tuple(layout.sizes.tolist()))
