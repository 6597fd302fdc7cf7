"""Read an SDPA file, sparse or dense: min c'x s.t. sum x_i F_i - F_0 >= 0."""

import re
from contextlib import suppress

import numpy as np

from smcp.errors import InputError
from smcp.formats.entries import Entries
from smcp.formats.layout import Layout
from smcp.formats.notices import warn
from smcp.formats.sdpa_dense import numbers_per_matrix, read_dense_entries
from smcp.formats.sdpa_header import Header, read_header
from smcp.formats.sizes import check_declared
from smcp.formats.text import Text, count_words, number, words_of

_SECTIONS = {"INTEGER": "that some variables be integers", "RANK1": "that some blocks have rank one"}
_BRACE = re.compile(rb"\n[ \t]*+[{(\[]")


def parse_sdpa(text: Text) -> tuple[Header, Entries]:
    """The header and the entries, in the order of the file."""
    header = read_header(text)
    entries = read_matrices(text, header.end, header.layout, header.matrices)
    with text.blaming(header.end):
        check_declared(header.layout.order + len(header.c), len(entries.value) + int(np.count_nonzero(header.c)))
    for name, meaning in _SECTIONS.items():
        pattern = re.compile(rb"^[ \t]*+\*%sS?[ \t*]*+$" % name.encode(), re.MULTILINE)
        if section := next(text.search_comments(b"*" + name.encode(), pattern), None):
            warn(
                f"line {text.line_number(section.start())}: the *{name} section asks {meaning}; "
                "it is ignored, which leaves the continuous relaxation"
            )
    return header, entries


def read_matrices(text: Text, start: int, layout: Layout, matrices: range, whole: int | None = None) -> Entries:
    """Read what follows `start` as sparse, or else as dense. If it is neither, complain as for the likelier one.

    If it is dense, the matrix with the number `whole` keeps its zeros.
    """
    first = next(text.data_lines(start), start)
    braced = _BRACE.search(b"\n" + text.content[start : text.line_end(first)])
    try:
        entries = text.entries(start, layout, matrices)
    except InputError as error:
        sparse_error = error
    else:
        if braced and 5 * len(entries.value) == len(matrices) * numbers_per_matrix(layout):
            with suppress(InputError):  # dense rows of five small whole numbers also pass for entries
                return read_dense_entries(text, start, layout, matrices, whole)
        return entries
    words = words_of(text.rest_of_line(first))
    like_entry = len(words) == 5 and all(number(word).is_integer() for word in words[:4])
    # Without braces or a symmetry to confirm it, faulty entries could pass for dense matrices by their mere count.
    if like_entry and not braced and not (layout.sizes > 1).any():
        raise sparse_error
    try:
        return read_dense_entries(text, start, layout, matrices, whole)
    except InputError:
        if braced or _rows_fit_first_block(text, start, layout):
            raise
    raise sparse_error


def _rows_fit_first_block(text: Text, start: int, layout: Layout) -> bool:
    """Whether the body starts with lines as long as the rows of the first block, and no entry follows them."""
    lines = zip(range(3), text.data_lines(start), strict=False)
    lengths = [count_words(text.rest_of_line(position)) for _, position in lines]
    return len(lengths) == 3 and 5 not in lengths and lengths[:1] == abs(layout.sizes[:1]).tolist()
