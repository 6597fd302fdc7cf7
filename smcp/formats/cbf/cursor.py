"""Read a CBF file line by line, with errors that name the line and the cause."""

import math
from collections.abc import Container

import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.formats._kernels.syntax import Syntax
from smcp.formats.notices import warn
from smcp.formats.sizes import check_memory
from smcp.formats.text import Text, comma_hint, number, quoted, word_fault
from smcp.runtime import limits

SYNTAX = Syntax(b" \t\v\f", b"#")
MOST_WORDS = 6  # one more than any line has
BYTES_PER_NUMBER = 40  # of a table, while it is checked and sorted


def words_in(line: bytes) -> list[bytes]:
    return SYNTAX.words(line, MOST_WORDS)


def as_name(word: bytes) -> str:
    """A keyword or a cone's name, in capitals. A word that is far too long for either is cut."""
    return word[:100].upper().decode("latin-1")


def whole_number(word: bytes, meaning: str) -> int:
    """Its error names no line."""
    value = number(word)
    if not math.isfinite(value):
        raise InputError(word_fault(word, meaning))
    if value < 0 or not value.is_integer():
        raise InputError(f"expected {meaning}, a whole number, found {quoted(word)}")
    return int(value)


class Cursor:
    """A position after the data of some line, in the section of `keyword`."""

    def __init__(self, text: Text, keywords: Container[str]) -> None:
        self.text = text
        self.keywords = keywords
        self.keyword = ""
        self.position = 0

    def at_end(self) -> bool:
        return self.line_position(self.position, 0) == len(self.text.content)

    def line_position(self, start: int, k: int) -> int:
        """Where line k begins, among those with data from `start` on."""
        return SYNTAX.find_line(self.text.content, start, k)

    def lines(self, most: int) -> list[bytes]:
        """The next lines, and at least one."""
        lines, self.position = SYNTAX.lines(self.text.content, self.position, most)
        if not lines:
            raise self.text.error(len(self.text.content), f"the file is cut short in {self.keyword}")
        return lines

    def words(self) -> list[bytes]:
        return words_in(self.lines(1)[0])

    def counts(self, *meanings: str) -> list[int]:
        """A line of whole numbers, one for each meaning."""
        words = self.words()
        if len(words) != len(meanings):
            raise self.error(f"expected {' and '.join(meanings)}, found {quoted(b' '.join(words))}")
        with self.text.blaming(self.position):
            return list(map(whole_number, words, meanings))

    def rows(self, count: int, width: int) -> tuple[Floats, int]:
        """So many lines of so many numbers, as columns, and where they start."""
        start = self.position
        columns = self.leading_rows(count, width)
        if columns.shape[1] < count:
            raise self.row_fault(width, f"{self.keyword} promises {count} lines, but ends after {columns.shape[1]}")
        return columns, start

    def leading_rows(self, count: int, width: int) -> Floats:
        """As `rows`, but only up to the first line that is no such row."""
        room = min(count, self.text.lines)
        with self.text.blaming(self.position):
            limits.check_limit("the number of entries", count, limits.MAX_ENTRIES)
            check_memory(f"{count:,} lines of {self.keyword}", BYTES_PER_NUMBER * width * room)
        columns = np.empty((width, room))
        found, self.position = SYNTAX.scan_table(self.text.content, self.position, columns, width)
        return columns[:, :found]

    def row_fault(self, width: int, if_keyword: str) -> InputError:
        """Why the next line is no row of so many numbers."""
        words = self.words()
        if as_name(words[0]) in self.keywords:
            return self.error(if_keyword)
        line = b" ".join(words)
        if len(words) == width and b"," not in line:
            for word in words:
                if not math.isfinite(number(word)):
                    return self.error(word_fault(word, "a number"))
        return self.error(f"a line of {self.keyword} has {width} numbers, but this is {quoted(line)}{comma_hint(line)}")

    def require(self, start: int, holds: NDArray[np.bool_], cause: str) -> None:
        """Of each line of a table."""
        if not holds.all():
            position = self.line_position(start, int(holds.argmin()))
            [line], _ = SYNTAX.lines(self.text.content, position, 1)
            raise self.text.error(position, f"{self.keyword} has {quoted(line.strip())}, but {cause}")

    def limit(self, what: str, size: float, limit: int) -> None:
        with self.text.blaming(self.position):
            limits.check_limit(what, size, limit)

    def error(self, cause: str) -> InputError:
        return self.text.error(self.position, cause)

    def warn(self, message: str) -> None:
        warn(f"line {self.text.line_number(self.position)}: {message}")
