"""The body of a dense SDPA file: every block of every matrix in full, a diagonal block as its diagonal."""

import numpy as np

from chompack.arrays import Floats, offsets
from smcp import limits
from smcp.formats.entries import Entries
from smcp.formats.sdpa_header import Header
from smcp.formats.text import Text, comma_hint, word_fault


def read_dense_entries(text: Text, header: Header) -> Entries:
    """The nonzeros in the lower triangles. Blocks must be symmetric."""
    layout = header.layout
    block_offsets = offsets(np.where(layout.sizes < 0, -layout.sizes, layout.sizes**2))
    per_matrix = int(block_offsets[-1])
    values = _read_values(text, header.end, per_matrix * len(header.matrices))

    nonzero = np.flatnonzero(values)
    limits.check_limit("the number of entries", len(nonzero), limits.MAX_ENTRIES)
    matrix, offset = np.divmod(nonzero, per_matrix)
    block = np.searchsorted(block_offsets, offset, side="right") - 1
    size = layout.sizes[block]
    i, j = np.divmod(offset - block_offsets[block], abs(size))
    i = np.where(size < 0, j, i)

    mirror = nonzero + (j - i) * (size - 1)
    for k in np.flatnonzero(values[nonzero] != values[mirror])[:1]:
        _, position = text.numbers(header.end, int(max(nonzero[k], mirror[k])) + 1)
        raise text.error(
            position,
            f"block {block[k] + 1} of matrix {matrix[k]} is not symmetric: entry ({i[k] + 1}, {j[k] + 1}) is "
            f"{values[nonzero[k]]} and entry ({j[k] + 1}, {i[k] + 1}) is {values[mirror[k]]}",
        )
    start, upper = layout.starts[block], i <= j
    number, row, col = (index[upper].astype(np.int32) for index in (matrix, start + j, start + i))
    return Entries(number, row, col, values[nonzero[upper]], np.zeros_like(row))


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
