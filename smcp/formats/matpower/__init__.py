"""MATPOWER's cases, from M-files and MAT-files.

An M-file goes through `tokens`, `expressions` and `statements` to a tree of `syntax`, which `execution` follows.
"""

from smcp.formats.matpower.fields import EXTENSIONS, TABLES
from smcp.formats.matpower.reading import read_case

__all__ = ["EXTENSIONS", "TABLES", "read_case"]
