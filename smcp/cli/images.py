"""The file that --plot names. Matplotlib is imported only when there is one."""

import io
import os
import unicodedata
from importlib import import_module
from typing import TYPE_CHECKING

from smcp.errors import InputError
from smcp.formats import files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = "png", "pdf", "svg"


def check(path: str) -> None:
    """Raise, before any work is done, what drawing and saving would raise after it."""
    with files.naming(path, "write") as name:
        if _format(name) not in FORMATS:
            raise InputError(f"the name of an image must end in one of .{', .'.join(FORMATS)}")
        files.probe(name)
    try:
        import_module("smcp.plots")
    except ImportError as error:
        raise InputError(str(error)) from None


def save(figure: "Figure", path: str, problem_file: str, outcome: str = "") -> None:
    """Write the figure, whole or not at all, under the name of the problem's file."""
    problem = _legible(os.path.basename(problem_file))
    figure.suptitle(f"{problem}: {outcome}" if outcome else problem, fontweight="bold", parse_math=False)
    image = io.BytesIO()
    figure.savefig(image, format=_format(path))
    with files.naming(path, "write") as name:
        files.save(name, [image.getvalue()])


def _legible(name: str) -> str:
    """With ? for controls, undecodable bytes and non-characters, which no font has and XML, so SVG, forbids."""
    return "".join("?" if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in name)


def _format(name: str) -> str:
    return os.path.splitext(name)[1][1:].lower()
