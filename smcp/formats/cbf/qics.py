"""The files of QICS, which call themselves version 4 but state A x - b in the cones, where CBF has A x + b.

Nothing in them names their writer, and each is also a valid file of the other meaning. So one that QICS could have
written is refused until the user says which it is.
"""

import re

from smcp.formats.cbf.cursor import SYNTAX, words_in
from smcp.formats.cbf.sections import Sections
from smcp.formats.notices import warn
from smcp.formats.text import Text, number

_MARK = re.compile(rb"\s*+#[ \t]*+QICS[ \t]*+\n", re.IGNORECASE)
_START = b"VER\n4\n\nOBJSENSE\nMIN\n\nVAR\n"
_SECTIONS = ["VER", "OBJSENSE", "VAR", "CON", "OBJACOORD", "ACOORD", "BCOORD"]  # and perhaps OBJBCOORD
_CONES = {"L+", "Q"}  # of those that it writes, the ones that are read here
_SAMPLE = 100  # lines
_REMEDY = "If QICS wrote it, add '# QICS' as its first line; if not, change its version to 3"


def sign_of_constants(text: Text, file: Sections) -> float:
    """The factor that gives BCOORD the sign of the format."""
    if file.version != 4 or not file.tables["BCOORD"].values.any():
        return 1.0
    if _MARK.match(text.content):
        return -1.0
    if _has_its_sections(file) and _has_its_numbers(text, file):
        position = file.starts["BCOORD"]
        doubt = "this file looks like one of QICS, which writes BCOORD with the opposite sign to the format's"
        if text.content.startswith(_START) and b"#" not in text.content:
            raise text.error(position, f"{doubt}. {_REMEDY}")
        warn(f"line {text.line_number(position)}: {doubt}; it is read with the format's. {_REMEDY}")
    return 1.0


def _has_its_sections(file: Sections) -> bool:
    """It minimises. Either x is in cones and all rows are equalities, or x is free and any equalities come last."""
    if file.maximise or [keyword for keyword in file.starts if keyword != "OBJBCOORD"] != _SECTIONS:
        return False
    variables = [domain.name for domain in file.domains["VAR"]]
    *leading, last = (domain.name for domain in file.domains["CON"])
    if variables == ["F"]:
        return _CONES.issuperset(leading) and last in {*_CONES, "L="}
    return _CONES.issuperset(variables) and not leading and last == "L="


def _has_its_numbers(text: Text, file: Sections) -> bool:
    """It spells the values of ACOORD as Python does: 1.0, never 1 or 1e0."""
    count = min(len(file.tables["ACOORD"].values), _SAMPLE)
    (_, *lines), _ = SYNTAX.lines(text.content, file.starts["ACOORD"], 1 + count)
    values = [words_in(line)[-1] for line in lines]
    return all(repr(number(value)).encode() == value for value in values)
