"""gzip, bzip2 and xz: recognised by content on reading, chosen by suffix on writing."""

import importlib
import io
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from smcp.errors import InputError
from smcp.runtime import limits
from smcp.runtime.memory import available_bytes, in_units

CHUNK_BYTES = 2**22
HEAD_BYTES, LARGE_BYTES, TRIAL_BYTES = 2**16, 2**21, 2**25
READING_FACTOR = 1.6  # the least memory that reading takes, over the size of the text
MOST_BLANK_BYTES = 2**26  # in one run, in a compressed file
_MODULES = {"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}
_SIGNATURES = {"gzip": rb"\x1f\x8b", "bzip2": rb"BZh[1-9]", "xz": rb"\xfd7zXZ\0"}
_NOT_PADDING = re.compile(rb"[^\0]")
_UNSUPPORTED = {
    "zip": rb"PK\x03\x04",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "tar": rb"(?s).{257}ustar[\0 ]",
}


def chunks_of(stream: io.BufferedIOBase) -> Iterator[bytes]:
    while chunk := stream.read(CHUNK_BYTES):
        yield chunk


def check_size(what: str, size: float) -> None:
    """Refuse content that is above the limit, or that could not be held together with its entries."""
    limits.check_limit(what, size, limits.MAX_FILE_BYTES)
    if size > TRIAL_BYTES and READING_FACTOR * size > (memory := available_bytes()):
        raise limits.LimitError(
            f"reading needs about {in_units(READING_FACTOR * size)} and there is {in_units(memory)}; allow more memory"
        )


def join_within_limit(chunks: Iterable[bytes]) -> bytes:
    """Join chunks whose total size is not known in advance."""
    joined = io.BytesIO()
    for chunk in chunks:
        check_size("the content's size in bytes so far", joined.tell() + len(chunk))
        joined.write(chunk)
    return joined.getvalue()


def _expanded(chunks: Iterable[bytes]) -> bytes:
    return join_within_limit(_refusing_padding(chunks))


def _refusing_padding(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same chunks, but a long run of blank ones is refused: it costs the file almost nothing."""
    blank = 0
    for chunk in chunks:
        blank = blank + len(chunk) if chunk.isspace() or not chunk else 0
        if blank > MOST_BLANK_BYTES:
            raise limits.LimitError(f"the file expands to over {in_units(MOST_BLANK_BYTES)} of blank lines or spaces")
        yield chunk


class _Trickle(io.RawIOBase):
    """The start of a file in small pieces, so that its position tells what a decompressor has used."""

    def __init__(self, file: BinaryIO, piece: int, end: int) -> None:
        self.file, self.piece, self.end = file, piece, end

    def read(self, size: int = -1) -> bytes:
        return self.file.read(min(size, self.piece)) if self.file.tell() < self.end else b""


def preview(file: BinaryIO, size: int) -> bytes:
    """The start of a large file's content; nothing for a small file, which is read whole in a moment.

    No format tells its expanded size reliably, so a compressed file is tried: it is refused if its first part expands
    to TRIAL_BYTES at a rate that would take the whole past the limit, or past what the memory can hold.
    """
    head, large = file.read(HEAD_BYTES), size > LARGE_BYTES
    if (name := _compression(head)) is None:
        return head if large else b""
    file.seek(0)
    most = int(min(limits.MAX_FILE_BYTES, available_bytes() / READING_FACTOR))
    enough = max(size * TRIAL_BYTES // most, 256)
    head = b""
    expanded = 0
    module = importlib.import_module(_MODULES[name])
    damage = EOFError, OSError, zlib.error, getattr(module, "LZMAError", OSError)  # reported by the full expansion
    with suppress(*damage), module.open(_Trickle(file, max(enough // 64, 4), size if large else 2 * enough)) as stream:
        while chunk := stream.read1(CHUNK_BYTES):
            head += chunk[: HEAD_BYTES - len(head)]
            expanded += len(chunk)
            if expanded >= TRIAL_BYTES and (whole := expanded * size / file.tell()) > most:
                raise limits.LimitError(
                    f"at the rate of its start this file expands to {in_units(whole)}, above the limit of "
                    f"{most:,} bytes that can be read here; if the whole is less, decompress it first"
                )
            if large and file.tell() > enough and expanded >= HEAD_BYTES:
                break
    return head if large else b""


def decompressed(content: bytes) -> bytes:
    """The content without its compression, if it has any."""
    if name := _compression(content):
        content = _decompress(name, content)
    refuse_archives(content)
    return content


def refuse_archives(content: bytes) -> None:
    for name, signature in _UNSUPPORTED.items():
        if re.match(signature, content) and b"\0" in content:
            raise InputError(f"this is a {name} archive; unpack it first (gzip, bzip2 and xz are read directly)")


def _compression(content: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, content)), None)


def _decompress(name: str, content: bytes) -> bytes:
    try:
        if name == "bzip2":
            return _expand_bzip2(content)
        return _expand_gzip(content) if name == "gzip" else _expand_xz(content)
    except EOFError:
        raise InputError(f"the {name} data is cut short") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"the {name} data is damaged ({error})") from None


def _expand_gzip(content: bytes) -> bytes:
    import gzip

    with gzip.open(io.BytesIO(content)) as stream:
        return _expanded(chunks_of(stream))


def _expand_bzip2(content: bytes) -> bytes:
    import bz2

    return _expanded(_expand_streams(content, bz2.BZ2Decompressor))


def _expand_xz(content: bytes) -> bytes:
    import lzma

    try:
        return _expanded(_expand_streams(content, lzma.LZMADecompressor))
    except lzma.LZMAError as error:
        raise OSError(error) from None


def _expand_streams(content: bytes, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """Decompress consecutive streams. `bz2.open` and `lzma.open` would silently drop a damaged later one."""
    source = io.BytesIO(content)
    while source.tell() < len(content):
        decompressor = new_decompressor()
        while not decompressor.eof:
            piece = source.read(CHUNK_BYTES // 16) if decompressor.needs_input else b""
            if decompressor.needs_input and not piece:
                raise EOFError
            yield decompressor.decompress(piece, CHUNK_BYTES)
        after_padding = _NOT_PADDING.search(content, source.tell() - len(decompressor.unused_data))
        source.seek(after_padding.start() if after_padding else len(content))


def compressed(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """The chunks, compressed as the suffix of the file name asks."""
    suffix = os.path.splitext(name)[1].lower()
    if suffix == ".gz":
        compressor = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)  # a gzip header, without a time stamp
    elif suffix == ".bz2":
        compressor = importlib.import_module("bz2").BZ2Compressor()
    elif suffix == ".xz":
        compressor = importlib.import_module("lzma").LZMACompressor(preset=3)
    else:
        yield from chunks
        return
    yield from map(compressor.compress, chunks)
    yield compressor.flush()
