"""The catalogue: each problem's sizes, optimal value and checksum."""

import csv
import difflib
import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from types import MappingProxyType

from sdplib.errors import SdplibError

SUFFIX = ".dat-s"


@dataclass(frozen=True)
class Entry:
    """One problem. Its status and value are those of SDPA's primal: min c'x s.t. sum xi Fi - F0 >= 0."""

    name: str  # without ".dat-s"
    m: int  # the length of x
    n: int  # the sum of the blocks' orders
    blocks: int  # the number of blocks
    status: str  # "optimal", "primal_infeasible" or "dual_infeasible"
    value: float | None  # the optimal value; None if a side is infeasible
    size: int  # in bytes
    sha256: str  # the file's checksum, in hexadecimal
    note: str  # where the value is not the one that SDPLIB lists
    listed: str = ""  # the value as it is printed, with the digits that are known; or the status

    @property
    def file_name(self) -> str:
        """The name with ".dat-s"."""
        return self.name + SUFFIX

    def matches(self, file: str | os.PathLike[str]) -> bool:
        """Whether the file exists and is this problem, byte for byte."""
        if not os.path.isfile(file) or os.path.getsize(file) != self.size:
            return False
        with open(file, "rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == self.sha256


@cache
def catalogue() -> Mapping[str, Entry]:
    """All 92 problems, by name."""
    lines = resources.files("sdplib").joinpath("catalogue.tsv").read_text("utf-8").splitlines()
    rows = csv.DictReader((line for line in lines if not line.startswith("#")), delimiter="\t", restval="")
    return MappingProxyType({row["name"]: _parsed(row) for row in rows})


def entry(name: str) -> Entry:
    """The problem of this name, given with or without ".dat-s"."""
    stem = name.removesuffix(SUFFIX)
    if stem in catalogue():
        return catalogue()[stem]
    similar = difflib.get_close_matches(stem, catalogue(), n=1)
    advice = f"did you mean {similar[0]}?" if similar else "`python -m sdplib list` shows them all"
    raise SdplibError(f"SDPLIB has no problem named {name!r}; {advice}")


def _parsed(row: dict[str, str]) -> Entry:
    m, n, blocks, size = (int(row[key]) for key in ("m", "n", "blocks", "bytes"))
    infeasible = row["value"].endswith("infeasible")
    status, value = (row["value"], None) if infeasible else ("optimal", float(row["value"]))
    return Entry(row["name"], m, n, blocks, status, value, size, row["sha256"], row["note"], row["value"])
