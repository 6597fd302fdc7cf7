"""The cones that VAR and CON list, and the parameters of the power cones among them."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from chompack.arrays import Floats, Indices
from smcp.builders.domains import Domain
from smcp.errors import InputError
from smcp.formats.cbf.cursor import Cursor, as_name, whole_number, words_in
from smcp.formats.sizes import BYTES_PER_ROW, check_declared, check_memory
from smcp.formats.text import quoted
from smcp.runtime import limits

MOST_EMPTY_CONES = 100_000  # in one section
LINES_PER_CHUNK = 2**16
_POWER = re.compile(r"@(\d{1,9}):(POW\*?)")
_GEOMETRIC_MEANS = {"GMEANABS": "POW", "GMEANABS*": "POW*"}  # with equal weights on all entries but the last
_LEAST_SIZES = {"F": 0, "L+": 0, "L-": 0, "L=": 0, "Q": 1, "QR": 2, "EXP": 3, "EXP*": 3, "GMEANABS": 2, "GMEANABS*": 2}


class Parameters(NamedTuple):
    """The lines of POWCONES or POW*CONES: for each cone the number of its parameters, and then those."""

    lines: Floats = np.zeros(0)
    heads: Indices = np.zeros(0, np.intp)  # each cone's first line

    def length(self, k: int) -> int:
        return int(self.lines[self.heads[k]])

    def weights(self, k: int) -> tuple[float, ...]:
        """The parameters of cone k, scaled to add up to 1."""
        first = self.heads[k] + 1
        given = self.lines[first : first + self.length(k)]
        scaled = given / given.max()
        return tuple((scaled / scaled.sum()).tolist())


def read_parameters(cursor: Cursor) -> Parameters:
    count, total = cursor.counts("the number of cones", "the number of their parameters")
    start = cursor.position
    cursor.limit("the number of parameters", max(count, total), limits.MAX_CONSTRAINTS)
    with cursor.text.blaming(start):
        check_memory(f"{count:,} power cones", BYTES_PER_ROW * min(count, cursor.text.lines))
    [lines] = cursor.leading_rows(count + total, 1)
    heads: list[int] = []
    head = 0
    while len(heads) < count and head < len(lines):
        length = float(lines[head])
        if length < 1 or not length.is_integer():
            cause = "a power cone has a whole number of parameters, at least one"
            cursor.require(start, np.arange(head + 1) < head, cause)
        heads.append(head)
        head += 1 + int(length)
    if len(heads) == count and head != count + total:
        raise cursor.text.error(
            start, f"{cursor.keyword} promises {total} parameters, but its cones have {head - count}"
        )
    if len(lines) < count + total:
        raise cursor.row_fault(1, f"{cursor.keyword} promises {count + total} lines, but ends after {len(lines)}")
    if len(heads) < count:
        raise cursor.text.error(start, f"{cursor.keyword} promises {total} parameters, but its cones have more")
    parameters = Parameters(lines, np.array(heads, np.intp))
    cursor.require(start, _in_range(parameters), "a power cone's parameters are positive, and within a factor 1e15")
    return parameters


def _in_range(parameters: Parameters) -> np.ndarray:
    """For each line, whether it is a head or a parameter that is not negligible in its cone."""
    lines, heads = parameters
    sizes = abs(lines)
    sizes[heads] = 0
    largest = np.repeat(np.maximum.reduceat(sizes, heads), np.diff(heads, append=len(lines)))
    holds = lines > 1e-15 * largest
    holds[heads] = True
    return holds


class _Cone(NamedTuple):
    """What one line states."""

    name: str
    size: int
    number: int | None  # of its parameters, if it is a power cone


def read_domains(cursor: Cursor, noun: str, parameters: dict[str, Parameters]) -> list[Domain]:
    """The cones of VAR or CON, without the empty ones. Each distinct line is parsed once."""
    total, count = cursor.counts(f"the number of {noun}s", "the number of cones")
    header = cursor.position
    cursor.limit(f"the number of {noun}s", total, limits.MAX_CONSTRAINTS)
    with cursor.text.blaming(header):
        check_declared(total, entries=max(cursor.text.lines - count, 0))
    known: dict[bytes, _Cone] = {}
    cones: list[_Cone] = []
    found = empty = 0
    while len(cones) < count and found <= total:
        start = cursor.position
        lines = cursor.lines(min(count - len(cones), LINES_PER_CHUNK))
        for line, times in Counter(lines).items():
            if line not in known:
                try:
                    known[line] = _cone(words_in(line), parameters)
                except InputError as error:
                    raise cursor.text.error(cursor.line_position(start, lines.index(line)), str(error)) from None
            found += times * known[line].size
            if not known[line].size:
                empty += times
        if empty > MOST_EMPTY_CONES:
            raise cursor.text.error(header, f"{cursor.keyword} has over {MOST_EMPTY_CONES:,} cones of size 0")
        cones += map(known.__getitem__, lines)
    if found != total:
        bound = "at least " if len(cones) < count else ""
        raise cursor.text.error(header, f"{cursor.keyword} promises {total} entries, but its cones have {bound}{found}")
    domains = {cone: _domain(cone, parameters) for cone in set(known.values())}
    return [domains[cone] for cone in cones if cone.size]


def _cone(words: list[bytes], parameters: dict[str, Parameters]) -> _Cone:
    if len(words) != 2:
        raise InputError(f"expected a cone and its size, found {quoted(b' '.join(words))}")
    name = as_name(words[0])
    size = whole_number(words[1], "the size of a cone")
    k = None
    if power := _POWER.fullmatch(name):
        name = power[2]
        k = int(power[1])
        if k >= len(parameters[name].heads):
            raise InputError(f"the parameters @{k} have not been given in {name}CONES")
        least = parameters[name].length(k)
    elif name in _LEAST_SIZES:
        least = _LEAST_SIZES[name]
    else:
        raise _unknown(words[0])
    exact = name.startswith("EXP")
    if size < least or (exact and size > least):
        raise InputError(f"this cone {name} has size {size}, but must have {'' if exact else 'at least '}{least}")
    return _Cone(name, size, k)


def _unknown(name: bytes) -> InputError:
    cause = f"the cone {quoted(name)} is none of {', '.join(_LEAST_SIZES)}, @k:POW and @k:POW*"
    if as_name(name) in ("SVECPSD", "HVECPSD"):
        cause += "; state it with PSDVAR or PSDCON, or have QICS write a .dat-s or a .dat-c file"
    return InputError(cause)


def _domain(cone: _Cone, parameters: dict[str, Parameters]) -> Domain:
    name, size, k = cone
    if name in _GEOMETRIC_MEANS:
        return Domain(_GEOMETRIC_MEANS[name], size, (1 / (size - 1),) * (size - 1))
    return Domain(name, size, () if k is None else parameters[name].weights(k))
