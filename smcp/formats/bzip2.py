"""Decompress bzip2 on several threads.

A stream is a sequence of independent blocks, not aligned to bytes. Each starts with a 48-bit mark and its
checksum, and the stream ends with another mark and a checksum of the checksums. A block between the stream's
header and such an end is a stream of its own. A mark can also occur by chance inside a block; the checksums
then fail, and the caller decompresses the file in the ordinary way.
"""

import bz2
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise

from smcp.formats.threads import reading_threads

_BLOCK_MARK, _END_MARK = 0x314159265359, 0x177245385090
_HEADER_BITS, _MARK_BITS, _CHECKSUM_BITS = 32, 48, 32


class CannotSplit(Exception):
    """The content is not one intact stream, or is not worth splitting."""


def decompress_blocks(content: bytes, threads: int | None = None) -> Iterator[bytes]:
    """The decompressed blocks, in order."""
    threads = reading_threads(threads)
    if threads == 1:
        raise CannotSplit
    bounds = _block_bounds(content)
    pending: deque[Future[bytes]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for start, end in pairwise(bounds):
            pending.append(pool.submit(_decompress_block, content, start, end))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _bits(content: bytes, start: int, count: int) -> int:
    end = start + count
    return int.from_bytes(content[start // 8 : (end + 7) // 8]) >> (-end % 8) & ((1 << count) - 1)


def _find_mark(content: bytes, mark: int, first_byte: int = 0) -> list[int]:
    """The bit positions of a mark. At each of the eight alignments, five of its bytes are whole."""
    positions = []
    for shift in range(8):
        whole = (mark << (8 - shift)).to_bytes(7)[1:6]
        found = first_byte
        while (found := content.find(whole, found + 1)) >= 0:
            position = 8 * (found - 1) + shift
            if _bits(content, position, _MARK_BITS) == mark:
                positions.append(position)
    return sorted(positions)


def _block_bounds(content: bytes) -> list[int]:
    """Where each block starts, and then where the last one ends."""
    starts = _find_mark(content, _BLOCK_MARK)
    ends = _find_mark(content, _END_MARK, max(len(content) - 11, 0))
    if len(starts) < 2 or starts[0] != _HEADER_BITS or len(ends) != 1 or ends[0] < starts[-1]:
        raise CannotSplit
    combined = 0
    for start in starts:
        rotated = (combined << 1 | combined >> 31) & 0xFFFFFFFF
        combined = rotated ^ _bits(content, start + _MARK_BITS, _CHECKSUM_BITS)
    if combined != _bits(content, ends[0] + _MARK_BITS, _CHECKSUM_BITS):
        raise CannotSplit
    return starts + ends


def _decompress_block(content: bytes, start: int, end: int) -> bytes:
    trailer = _END_MARK << _CHECKSUM_BITS | _bits(content, start + _MARK_BITS, _CHECKSUM_BITS)
    stream = _bits(content, start, end - start) << (_MARK_BITS + _CHECKSUM_BITS) | trailer
    length = end - start + _MARK_BITS + _CHECKSUM_BITS
    decompressor = bz2.BZ2Decompressor()
    try:
        block = decompressor.decompress(
            content[: _HEADER_BITS // 8] + (stream << -length % 8).to_bytes(-(-length // 8))
        )
    except OSError:
        raise CannotSplit from None
    if not decompressor.eof or decompressor.unused_data:
        raise CannotSplit
    return block
