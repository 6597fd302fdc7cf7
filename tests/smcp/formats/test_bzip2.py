import bz2

import numpy as np
import pytest

from smcp.errors import InputError
from smcp.formats import bzip2
from smcp.formats.compression import decompressed

CONTENT = np.random.default_rng(0).integers(48, 58, 950_000, np.uint8).tobytes()
PACKED = bz2.compress(CONTENT, compresslevel=1)


@pytest.fixture(autouse=True)
def two_processors(monkeypatch):
    monkeypatch.setattr(bzip2, "reading_threads", lambda wanted: 2)


def test_blocks_are_decompressed_apart():
    blocks = list(bzip2.decompress_blocks(PACKED))
    assert len(blocks) == 10
    assert b"".join(blocks) == CONTENT


def test_concatenated_streams():
    assert decompressed(PACKED + bz2.compress(b"more")) == CONTENT + b"more"


@pytest.mark.parametrize("position", [12, len(PACKED) // 2, len(PACKED) - 2])
def test_damage_is_noticed(position):
    damaged = bytearray(PACKED)
    damaged[position] ^= 0x10
    with pytest.raises(InputError, match="damaged"):
        decompressed(bytes(damaged))


def test_a_damaged_later_stream_is_not_dropped():
    damaged = bytearray(bz2.compress(b"more"))
    damaged[12] ^= 0x10
    with pytest.raises(InputError, match="damaged"):
        decompressed(PACKED + damaged)
