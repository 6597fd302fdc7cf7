"""SDPA's result file: a log, and in it x, the slack and the dual matrix, dense, each after its label."""

import re

import numpy as np

from chompack.arrays import Floats
from smcp.errors import InputError
from smcp.formats.entries import Entries
from smcp.formats.layout import Layout
from smcp.formats.sdpa_dense import numbers_per_matrix, upper_entries
from smcp.formats.text import Text, word_fault

MOST_SURPLUS = 10**6  # numbers that are counted, of a section that is too long
_PRINT_PARAMETERS = {"xVec": "xPrint", "xMat": "XPrint", "yMat": "YPrint"}
_WHAT_FOLLOWS = re.compile(rb"\s*+(xMat|yMat|main loop|total time|\Z)")


def is_sdpa_result(text: Text) -> bool:
    return text.content.startswith(b"SDPA") or _after_label(text, "xVec") is not None


def read_sdpa_result(text: Text, m: int, layout: Layout) -> tuple[Floats, Entries]:
    """x, and the entries of the slack (1) and the dual matrix (2), whose triangles may have been rounded apart."""
    x = _section(text, "xVec", m)
    values = np.concatenate([_section(text, label, numbers_per_matrix(layout)) for label in ("xMat", "yMat")])
    return x, upper_entries(values, layout, range(1, 3), whole=2)


def _after_label(text: Text, label: str) -> int | None:
    if label.encode() not in text.content:
        return None
    pattern = rb"[ \t\v\f]*+%s[ \t]*+=" % label.encode()
    match = re.match(pattern, text.content) or re.search(b"\n" + pattern, text.content)
    return match.end() if match else None


def _section(text: Text, label: str, count: int) -> Floats:
    start = _after_label(text, label)
    if start is None:
        raise InputError(f"this result file of SDPA has no {label}; SDPA did not finish, or the file is cut short")
    values, stop = text.numbers(start, count + MOST_SURPLUS)
    if text.word_at(stop) == b"NOPRINT":
        raise text.error(
            stop, f"SDPA did not print {label}; set {_PRINT_PARAMETERS[label]} to %+.16e in its parameters"
        )
    if len(values) < count and not _WHAT_FOLLOWS.match(text.content, stop):
        raise text.error(stop, word_fault(text.word_at(stop), "a number"))
    if len(values) != count:
        hint = "; is the file cut short?" * (len(values) < count and stop == len(text.content))
        bound = "at least " if len(values) == count + MOST_SURPLUS else ""
        raise text.error(start, f"{label} has {bound}{len(values):,} numbers, but this problem's has {count:,}{hint}")
    if count and stop == len(text.content) and not text.content.rstrip().endswith(b"}"):
        raise text.error(stop, f"the file is cut short at the end of {label}")
    return values.copy()
