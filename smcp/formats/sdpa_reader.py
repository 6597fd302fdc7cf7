"""Read an SDPA file, sparse or dense: min c'x s.t. sum x_i F_i - F_0 >= 0."""

import re
import warnings

from smcp.errors import InputError
from smcp.formats.entries import Entries
from smcp.formats.sdpa_dense import read_dense_entries
from smcp.formats.sdpa_header import Header, read_header
from smcp.formats.text import Text, number, words_of

_SECTION = re.compile(rb"^[ \t]*\*(INTEGER|RANK1)S?[ \t*]*$", re.MULTILINE)
_SECTION_MEANING = {b"INTEGER": "that some variables be integers", b"RANK1": "that some blocks have rank one"}


def parse_sdpa(text: Text) -> tuple[Header, Entries]:
    """The header and the entries, in the order of the file."""
    header = read_header(text)
    entries = _read_matrices(text, header)
    for section in text.search_comments(_SECTION):
        warnings.warn(
            f"line {text.line_number(section.start())}: the *{section[1].decode()} section asks "
            f"{_SECTION_MEANING[section[1]]}; it is ignored, which leaves the continuous relaxation",
            stacklevel=4,
        )
    return header, entries


def _read_matrices(text: Text, header: Header) -> Entries:
    """Read the body as sparse, or else as dense. If it is neither, complain in the terms of the likelier one."""
    try:
        return text.entries(header.end, header.layout, header.matrices)
    except InputError as error:
        sparse_error = error
    first = next(text.data_lines(header.end), header.end)
    words = words_of(text.rest_of_line(first))
    like_entry = len(words) == 5 and all(number(word).is_integer() for word in words[:4])
    braced = re.search(rb"^[ \t]*[{(\[]", text.content[header.end : text.line_end(first)], re.MULTILINE)
    # Without braces or a symmetry to confirm it, faulty entries could pass for dense matrices by their mere count.
    if like_entry and not braced and not (header.layout.sizes > 1).any():
        raise sparse_error
    try:
        return read_dense_entries(text, header)
    except InputError:
        if braced or _rows_fit_first_block(text, header):
            raise
    raise sparse_error


def _rows_fit_first_block(text: Text, header: Header) -> bool:
    """Whether the body starts with lines as long as the rows of the first block, and no entry follows them."""
    lines = zip(range(3), text.data_lines(header.end), strict=False)
    lengths = [len(words_of(text.rest_of_line(position))) for _, position in lines]
    return len(lengths) == 3 and 5 not in lengths and lengths[:1] == abs(header.layout.sizes[:1]).tolist()
