"""Patterns and graphs from files, which may be compressed."""

import io
import math
from contextlib import suppress

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.builders.inputs import Array, check_order
from smcp.errors import InputError
from smcp.formats._kernels.syntax import Syntax
from smcp.formats.files import FilePath, load, naming
from smcp.formats.reading import parse
from smcp.formats.sizes import check_declared, check_memory
from smcp.formats.text import Text, number
from smcp.generators.parameters import check_entries
from smcp.problem import Cones

BYTES_PER_EDGE = 100  # while the matrix is made
_SYNTAX = Syntax(b" \t\v\f", b"#%")


def read_pattern(path: FilePath) -> Array:
    """The pattern of a Matrix Market file, or the aggregate pattern of a problem file's semidefinite blocks."""
    with naming(path, "read") as name:
        content = load(name)
        if b"%%MatrixMarket" in content[:32]:
            return _matrix_market(Text(content).content)
        return _aggregate_pattern(parse(content).cones)


def _matrix_market(content: bytes) -> Array:
    from scipy.io import mminfo, mmread

    content += b"\n"
    try:
        rows, cols, entries, storage, *_ = mminfo(io.BytesIO(content))
        if rows != cols:
            raise InputError(f"the matrix is {rows} x {cols}, and a pattern must be square")
        check_order(rows, "the matrix")
        check_entries(entries)
        _check_matrix_size(content, rows, entries, storage)
        matrix = sparse.coo_array(mmread(io.BytesIO(content), spmatrix=False))
    except (ValueError, OverflowError) as error:
        raise InputError(str(error)) from None
    return sparse.coo_array((np.ones(matrix.nnz), matrix.coords), shape=matrix.shape)


def _check_matrix_size(content: bytes, order: int, entries: int, storage: str) -> None:
    """SciPy allocates all that the header promises before it reads an entry."""
    least = order * (order - 1) // 2 if storage == "array" else entries  # an array may give just one triangle
    found = _SYNTAX.count_lines(content, 0) - 1
    if found < least:
        raise InputError(f"Truncated file: the header promises {entries:,} entries, but there are {found:,}")
    check_declared(order, entries)
    check_memory(f"{entries:,} entries", BYTES_PER_EDGE * least)


def _aggregate_pattern(cones: Cones) -> Array:
    if cones.order == 0:
        raise InputError("the problem has no semidefinite block to take a pattern from")
    return sparse.coo_array((np.ones(len(cones.row)), (cones.row, cones.col)))


def read_edge_list(path: FilePath) -> Array:
    """The adjacency matrix of a graph in Gset's format: a line `nodes edges`, then `i j weight` for each edge.

    Nodes count from 1, a missing weight is 1, and the weights of a repeated edge add up.
    """
    with naming(path, "read") as name:
        text = Text(load(name))
        nodes, count, start = _sizes(text)
        i, j, weight = _edges(text, start, nodes, count)
        given = sparse.csr_array((weight, (i.astype(np.intp) - 1, j.astype(np.intp) - 1)), shape=(nodes, nodes))
        return given + given.T


def _sizes(text: Text) -> tuple[int, int, int]:
    """The numbers of nodes and of edges, and the position after them."""
    lines, end = _SYNTAX.lines(text.content, 0, 1)
    try:
        nodes, edges = map(int, _SYNTAX.words(b"".join(lines), 3))
    except ValueError:
        raise text.error(end, "expected the numbers of nodes and edges") from None
    if nodes < 1:
        raise text.error(end, "a graph needs at least one node")
    check_order(nodes, f"line {text.line_number(end)}")
    return nodes, edges, end


def _edges(text: Text, start: int, nodes: int, count: int) -> Floats:
    """The rows i, j and weight."""
    found = _SYNTAX.count_lines(text.content, start)
    room = min(found, max(count, 0))
    with text.blaming(start):
        check_declared(nodes, room)
        check_memory(f"{count:,} edges", BYTES_PER_EDGE * room)
    edges = np.ones((3, room))
    scanned, _ = _SYNTAX.scan_table(text.content, start, edges, 2)
    ends = edges[:2, :scanned]
    valid = ((ends >= 1) & (ends <= nodes) & (ends == np.floor(ends))).all(axis=0)
    first_fault = scanned if valid.all() else int(valid.argmin())
    if first_fault < room:
        position = _SYNTAX.find_line(text.content, start, first_fault)
        raise text.error(position, _edge_fault(_SYNTAX.words(text.rest_of_line(position), 4), nodes))
    if found != count:
        raise InputError(f"the first line promises {count} edges, but {found} follow")
    return edges


def _edge_fault(words: list[bytes], nodes: int) -> str:
    ends = [number(word) for word in words[:2]]
    if len(words) in (2, 3) and all(end.is_integer() for end in ends):
        if not all(1 <= end <= nodes for end in ends):
            return f"the edge ({ends[0]:.0f}, {ends[1]:.0f}) has a node outside 1..{nodes}"
        with suppress(ValueError):
            if not math.isfinite(float(words[-1])):
                return "the weight is not a finite number"
    return "expected an edge, 'i j weight' or 'i j'"
