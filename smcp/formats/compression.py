"""gzip, bzip2 and xz: recognised by content on reading, chosen by suffix on writing."""

import importlib
import io
import os
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from smcp import limits
from smcp.errors import InputError

CHUNK_BYTES = 2**22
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


def join_within_limit(chunks: Iterable[bytes]) -> bytes:
    """Join chunks whose total size is not known in advance."""
    joined = io.BytesIO()
    for chunk in chunks:
        if joined.tell() + len(chunk) > limits.MAX_FILE_BYTES:
            raise InputError(f"the content is larger than the limit of {limits.MAX_FILE_BYTES:,} bytes")
        joined.write(chunk)
    return joined.getvalue()


def decompressed(content: bytes) -> bytes:
    """The content without its compression, if it has any."""
    for name, signature in _SIGNATURES.items():
        if re.match(signature, content):
            content = _decompress(name, content)
            break
    for name, signature in _UNSUPPORTED.items():
        if re.match(signature, content) and b"\0" in content:
            raise InputError(f"this is a {name} archive; unpack it first (gzip, bzip2 and xz are read directly)")
    return content


def _decompress(name: str, content: bytes) -> bytes:
    expand = {"gzip": _expand_gzip, "bzip2": _expand_bzip2, "xz": _expand_xz}[name]
    try:
        return expand(content)
    except EOFError:
        raise InputError(f"the {name} data is cut short") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"the {name} data is damaged ({error})") from None


def _expand_gzip(content: bytes) -> bytes:
    import gzip

    with gzip.open(io.BytesIO(content)) as stream:
        return join_within_limit(chunks_of(stream))


def _expand_bzip2(content: bytes) -> bytes:
    import bz2

    from smcp.formats.bzip2 import CannotSplit, decompress_blocks

    with suppress(CannotSplit):
        return join_within_limit(decompress_blocks(content))
    return join_within_limit(_expand_streams(content, bz2.BZ2Decompressor))


def _expand_xz(content: bytes) -> bytes:
    import lzma

    try:
        return join_within_limit(_expand_streams(content, lzma.LZMADecompressor))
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
