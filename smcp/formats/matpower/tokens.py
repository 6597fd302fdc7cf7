"""The tokens of an M-file, and whole rows of plain numbers, which are most of a case and need no parser."""

import re
from array import array
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats
from smcp.formats.matpower.budget import PLAIN_NUMBER, PLAIN_ROW, TOKEN, Budget
from smcp.formats.matpower.syntax import Fault, blaming
from smcp.formats.text import quoted

_BLOCK_MARK = re.compile(rb"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
# Groups repeat a bounded number of times, as the matcher keeps a record of each. In `1./x` the point is the operator's.
# A quote that touches a value transposes it, and any other starts a string.
_TOKEN = re.compile(
    rb"""[ \t\f\v]*(?:
      (?P<continuation> \.\.\.[^\n]*\n? )
    | (?P<newline>      (?:\n\s*|[%\#][^\n]*){1,100} )
    | (?P<number>       (?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)? )
    | (?P<name>         [A-Za-z]\w* )
    | (?P<symbol>       (?<=[\w)\]}'"])' | \.[*/^'] | [<>=~!]= | && | \|\| | [-+*/^<>=~!&|:,;.()\[\]{}] )
    | (?P<string>       (?:'[^'\n]*'){1,100} | (?:"[^"\n]*"){1,100} )
    | (?P<eof>          \Z )
    | (?P<stray>        \S{1,40} )
    )""",
    re.VERBOSE,
)
_ROW_END = rb"(?:;[ \t]*(?:[%#][^\n]*)?\n?|(?:[%#][^\n]*)?\n)"
_PLAIN_NUMBERS = re.compile(rb"([-+.\deEIinfNa, \t]{1,100000})" + _ROW_END)
_PLAIN_NAME = re.compile(rb"[ \t]*'[^'\n]*'[ \t]*" + _ROW_END)
_EMPTY_PLACE = re.compile(rb",[ \t]*,")


class Token(NamedTuple):
    kind: str  # a group of _TOKEN
    text: bytes
    position: int
    is_spaced: bool  # whether there is a space before it, which between brackets may start an element


class Scanner:
    """`token` is the next token that has not been taken."""

    def __init__(self, content: bytes, budget: Budget) -> None:
        self.budget = budget
        self.content = _without_block_comments(content, budget)
        self.token = self._token_at(0)

    def take(self) -> Token:
        taken = self.token
        self.token = self._token_at(taken.position + len(taken.text))
        return taken

    def following_byte(self) -> bytes:
        """The byte after the next token."""
        end = self.token.position + len(self.token.text)
        return self.content[end : end + 1]

    def take_plain_numbers(self) -> Floats | None:
        """The rows from here on that hold only numbers and are equally long, if there is one."""
        position = self.token.position
        numbers = array("d")
        width = 0
        with blaming(position):
            while (row := _PLAIN_NUMBERS.match(self.content, position)) and (values := _numbers(row[1])):
                if width not in (0, len(values)):
                    break
                width = len(values)
                self.budget.spend(PLAIN_ROW + PLAIN_NUMBER * width)
                numbers.extend(values)
                position = row.end()
        if not numbers:
            return None
        self.token = self._token_at(position)
        return np.frombuffer(numbers).reshape(-1, width)

    def take_plain_names(self) -> bool:
        """Pass over the rows from here on that hold one string each. Return whether there was one."""
        position = self.token.position
        with blaming(position):
            while row := _PLAIN_NAME.match(self.content, position):
                self.budget.spend(PLAIN_ROW)
                position = row.end()
        if position == self.token.position:
            return False
        self.token = self._token_at(position)
        return True

    def _token_at(self, position: int) -> Token:
        kind = "continuation"
        end = position
        while kind == "continuation":
            with blaming(end):
                self.budget.spend(TOKEN)
            match = _TOKEN.match(self.content, end)
            assert match is not None  # whatever is no token is a stray
            kind = str(match.lastgroup)
            start, end = match.span(kind)
        text = self.content[start:end]
        if kind == "stray":
            is_string = text.startswith((b"'", b'"'))
            raise Fault(start, "a string is not closed on its line" if is_string else f"cannot read {quoted(text)}")
        return Token(kind, text, start, start > position)


def _numbers(row: bytes) -> list[float] | None:
    """None if the row needs the parser, as `1 - 2` does."""
    if b"," in row and _EMPTY_PLACE.search(row):
        return None
    try:
        return list(map(float, row.replace(b",", b" ").split()))
    except ValueError:
        return None


def _without_block_comments(content: bytes, budget: Budget) -> bytes:
    """Blank out each block comment, so that all else keeps its position. They nest, and a mark is alone on its line."""
    if b"%{" not in content and b"#{" not in content:
        return content
    blanked = bytearray(content)
    opened: list[int] = []
    for mark in _BLOCK_MARK.finditer(content):
        with blaming(mark.start()):
            budget.spend(TOKEN)
        if mark[1] == b"{":
            opened.append(mark.start())
        elif opened:
            start = opened.pop()
            if not opened:
                blanked[start : mark.end()] = b" " * (mark.end() - start)
    if opened:
        raise Fault(opened[0], "this block comment is never closed")
    return bytes(blanked)
