"""Reading numbers and entry lines from text, with errors that name the line and the cause."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.formats._kernels.sdpa_text import COMMENT_MARKS, SEPARATORS, count_lines, scan_numbers
from smcp.formats._kernels.syntax import Syntax
from smcp.formats.entries import Entries
from smcp.formats.layout import Layout
from smcp.formats.scanning import scan_in_parts
from smcp.formats.sizes import check_memory
from smcp.runtime import limits

MOST_BLANK_LINES = 10_000_000  # comments included. More are refused, unless a tenth as many lines have data
BYTES_PER_NUMBER = 16  # itself, and one copy
HINT_BYTES = 2**20  # the most of a line or a word that is searched for the cause of a fault

_SYNTAX = Syntax(SEPARATORS, COMMENT_MARKS + b"=")
_WORD = re.compile(rb"[^\n=%s]+" % re.escape(SEPARATORS))
_LABEL = re.compile(rb"[^=%s]*+=" % re.escape(COMMENT_MARKS))
_NUMBER = re.compile(rb"[+-]?(\d++(\.\d*+)?|\.\d++)([eEdD][+-]?\d++)?")
_IMAGINARY = re.compile(rb"[\d.][ijIJ]\b")
_COMPLEX = re.compile(rb"(?<=[\s,({])(%s(?=[+-]))?%s[ijIJ](?=[\s)}]*$)" % (_NUMBER.pattern, _NUMBER.pattern))
_NOT_FINITE = re.compile(rb"[+-]?(nan|inf|1\.#(inf|ind|qnan))", re.IGNORECASE)
_OVERFLOWED_MATRIX_NUMBER = re.compile(rb"^ *+\*{3,}+( ++\d++){3} ++[-+.\d][-+.\deEdD]*+ *+$", re.MULTILINE)
_ASTERISKS = "a row of asterisks stands where a number should be: it overflowed its Fortran field"

# The little-endian UTF-32 mark starts with the UTF-16 one, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {
    "\N{ZERO WIDTH NO-BREAK SPACE}": b"",
    "\N{NO-BREAK SPACE}": b" ",
    "\N{MINUS SIGN}": b"-",
    "\N{LEFT DOUBLE QUOTATION MARK}": b'"',
    "\N{RIGHT DOUBLE QUOTATION MARK}": b'"',
}


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if re.match(rb"([\t-~]\0){2}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[\t-~]){2}", content) else None


def _normalised(content: bytes) -> bytes:
    """The text with ASCII as itself and line feeds as line ends. Comments may be in any code page."""
    if encoding := _wide_encoding(content):
        content = content.decode(encoding, "replace").encode()
    if not content.isascii():
        for character, plain in _TYPOGRAPHY.items():
            content = content.replace(character.encode(), plain)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def number(word: bytes) -> float:
    """The value of a word: NaN if it is no number, infinite if it is too large."""
    if len(word) > HINT_BYTES or not _NUMBER.fullmatch(word):
        return math.nan
    return float(word.lower().replace(b"d", b"e"))


def quoted(word: bytes) -> str:
    return repr(word[:40].decode(errors="replace") + "..." * (len(word) > 40))


def word_fault(word: bytes, expected: str) -> str:
    """Why this word is not the number that was expected."""
    if word.startswith(b"**"):
        return _ASTERISKS
    if _NOT_FINITE.match(word):
        return f"{quoted(word)} is not a finite number"
    if math.isinf(number(word)):
        return f"{quoted(word)} is too large for double precision"
    return f"expected {expected}, found {quoted(word)}"


def comma_hint(line: bytes) -> str:
    """What to add to a complaint of too many numbers, if commas may be the reason."""
    return "; if a comma is a decimal comma, write a point instead" if re.search(rb"\d,\d", line[:HINT_BYTES]) else ""


def words_of(line: bytes) -> list[bytes]:
    """The first words before any comment or label: at most six, which is one more than an entry has."""
    return _SYNTAX.words(line, 6)


def count_words(line: bytes) -> int:
    return _SYNTAX.count_words(line)


def entry_fault(line: bytes, layout: Layout, matrices: range) -> str | None:
    """Why this line is not an entry, or None if it is one."""
    words = words_of(line)
    if len(words) < 5 and b"**" in line:
        return _ASTERISKS
    for word in words[:5]:
        if not math.isfinite(number(word)):
            return word_fault(word, "a number")
    if len(words) != 5 or _LABEL.match(line):
        hint = comma_hint(line) if len(words) > 5 else ""
        found = f"{count_words(line)} fields" if len(words) != 5 else "a label after them"
        return f"an entry is five numbers (matrix, block, row, column, value), but this line has {found}{hint}"
    for word in words[:4]:
        if not number(word).is_integer():
            return f"expected a whole number as an index, found {quoted(word)}"
    matrix, block, i, j = (int(number(word)) for word in words[:4])
    return _index_fault(matrix, block, i, j, layout, matrices)


def _index_fault(matrix: int, block: int, i: int, j: int, layout: Layout, matrices: range) -> str | None:
    if matrix not in matrices:
        indicator = matrix < 0 and -matrix in matrices and 0 in matrices
        hint = ": a negative one is an indicator constraint of SCIP-SDP, which needs an integer solver" * indicator
        return f"matrix number {matrix} is outside {matrices[0]}..{matrices[-1]}{hint}"
    if not 1 <= block <= len(layout.sizes):
        return f"block number {block} is outside 1..{len(layout.sizes)}"
    size = int(layout.sizes[block - 1])
    if min(i, j) < 1 or max(i, j) > abs(size):
        return f"entry ({i}, {j}) is outside block {block}, whose indices are 1..{abs(size)}"
    if size < 0 and i != j:
        return f"entry ({i}, {j}) is off the diagonal of block {block}, a diagonal block"
    return None


def _larger_part(value: re.Match[bytes]) -> bytes:
    """What stands for a complex value when its line is judged: if either part is too large, this one is."""
    return max((part[0] for part in _NUMBER.finditer(value[0])), key=lambda part: abs(number(part)))


def _drop_imaginary_diagonal(entries: Entries) -> None:
    """It may only be rounding error."""
    diagonal, size = entries.row == entries.col, abs(entries.value).max(initial=0)
    for k in np.flatnonzero(diagonal & (abs(entries.value.imag) > 1e-8 * abs(entries.value) + 1e-13 * size))[:1]:
        raise InputError(f"line {entries.line[k]}: an entry on the diagonal of a Hermitian matrix must be real")
    entries.value[diagonal] = entries.value[diagonal].real


class Text:
    """A text file's content. Positions are byte offsets into `content`."""

    def __init__(self, content: bytes, threads: int | None = 1) -> None:
        self.content, self.threads = _normalised(content), threads
        if (position := self.content.find(b"\0")) >= 0:
            raise self.error(position, "found a NUL byte: this is a binary or damaged file, not text")
        self.lines = count_lines(self.content, 0, len(self.content))
        limits.check_limit("the number of lines", self.lines, limits.MAX_ENTRIES)
        if self.lines > MOST_BLANK_LINES:
            self._refuse_padding()

    def _refuse_padding(self) -> None:
        filled = _SYNTAX.count_lines(self.content, 0)
        blank = self.lines - filled
        if blank > max(MOST_BLANK_LINES, 10 * filled):
            raise limits.LimitError(
                f"the file has {blank:,} lines that are blank or comments, and {filled:,} with data"
            )

    def line_number(self, position: int) -> int:
        """The line of a position. The end of the file belongs to the last line."""
        return self.content.count(b"\n", 0, max(min(position, len(self.content) - 1), 0)) + 1

    def line_start(self, position: int) -> int:
        return self.content.rfind(b"\n", 0, position) + 1

    def line_end(self, position: int) -> int:
        end = self.content.find(b"\n", position)
        return end if end >= 0 else len(self.content)

    def rest_of_line(self, position: int) -> bytes:
        return self.content[position : self.line_end(position)]

    def line_at(self, position: int) -> bytes:
        return self.rest_of_line(self.line_start(position))

    def word_at(self, position: int) -> bytes:
        """The word that starts here; empty at the end of the file."""
        match = _WORD.match(self.content, position)
        return match[0] if match else b""

    def data_lines(self, position: int) -> Iterator[int]:
        """Where each line from here on starts, leaving out those without words."""
        while (word := _SYNTAX.find_line(self.content, position)) < len(self.content):
            yield max(self.line_start(word), position)
            position = self.line_end(word) + 1

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"line {self.line_number(position)}: {cause}")

    @contextmanager
    def blaming(self, position: int) -> Iterator[None]:
        """Give a complaint the line of this position."""
        try:
            yield
        except InputError as error:
            raise type(error)(*self.error(position, str(error)).args) from None

    def numbers(self, start: int, count: int, typed: bool = False) -> tuple[Floats, int]:
        """Up to `count` numbers, over any number of lines, and the position after them or of what stopped them."""
        room = min(count, (len(self.content) - start) // 2 + 1)
        with self.blaming(_SYNTAX.find_line(self.content, start)):
            check_memory(f"{count:,} numbers", BYTES_PER_NUMBER * room)
        values = np.empty(room)
        found, stop = scan_numbers(self.content, start, values, typed)
        return values[:found], stop

    def search_comments(self, mark: bytes, pattern: re.Pattern[bytes], start: int = 0) -> Iterator[re.Match[bytes]]:
        """The matches of a pattern for lines with a mark. It has an asterisk, whose absence is quickly seen."""
        asterisk = self.content.find(b"*", start)
        if asterisk >= 0 and (first := self.content.find(mark, asterisk)) >= 0:
            last = self.content.rfind(mark, first)
            yield from pattern.finditer(self.content, self.line_start(first), self.line_end(last))

    def entries(self, start: int, layout: Layout, matrices: range) -> Entries:
        """All that follows `start`, as lines of `matrix block i j value`."""
        entries, stop = scan_in_parts(self.content, start, self.line_number(start), layout, matrices, self.threads)
        is_complex = stop < len(self.content) and _IMAGINARY.search(self.rest_of_line(stop), 0, HINT_BYTES) is not None
        if is_complex:
            del entries
            entries, stop = scan_in_parts(
                self.content, start, self.line_number(start), layout, matrices, self.threads, complex
            )
            _drop_imaginary_diagonal(entries)
        if stop < len(self.content):
            faulty = self.rest_of_line(stop)
            faulty = _COMPLEX.sub(_larger_part, faulty, count=1) if is_complex and len(faulty) < HINT_BYTES else faulty
            cut_short = self.line_end(stop) == len(self.content) and len(words_of(faulty)) < 5
            hint = "; is the file cut short?" if cut_short else ""
            raise self.error(stop, f"{entry_fault(faulty, layout, matrices)}{hint}")
        for match in self.search_comments(b"***", _OVERFLOWED_MATRIX_NUMBER, start):
            raise self.error(match.start(), _ASTERISKS)
        return entries
