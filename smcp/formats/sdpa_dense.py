"""SDPA's dense matrices: every block in full by rows, a diagonal block as its diagonal."""

from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices, offsets
from smcp.formats.entries import Entries
from smcp.formats.layout import Layout
from smcp.formats.notices import warn
from smcp.formats.sizes import check_memory
from smcp.formats.text import Text, comma_hint, word_fault
from smcp.runtime import limits

# Mirror entries agree if they differ by no more than rounding: either of these shares.
OF_THE_ENTRY = 2.0**-22  # two units in the last place of single precision
OF_THE_BLOCK = 1e-13  # of its largest entry, for what cancellation leaves of a zero
BYTES_PER_ENTRY = 100  # while its place is found and it is compared with its mirror


class _Places(NamedTuple):
    """Where numbers of the list belong, all from zero."""

    matrix: Indices
    block: Indices
    i: Indices
    j: Indices


def numbers_per_matrix(layout: Layout) -> int:
    return int(_block_offsets(layout)[-1])


def read_dense_entries(text: Text, start: int, layout: Layout, matrices: range, whole: int | None = None) -> Entries:
    """The nonzeros of all that follows `start`, and the zeros too of the matrix numbered `whole`.

    A block is symmetric up to rounding, and then its upper triangle counts as in SDPA, or it has only one triangle.
    """
    values = _read_values(text, start, numbers_per_matrix(layout) * len(matrices))
    stored = _stored(values, matrices, whole)
    matrix, block, i, j = places = _locate(stored, layout)
    value, mirror = values[stored], stored + (j - i) * (layout.sizes[block] - 1)

    bounds = np.flatnonzero(np.diff(matrix * len(layout.sizes) + block, prepend=-1, append=-1))

    def largest_in_block(each: np.ndarray) -> np.ndarray:
        return np.repeat(np.maximum.reduceat(each, bounds[:-1]), np.diff(bounds))

    has_upper, has_lower = (largest_in_block(side & (value != 0)) for side in (i < j, i > j))
    rounding = np.maximum(OF_THE_ENTRY * abs(value), OF_THE_BLOCK * largest_in_block(abs(value)))
    differs = abs(value / 2 - values[mirror] / 2) > rounding / 2
    for k in np.flatnonzero(differs & has_upper & has_lower)[:1]:
        _, position = text.numbers(start, int(max(stored[k], mirror[k])) + 1)
        raise text.error(
            position,
            f"block {block[k] + 1} of matrix {matrices[matrix[k]]} is not symmetric: entry ({i[k] + 1}, {j[k] + 1}) is "
            f"{value[k]} and entry ({j[k] + 1}, {i[k] + 1}) is {values[mirror[k]]}",
        )
    for k in np.flatnonzero(differs & ~has_upper)[:1]:
        warn(
            f"block {block[k] + 1} of matrix {matrices[matrix[k]]} has only its lower triangle; it is read as "
            "symmetric, though SDPA itself would read only its diagonal"
        )
    kept = np.where(has_upper, i <= j, i >= j)
    return _entries(_Places._make(index[kept] for index in places), value[kept], layout, matrices[0])


def upper_entries(values: Floats, layout: Layout, matrices: range, whole: int) -> Entries:
    """The same from numbers already read, with no look at the lower triangles."""
    stored = _stored(values, matrices, whole)
    places = _locate(stored, layout)
    upper = places.i <= places.j
    return _entries(_Places._make(index[upper] for index in places), values[stored[upper]], layout, matrices[0])


def _stored(values: Floats, matrices: range, whole: int | None) -> Indices:
    chosen = values != 0
    if whole is not None:
        chosen.reshape(len(matrices), len(values) // len(matrices))[matrices.index(whole)] = True
    count = int(chosen.sum())
    limits.check_limit("the number of entries", count, limits.MAX_ENTRIES)
    check_memory(f"{count:,} entries", BYTES_PER_ENTRY * count)
    return np.flatnonzero(chosen)


def _block_offsets(layout: Layout) -> Indices:
    return offsets(np.where(layout.sizes < 0, -layout.sizes, layout.sizes**2))


def _locate(index: Indices, layout: Layout) -> _Places:
    block_offsets = _block_offsets(layout)
    matrix, offset = np.divmod(index, block_offsets[-1])
    block = np.searchsorted(block_offsets, offset, side="right") - 1
    size = layout.sizes[block]
    i, j = np.divmod(offset - block_offsets[block], abs(size))
    return _Places(matrix, block, np.where(size < 0, j, i), j)


def _entries(places: _Places, values: Floats, layout: Layout, first: int) -> Entries:
    matrix, block, i, j = places
    keys = first + matrix, layout.starts[block] + np.maximum(i, j), layout.starts[block] + np.minimum(i, j)
    number, row, col = (key.astype(np.int32) for key in keys)
    return Entries(number, row, col, values, np.zeros_like(row))


def _read_values(text: Text, start: int, count: int) -> Floats:
    values, stop = text.numbers(start, count + 1)
    if len(values) > count:
        hint = comma_hint(text.content[start:stop])
        raise text.error(stop, f"the dense matrices should hold {count:,} numbers, but there are more{hint}")
    if word := text.word_at(stop):
        raise text.error(stop, word_fault(word, "a number"))
    if len(values) < count:
        raise text.error(stop, f"the file is cut short after {len(values):,} of the dense matrices' {count:,} numbers")
    return values
