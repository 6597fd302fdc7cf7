"""The sections of a CBF file, each a keyword and so many lines."""

import math
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.builders.domains import Domain
from smcp.formats.cbf.cones import Parameters, read_domains, read_parameters
from smcp.formats.cbf.cursor import SYNTAX, Cursor, as_name, words_in
from smcp.formats.notices import warn_of_repeats
from smcp.formats.sizes import check_declared
from smcp.formats.text import Text, number, quoted
from smcp.runtime import limits

NEWEST = 4
# The indices that come before the value. Each is a scalar one, or a block with a row and a column in it.
TABLES = {
    "OBJACOORD": ("VAR",),
    "OBJFCOORD": ("PSDVAR",),
    "ACOORD": ("CON", "VAR"),
    "BCOORD": ("CON",),
    "FCOORD": ("CON", "PSDVAR"),
    "HCOORD": ("PSDCON", "VAR"),
    "DCOORD": ("PSDCON",),
}
# Lists of indices that ask for something that is not convex: of what they are indices, and what they ask.
_MARKS = {
    "INT": ("VAR", "that some variables be integers"),
    "PSDVARRANK1": ("PSDVAR", "that some matrix variables have rank one"),
    "PSDCONRANK1": ("PSDCON", "that some matrix constraints have rank one"),
}
_NOUNS = {"VAR": "variable", "CON": "constraint", "PSDVAR": "matrix variable", "PSDCON": "matrix constraint"}
_KEYWORDS = {"VER", "OBJSENSE", "POWCONES", "POW*CONES", "OBJBCOORD", *_NOUNS, *_MARKS, *TABLES}


class Table(NamedTuple):
    indices: Indices  # a row for each; in a block, the row of an entry is not less than its column
    values: Floats


def is_cbf(text: Text) -> bool:
    start = SYNTAX.find_line(text.content, 0)
    words = words_in(text.content[start : start + 100])
    return bool(words) and as_name(words[0]) in _KEYWORDS


class Sections:
    """All that a file states. It is read on construction."""

    def __init__(self, text: Text) -> None:
        self.version = 0
        self.maximise = False
        self.constant = 0.0
        self.domains: dict[str, list[Domain]] = {"VAR": [], "CON": []}
        self.orders = {name: np.zeros(0, np.intp) for name in ("PSDVAR", "PSDCON")}
        self.counts = dict.fromkeys(_NOUNS, 0)
        self.tables = {name: Table(np.zeros((_width(name), 0), np.intp), np.zeros(0)) for name in TABLES}
        self.starts: dict[str, int] = {}  # the position after each keyword, in the file's order
        self._parameters = {"POW": Parameters(), "POW*": Parameters()}
        self._cursor = Cursor(text, _KEYWORDS)
        while keyword := self._next_keyword():
            self.starts[keyword] = self._cursor.position
            self._read(keyword)
        if "OBJSENSE" not in self.starts:
            raise text.error(len(text.content), "there is no OBJSENSE; is the file cut short?")

    def _next_keyword(self) -> str | None:
        cursor = self._cursor
        if cursor.at_end():
            return None
        words = cursor.words()
        line = b" ".join(words)
        keyword = as_name(line)
        if keyword == "CHANGE":
            cursor.warn("CHANGE begins a sequence of further problems; only the first is read")
            return None
        if keyword not in _KEYWORDS:
            hint = "" if math.isnan(number(words[-1])) else f"; is the count of {cursor.keyword} too small?"
            raise cursor.error(f"expected a keyword of CBF, found {quoted(line)}{hint}")
        if keyword in self.starts:
            raise cursor.error(f"{keyword} is given twice")
        if not self.starts and keyword != "VER":
            raise cursor.error("a CBF file starts with VER")
        cursor.keyword = keyword
        return keyword

    def _read(self, keyword: str) -> None:
        cursor = self._cursor
        if keyword in TABLES:
            self.tables[keyword] = self._table(keyword)
        elif keyword == "VER":
            [self.version] = cursor.counts("the version")
            if not 1 <= self.version <= NEWEST:
                raise cursor.error(f"this is version {self.version} of CBF, and versions 1 to {NEWEST} are read")
        elif keyword == "OBJSENSE":
            sense = b" ".join(cursor.words())
            if as_name(sense) not in ("MIN", "MAX"):
                raise cursor.error(f"expected MIN or MAX, found {quoted(sense)}")
            self.maximise = as_name(sense) == "MAX"
        elif keyword == "OBJBCOORD":
            self.constant = cursor.rows(1, 1)[0].item()
        elif keyword in self.domains:
            self.domains[keyword] = read_domains(cursor, _NOUNS[keyword], self._parameters)
            self.counts[keyword] = sum(domain.size for domain in self.domains[keyword])
        elif keyword in self.orders:
            self.orders[keyword] = self._orders()
            self.counts[keyword] = len(self.orders[keyword])
        elif keyword in _MARKS:
            self._pass_over_marks(*_MARKS[keyword])
        else:
            self._parameters[keyword.removesuffix("CONES")] = read_parameters(cursor)

    def _orders(self) -> Indices:
        cursor = self._cursor
        [count] = cursor.counts("the number of blocks")
        cursor.limit("the number of blocks", count, limits.MAX_ORDER)
        with cursor.text.blaming(cursor.position):
            check_declared(count, entries=max(cursor.text.lines - count, 0))
        [orders], start = cursor.rows(count, 1)
        cursor.require(start, (orders >= 1) & (orders % 1 == 0), "an order is a whole number, 1 or more")
        cursor.limit("an order", orders.max(initial=0), limits.MAX_ORDER)
        cursor.limit("the sum of the block orders", orders.sum(), limits.MAX_ORDER)
        with cursor.text.blaming(cursor.position):
            check_declared(int(orders.sum()), entries=cursor.text.lines - count)
        return orders.astype(np.intp)

    def _pass_over_marks(self, name: str, demand: str) -> None:
        cursor = self._cursor
        [count] = cursor.counts(f"the number of marked {_NOUNS[name]}s")
        if count:
            cursor.warn(f"{cursor.keyword} asks {demand}; it is ignored, which leaves the continuous relaxation")
        [marked], start = cursor.rows(count, 1)
        self._check_index(start, marked, name)

    def _table(self, keyword: str) -> Table:
        cursor = self._cursor
        [count] = cursor.counts("the number of entries")
        rows, start = cursor.rows(count, _width(keyword) + 1)
        for index, name in zip(rows, TABLES[keyword], strict=False):
            self._check_index(start, index, name)
            if name in self.orders:
                order = self.orders[name][index.astype(np.intp)]
                place = rows[-3:-1]
                inside = ((place >= 0) & (place < order) & (place == np.floor(place))).all(axis=0)
                cursor.require(start, inside, "this entry is outside its block, whose indices count from 0")
                rows[-3:-1] = place.max(axis=0), place.min(axis=0)
        return self._without_repeats(start, Table(rows[:-1].astype(np.intp), rows[-1]))

    def _without_repeats(self, start: int, table: Table) -> Table:
        """The format forbids them, and programs differ on whether to add a repeat or to replace the first."""
        cursor = self._cursor
        order = np.lexsort(table.indices)
        indices = table.indices[:, order]
        values = table.values[order]
        repeats = np.zeros(len(order), bool)
        repeats[1:] = (indices[:, 1:] == indices[:, :-1]).all(axis=0)
        if not repeats.any():
            return Table(indices, values)
        agrees = np.ones(len(order), bool)
        agrees[order[1:]] = ~repeats[1:] | (values[1:] == values[:-1])
        cursor.require(start, agrees, "this entry has been given before, with a different value")
        lines = order[repeats & (values != 0)]
        if len(lines):
            warn_of_repeats(cursor.text.line_number(cursor.line_position(start, int(lines.min()))), len(lines))
        return Table(indices[:, ~repeats], values[~repeats])

    def _check_index(self, start: int, index: Floats, name: str) -> None:
        count = self.counts[name]
        cause = (
            f"a {_NOUNS[name]}'s index is a whole number from 0 to {count - 1}" if count else f"{name} must come first"
        )
        self._cursor.require(start, (index >= 0) & (index < count) & (index == np.floor(index)), cause)


def _width(keyword: str) -> int:
    return sum(3 if name.startswith("PSD") else 1 for name in TABLES[keyword])
