"""One file from its home to the data folder. It appears under its name only once it is known to be right."""

import bz2
import gzip
import hashlib
import io
import zipfile
import zlib
from contextlib import closing
from pathlib import Path

from bench.checker import content_of
from bench.problems.catalogue import File
from bench.problems.fingerprint import agree, fingerprint
from bench.problems.layouts import as_sdpa
from sdplib import SdplibError
from sdplib.transfer import TIMEOUT, chunks, staged

LARGEST_DOWNLOAD = 1 << 27  # bytes; GitHub holds no file above 100 MiB
LARGEST_MEMBER = 1 << 30
DAMAGED = (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile)


def is_present(file: File, folder: Path) -> bool:
    """Whether the folder has it intact, plain or compressed."""
    plain = file.file.removesuffix(".bz2")
    return any(_is_intact(file, folder / name) for name in (plain, f"{plain}.bz2"))


def fetch(url: str) -> bytes:
    received = bytearray()
    with closing(chunks(url, TIMEOUT)) as stream:
        for chunk in stream:
            received += chunk
            if len(received) > LARGEST_DOWNLOAD:
                raise SdplibError(f"{url} is longer than {LARGEST_DOWNLOAD:,} bytes")
    return bytes(received)


def store(file: File, served: bytes, folder: Path) -> None:
    """Unpack, convert and verify what the file's home served, and write it."""
    try:
        content = _unpacked(file, served)
        content = as_sdpa(content, file.layout) if file.layout else content
        if not _matches(file, content):
            raise ValueError(f"it does not have the catalogue's {'fingerprint' if file.layout else 'SHA-256 checksum'}")
    except DAMAGED as error:
        raise SdplibError(f"{file.member or file.path} of {file.repository} was discarded: {error}") from error
    if file.file.endswith(".bz2"):
        content = served if file.path.endswith(".bz2") else bz2.compress(content)
    with staged(folder / file.file) as partial:
        partial.write_bytes(content)


def _unpacked(file: File, served: bytes) -> bytes:
    limit, packed = LARGEST_MEMBER if file.layout else file.size + 1, io.BytesIO(served)
    if file.member:
        with zipfile.ZipFile(packed) as archive:
            names = [name for name in archive.namelist() if name.rpartition("/")[2] == file.member]
            if not names:
                raise ValueError(f"it is not in {file.path}")
            with archive.open(names[0]) as member:
                return member.read(limit)
    if file.path.endswith((".gz", ".bz2")):
        with gzip.open(packed) if file.path.endswith(".gz") else bz2.open(packed) as stream:
            return stream.read(limit)
    return served


def _is_intact(file: File, path: Path) -> bool:
    try:
        return _matches(file, content_of(path))
    except DAMAGED:
        return False


def _matches(file: File, content: bytes) -> bool:
    if file.layout:
        return agree(fingerprint(content), file.checksum)
    return hashlib.sha256(content).hexdigest() == file.checksum
