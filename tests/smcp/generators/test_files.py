import gzip
import os

import pytest
from numpy.testing import assert_array_equal

from smcp import generators
from smcp.errors import InputError
from smcp.generators.files import read_edge_list, read_pattern

BANNER = b"%%MatrixMarket matrix coordinate "


@pytest.fixture
def file(tmp_path):
    def holding(content):
        (tmp_path / "input").write_bytes(content)
        return tmp_path / "input"

    return holding


@pytest.mark.parametrize(
    "content",
    [
        BANNER + b"pattern symmetric\n% a comment\n3 3 1\n3 1",
        BANNER + b"real general\r\n3 3 1\r\n1 3 0.0\r\n",
        gzip.compress(BANNER + b"complex hermitian\n3 3 1\n3 1 0 2\n", mtime=0),
        b"1\n2\n3 -1\n1\n0 1 1 3 2\n1 2 1 1 1\n",
    ],
    ids=["pattern", "stored-zero", "compressed-complex", "sdpa"],
)
def test_a_pattern_comes_from_either_format(content, file):
    cones = generators.pattern(read_pattern(file(content)), 1).cones
    assert_array_equal([cones.row, cones.col], [[0, 2, 1, 2], [0, 0, 1, 2]])


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs a name for a pipe")
def test_a_pattern_comes_from_a_problem_in_a_pipe():
    reader, writer = os.pipe()
    os.write(writer, b"1\n1\n3\n1\n0 1 1 3 2\n")
    os.close(writer)
    with open(reader):
        assert_array_equal(read_pattern(f"/dev/fd/{reader}").toarray(), [[1, 0, 0], [0, 1, 0], [1, 0, 1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER + b"real general\n2 3 0\n", "must be square"),
        (BANNER + b"real general\n2 2 1\n3 1 1\n", "Line 3"),
        (BANNER + b"real general\n2 2 2\n1 1 1\n", "Truncated"),
        (BANNER + b"real general\n2 2 99999999999\n", "above the limit"),
        (b"1\n1\n-1\n1\n1 1 1 1 1\n", "no semidefinite block"),
    ],
)
def test_a_bad_pattern_file_is_named(content, message, file):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read_pattern(file(content))


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_an_edge_list(encoding, file):
    content = "# a path\r\n4 3 \r\n1 2 -1.5\r\n\r\n3 2\r\n2 3 2".encode(encoding)
    expected = [[0, -1.5, 0, 0], [-1.5, 0, 3, 0], [0, 3, 0, 0], [0, 0, 0, 0]]
    assert_array_equal(read_edge_list(file(content)).toarray(), expected)


def test_a_graph_without_edges(file):
    assert_array_equal(read_edge_list(file(b"1 0\n")).toarray(), [[0]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1: expected the numbers of nodes and edges"),
        (b"1 2 1\n", "line 1: expected the numbers of nodes and edges"),
        (b"0 0\n", "line 1: a graph needs at least one node"),
        (b"3 2\n1 2 1\n", "promises 2 edges, but 1 follow"),
        (b"3 1\n\n0 2 1\n", r"line 3: the edge \(0, 2\) has a node outside 1..3"),
        (b"3 1\n1 2 0,5\n", "line 2: expected an edge"),
        (b"3 1\n1\n", "line 2: expected an edge"),
        (b"3 1\n1 2 nan\n", "line 2: the weight is not a finite number"),
    ],
)
def test_a_bad_edge_list_is_named(content, message, file):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read_edge_list(file(content))


def test_gset(shared_data):
    (path,) = (shared_data / "graphs").glob("G67*")
    problem = generators.max_cut(graph=read_edge_list(path))
    assert (len(problem.c), len(problem.h)) == (10_000, 30_000)
