"""Each public file's home, checksum and optimal value, and the credit of each collection."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

import sdplib
from bench.instances import problem_name
from sdplib import downloader

HERE = Path(__file__).parent


@dataclass(frozen=True)
class File:
    """A row of catalogue.tsv, which describes the columns."""

    file: str
    repository: str
    commit: str
    path: str
    member: str = ""
    layout: str = ""
    size: int = 0
    checksum: str = ""
    value: str = ""

    @property
    def collection(self) -> str:
        return self.file.partition("/")[0]

    @property
    def name(self) -> str:
        """As `--problems` and the reports know it."""
        return f"{self.file.rpartition('/')[0]}/{problem_name(Path(self.file))}"

    def url(self, server: str) -> str:
        return f"{server}/{self.repository}/{self.commit}/{quote(self.path)}"


@dataclass(frozen=True)
class Credit:
    """Who made the part of a collection that one repository holds, and that repository's licence."""

    collection: str
    repository: str
    licence: str
    credit: str


@cache
def files() -> tuple[File, ...]:
    """SDPLIB, from the catalogue of the package `sdplib`, and then the other collections."""
    others = (File(size=int(row.pop("size") or 0), **row) for row in _rows("catalogue.tsv"))
    return (*map(_from_sdplib, sdplib.catalogue().values()), *others)


@cache
def credits() -> tuple[Credit, ...]:
    return tuple(Credit(**row) for row in _rows("credits.tsv"))


def collections() -> list[str]:
    return list(dict.fromkeys(file.collection for file in files()))


def _from_sdplib(entry: sdplib.Entry) -> File:
    home = downloader.REPOSITORY, downloader.COMMIT, f"{downloader.FOLDER}/{entry.file_name}"
    name = f"sdplib/{entry.file_name}"
    return File(name, *home, size=entry.size, checksum=entry.sha256, value=entry.listed)


def _rows(table: str) -> list[dict[str, str]]:
    lines = (line for line in (HERE / table).read_text("utf-8").splitlines() if not line.startswith("#"))
    return list(csv.DictReader(lines, delimiter="\t", restval=""))
