"""Small files that declare, or expand to, far more than they state. Each is refused before that is allocated."""

import bz2
import gzip
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from scipy import sparse

from smcp.errors import InputError
from smcp.formats import read, reading, sizes, text
from smcp.formats.matlab import level5
from smcp.generators.files import read_edge_list, read_pattern

CBF = "VER\n3\nOBJSENSE\nMIN\n"
BANNER = "%%MatrixMarket matrix "
EMPTY = np.zeros((0, 0))
TOO_MANY = r"declares [\d,]+ rows and variables with few or no entries.* there is 2.0 GB"


@pytest.fixture(autouse=True)
def two_gigabytes(monkeypatch):
    monkeypatch.setattr(sizes, "available_bytes", lambda: 2e9)


def assert_refused(reader, source, cause, most_bytes=20e6):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            reader(source)
        assert tracemalloc.get_traced_memory()[1] < most_bytes
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("reader", "content", "cause"),
    [
        (read, "1\n1\n50000000\n1\n", "line 4: the file " + TOO_MANY),
        (read, "1\n1\n-9000000\n1\n1 1 1 1 1\n", TOO_MANY),
        (read, "1\n1\n9000000\n1\n1 1 1 2 1j\n", TOO_MANY),
        (read, "50000000\n1\n2\n1\n", "cut short"),
        (read, CBF + "VAR\n50000000 1\nL+ 50000000\n", "line 6: the file " + TOO_MANY),
        (read, CBF + "CON\n50000000 1\nGMEANABS 50000000\n", TOO_MANY),
        (read, CBF + "CON\n3 1\nGMEANABS 1e15\n", "promises 3 entries"),
        (read, CBF + "PSDCON\n1\n50000000\n", TOO_MANY),
        (read, CBF + "PSDVAR\n1\n9000\nPSDCON\n1\n1\n", TOO_MANY),
        (read, CBF + "POWCONES\n1 40000000\n40000000\n1\n", "cut short"),
        (read, CBF + "VAR\n1 1\nF 1\nOBJACOORD\n400000000\n0 1\n", "cut short"),
        (read_edge_list, "50000000 0\n", TOO_MANY),
        (read_edge_list, "5 400000000\n1 2\n", "but 1 follow"),
        (read_pattern, BANNER + "coordinate real general\n50000000 50000000 0\n", TOO_MANY),
        (read_pattern, BANNER + "coordinate real general\n5 5 400000000\n", "Truncated"),
        (read_pattern, BANNER + "array real general\n20000 20000\n1\n", "Truncated"),
    ],
)
def test_a_header(tmp_path, reader, content, cause):
    (tmp_path / "file").write_text(content)
    assert_refused(reader, tmp_path / "file", cause)


@pytest.mark.parametrize(
    "variables",
    [
        *({"A": EMPTY, "b": EMPTY, "c": EMPTY, "K": {field: 5e7}} for field in "flqrsz"),
        {"A": sparse.csc_array((40_000_000, 1)), "b": EMPTY, "c": EMPTY, "K": {"l": 1}},
        {"blk": np.array([["s", 5e7]], object), "At": EMPTY, "C": EMPTY, "b": EMPTY},
        {"blk": np.array([["s", 2]], object), "At": EMPTY, "C": EMPTY, "b": sparse.csc_array((40_000_000, 1))},
    ],
)
def test_the_sizes_in_a_matfile(read_variables, variables):
    assert_refused(read_variables, variables, TOO_MANY)


def test_empty_rows_that_the_memory_can_hold_are_read(read_text):
    assert read_text("1\n1\n-1000000\n1\n1 1 1 1 1\n").cones.linear == 1_000_000


def test_rows_that_have_entries_are_not_held_against_a_file(read_text, monkeypatch):
    monkeypatch.setattr(sizes, "available_bytes", lambda: 40e6)
    entries = "".join(f"1 1 {k} {k} 1\n" for k in range(1, 50_001))
    assert read_text(f"1\n1\n-50000\n1\n{entries}").G.nnz == 50_000


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_compressed_blank_lines(read_text, compress):
    assert_refused(read_text, compress(CBF.encode()) + compress(b"\n" * 2**20) * 200, "blank lines", most_bytes=120e6)


@pytest.mark.parametrize("reader", [read, read_edge_list])
def test_lines_without_data(tmp_path, monkeypatch, reader):
    monkeypatch.setattr(text, "MOST_BLANK_LINES", 1000)
    (tmp_path / "file").write_text("2 1\n" + "#\n \n" * 1000)
    assert_refused(reader, tmp_path / "file", "2,001 lines that are blank or comments, and 1 with data")


@pytest.mark.parametrize("total", [0, 1_000_000])
def test_empty_cones(read_text, total):
    content = f"{CBF}VAR\n{total} 1000000\n" + "F 0\nL+ 0\n" * 500_000
    assert_refused(read_text, content, "line 6: VAR has over 100,000 cones of size 0", most_bytes=30e6)


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)


def matfile_of(name, array_class, shape, content):
    label = element(6, struct.pack("<II", array_class, 0)) + element(5, struct.pack("<ii", *shape)) + element(1, name)
    packed = zlib.compress(element(14, label + content))
    return b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed


def test_millions_of_cells(read_text):
    assert_refused(read_text, matfile_of(b"blk", 1, (5000, 5000), b""), "cells is 25,000,001, above the limit")


def test_another_variable_is_not_inflated(monkeypatch):
    monkeypatch.setattr(level5, "_inflated", None)
    assert level5.load(matfile_of(b"other", 9, (1000, 1000), element(2, bytes(10**6))), {"A"}) == {}


def test_an_hdf5_array_that_is_not_stored(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "file", "w", userblock_size=512) as file:
        file.create_dataset("A", (4000, 4000), float)
    with (tmp_path / "file").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_refused(read, tmp_path / "file", "128,000,000 bytes that the file does not hold")


def test_memory_that_runs_out_all_the_same(read_text, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(reading, "assemble", exhausted)
    assert_refused(read_text, "1\n1\n1\n1\n", "problem: cannot read the file: out of memory")
