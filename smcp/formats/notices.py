"""Warnings of the readers."""

import sys
import warnings
from types import FrameType


def warn(message: str) -> None:
    """Attribute the warning to whoever called into this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("smcp.formats."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


def warn_of_repeats(line: int, count: int) -> None:
    """Of entries that repeat an earlier one, value and all. The first of them is on this line."""
    others = f" (the first of {count:,} repeats)" if count > 1 else ""
    warn(
        f"line {line}: this entry has been given before with the same value{others}; "
        "it counts once, though some programs would add the two"
    )
