"""gzip, bzip2 and xz: recognised by content on reading, chosen by suffix on writing."""

import importlib
import io
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from smcp import limits
from smcp.errors import InputError

CHUNK_BYTES = 2**22
_SIGNATURES = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]", "lzma": rb"\xfd7zXZ\0"}
_NAMES = {"gzip": "gzip", "bz2": "bzip2", "lzma": "xz"}
_UNSUPPORTED = {
    "zip": rb"PK\x03\x04",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "7z": rb"7z\xbc\xaf",
    "tar": rb"(?s).{257}ustar[\0 ]",
}


def chunks_of(stream: BinaryIO) -> Iterator[bytes]:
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
    for module, signature in _SIGNATURES.items():
        if re.match(signature, content):
            content = _decompress(module, content)
            break
    for name, signature in _UNSUPPORTED.items():
        if re.match(signature, content) and b"\0" in content:
            raise InputError(f"this is a {name} archive; unpack it first (gzip, bzip2 and xz are read directly)")
    return content


def _decompress(module: str, content: bytes) -> bytes:
    if module == "bz2":
        from smcp.formats.bzip2 import CannotSplit, decompress_blocks

        try:
            return join_within_limit(decompress_blocks(content))
        except CannotSplit:
            pass
    library = importlib.import_module(module)
    try:
        with library.open(io.BytesIO(content)) as stream:
            return join_within_limit(chunks_of(stream))
    except EOFError:
        raise InputError(f"the {_NAMES[module]} data is cut short") from None
    except (OSError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        raise InputError(f"the {_NAMES[module]} data is damaged ({error})") from None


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
