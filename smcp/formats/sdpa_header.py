"""The header that sparse and dense SDPA files share: two counts, the block sizes and the objective."""

from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.formats.layout import Layout
from smcp.formats.sizes import check_memory
from smcp.formats.text import Text, comma_hint, count_words, entry_fault, number, quoted, word_fault, words_of
from smcp.runtime import limits

BYTES_PER_BLOCK = 100  # in a `Layout`, while it is made


class Header(NamedTuple):
    c: Floats
    layout: Layout
    end: int  # the position where the matrices start

    @property
    def matrices(self) -> range:
        return range(len(self.c) + 1)


def read_header(text: Text) -> Header:
    if next(text.data_lines(0), None) is None:
        raise text.error(len(text.content), "the file is empty, or holds only comments")
    m, position = _read_count(text, 0, "the number of constraint matrices", limits.MAX_CONSTRAINTS)
    blocks, sizes_start = _read_count(text, position, "the number of blocks", limits.MAX_ORDER)
    with text.blaming(sizes_start):
        check_memory(f"{blocks:,} blocks", BYTES_PER_BLOCK * min(blocks, len(text.content)))
    sizes, sizes_end = _read_list(text, sizes_start, blocks, "block sizes", typed=True)
    layout = _checked_layout(text, sizes_start, sizes)
    sizes_wrap = _spans_lines(text, sizes_start, sizes_end)
    try:
        c, end = _read_list(text, sizes_end, m, "objective entries")
    except InputError as error:
        if not sizes_wrap:
            raise
        raise _miscount(text, sizes_start, blocks, "block sizes") from error
    header = Header(c, layout, end)
    if m and _may_end_with_entry(text, header):
        if _spans_lines(text, sizes_end, end):
            raise _miscount(text, sizes_end, m, "objective entries")
        if sizes_wrap:
            raise _miscount(text, sizes_start, blocks, "block sizes")
    return header


def _has_more_numbers(text: Text, position: int) -> bool:
    """Whether a number follows on this line. Anything else there is a label."""
    words = words_of(text.rest_of_line(position))
    return bool(words) and not np.isnan(number(words[0]))


def _check_limit(text: Text, position: int, what: str, size: float, limit: int) -> None:
    with text.blaming(position):
        limits.check_limit(what, size, limit)


def _read_count(text: Text, start: int, what: str, limit: int) -> tuple[int, int]:
    """A count on a line of its own, and the end of that line."""
    values, stop = text.numbers(start, 1)
    if not len(values):
        word = text.word_at(stop)
        hint = ' (an SDPA file starts with it, after any comment lines, which start with " or *)' * (start == 0)
        raise text.error(stop, word_fault(word, what) + hint if word else f"the file is cut short before {what}")
    if values[0] < 0 or not values[0].is_integer() or _has_more_numbers(text, stop):
        raise text.error(stop, f"expected {what}, one whole number, found {quoted(text.line_at(stop).strip())}")
    _check_limit(text, stop, what, values[0], limit)
    return int(values[0]), text.line_end(stop)


def _read_list(text: Text, start: int, count: int, what: str, typed: bool = False) -> tuple[Floats, int]:
    """So many numbers, the last of which ends its line, and the end of that line."""
    values, stop = text.numbers(start, count, typed)
    if len(values) < count:
        word = text.word_at(stop)
        if not word:
            raise text.error(stop, f"the file is cut short after {len(values)} of the {count} {what}")
        raise text.error(stop, word_fault(word, f"{count} {what}"))
    if _has_more_numbers(text, stop):
        raise _miscount(text, start, count, what)
    return values, text.line_end(stop)


def _miscount(text: Text, start: int, count: int, what: str) -> InputError:
    position = next(text.data_lines(start))
    line = text.rest_of_line(position)
    found = count_words(line)
    hint = comma_hint(line) if found > count else ", and the lines below do not clearly hold just the rest"
    return text.error(position, f"the header promises {count} {what}, but this line has {found}{hint}")


def _spans_lines(text: Text, start: int, end: int) -> bool:
    return next(text.data_lines(start), end) < text.line_start(end)


def _checked_layout(text: Text, start: int, sizes: Floats) -> Layout:
    if not len(sizes):
        return Layout([])
    position = next(text.data_lines(start))
    for k in np.flatnonzero((sizes == 0) | (sizes != np.floor(sizes)))[:1]:
        if k >= count_words(text.rest_of_line(position)):
            raise _miscount(text, start, len(sizes), "block sizes")
        raise text.error(position, f"block {k + 1} has order {sizes[k]:g}; an order is a whole number other than 0")
    largest = int(abs(sizes).argmax())
    _check_limit(text, position, f"the order of block {largest + 1}", min(abs(sizes[largest]), 1e308), limits.MAX_ORDER)
    _check_limit(text, position, "the sum of the block orders", abs(sizes).sum(), limits.MAX_ORDER)
    return Layout(sizes.astype(np.intp))


def _may_end_with_entry(text: Text, header: Header) -> bool:
    """Whether the header's last line could be a first entry, swallowed by a list that is five numbers short."""
    last = text.line_at(header.end)
    if len(last) > 1000 or entry_fault(last, header.layout, header.matrices):
        return False
    position = next(text.data_lines(header.end), None)
    if position is None:
        return True
    following = text.rest_of_line(position)
    if entry_fault(following, header.layout, header.matrices):
        return False
    return number(words_of(last)[0]) <= number(words_of(following)[0])
