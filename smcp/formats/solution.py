"""Solution files: x, then the slack (matrix 1) and its multiplier (matrix 2).

They are written in CSDP's format, which is also that of SDPA's sparse initial points. SDPA's dense initial points and
its result files are read as well. The other cones' rows, and the multipliers of any equalities, follow the problem's
blocks as two more diagonal ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices
from smcp.algebra import completions
from smcp.algebra.factors import on_chordal_pattern
from smcp.algebra.filling import completed_multiplier, whole
from smcp.algebra.hermitian import Embedding
from smcp.algebra.triangles import on_pattern
from smcp.errors import InputError
from smcp.formats._kernels.entry_sort import key_starts
from smcp.formats._kernels.sdpa_text import print_dense_rows, print_entries, print_numbers
from smcp.formats.entries import Entries, sort_entries
from smcp.formats.files import FilePath, load, naming, probe, save
from smcp.formats.layout import Layout
from smcp.formats.sdpa_reader import read_matrices
from smcp.formats.sdpa_result import is_sdpa_result, read_sdpa_result
from smcp.formats.sdpa_writer import ENTRIES_PER_CHUNK
from smcp.formats.text import Text, comma_hint, count_words, entry_fault, word_fault, words_of
from smcp.point import Point
from smcp.problem import Problem
from smcp.runtime import limits

_SLACK, _MULTIPLIER = _MATRICES = range(1, 3)


def check_writable(problem: Problem, path: FilePath, completion: str = "full") -> None:
    """Raise now, before a solve, the `InputError` that `write_solution` would raise after it."""
    _check_completion(completion)
    if completion == "full":
        cones = problem.cones
        _blocks_to_complete(cones.semidefinite, np.diff(np.searchsorted(cones.col, cones.block_start)))
    with naming(path, "write") as name:
        probe(name)


def write_solution(problem: Problem, point: Point, path: FilePath, completion: str = "full") -> None:
    """Write a point, whole or not at all.

    With `completion="full"` a partial Z is written as a positive semidefinite completion; with "none", as stored.
    """
    _check_completion(completion)
    if not all(
        np.isfinite(values).all() for values in (point.x, point.y, point.s, point.z, point.S.data, point.Z.data)
    ):
        raise InputError("a solution file cannot hold NaN or infinite values")
    partial, point = np.zeros(0, np.intp), point if completion == "full" else on_chordal_pattern(point)
    if completion == "full" and point.partial:
        partial = _blocks_to_complete(problem.cones.semidefinite, np.diff(point.Z.indptr[problem.cones.block_start]))
    with naming(path, "write") as name:
        save(name, _chunks(problem, point, partial))


def read_solution(problem: Problem, path: FilePath) -> Point:
    """Read any solver's solution of this problem. Entries that the file leaves out are zero.

    The multiplier's zeros are stored, since its pattern tells whether it is a partial matrix.
    """
    layout = _layout(problem)
    with naming(path, "read") as name:
        text = Text(load(name))
        if is_sdpa_result(text):
            x, entries = read_sdpa_result(text, len(problem.c), layout)
        else:
            x, end = _read_variables(text, len(problem.c), layout)
            entries = read_matrices(text, end, layout, _MATRICES, whole=_MULTIPLIER)
        del text
        for k in (
            np.flatnonzero(entries.value.imag)[:1] if np.iscomplexobj(entries.value) and not problem.hermitian else ()
        ):
            raise InputError(f"line {entries.line[k]}: this entry is complex, but the problem is real")
        entries = sort_entries(entries, layout)
    (s, S), (z, Z) = (_cone_variable(entries, matrix, layout) for matrix in (_SLACK, _MULTIPLIER))
    if problem.hermitian:
        S, Z = (Embedding.of(problem).unfold(matrix, slack) for matrix, slack in ((S, True), (Z, False)))
    rows = problem.cones.vector_rows
    return Point(x, z[rows:], s[:rows], z[:rows], S.real, Z.real, partial=False)


def _check_completion(completion: str) -> None:
    if completion not in ("full", "none"):
        raise InputError(f"completion must be 'full' or 'none', not {completion!r}")


def _layout(problem: Problem) -> Layout:
    sizes, cones = np.array(problem.block_sizes, np.intp), problem.cones
    sizes[sizes > 0] = Embedding.of(problem).orders if problem.hermitian else cones.semidefinite
    return Layout([*sizes, *(-count for count in (cones.vector_rows - cones.linear, len(problem.b)) if count)])


def _blocks_to_complete(orders: Indices, stored: Indices) -> Indices:
    """The semidefinite blocks that store less than their whole triangle, provided that they are not too large."""
    triangles = orders * (orders + 1) // 2
    partial = np.flatnonzero(stored < triangles)
    if (total := int(triangles[partial].sum())) > limits.MAX_COMPLETION_ENTRIES:
        raise InputError(
            f"a full completion has {total:,} entries, above the limit of {limits.MAX_COMPLETION_ENTRIES:,}; "
            "use --completion none to write only the entries on the sparsity pattern"
        )
    return partial


def _chunks(problem: Problem, point: Point, partial: Indices) -> Iterator[bytes]:
    layout, S, Z = _layout(problem), point.S, point.Z
    if problem.hermitian:
        embedding, full = Embedding.of(problem), whole(problem.cones) if len(partial) else None
        if full is not None:
            point, partial = replace(point, Z=on_pattern(full, completed_multiplier(full, point))), partial[:0]
        S, Z = embedding.fold(S, slack=True).conj(), embedding.multiplier(point).conj()  # the upper triangles
    yield print_numbers(np.ascontiguousarray(point.x, float))
    yield from _print_stored(*_stored_entries(_SLACK, np.append(point.s, 0 * point.y), S, layout))

    indices, values = _stored_entries(_MULTIPLIER, np.append(point.z, point.y), Z, layout)
    done = 0
    for k, block in zip(partial.tolist(), np.flatnonzero(layout.sizes > 0)[partial].tolist(), strict=True):
        start, stop = np.searchsorted(indices[1], [block, block + 1])
        yield from _print_stored(indices[:, done:start], values[done:start])
        yield from _print_dense(block, completions.completed_block(problem.cones, point, k))
        done = stop
    yield from _print_stored(indices[:, done:], values[done:])


def _stored_entries(matrix: int, vector: Floats, lower: sparse.csc_array, layout: Layout) -> tuple[Indices, Floats]:
    """The rows (matrix, block, i, j) and the values of a cone variable's entries, in the order of the file."""
    diagonal, stored = np.arange(layout.linear), lower.tocoo()
    row, col = (np.concatenate([diagonal, index + layout.linear]) for index in stored.coords)
    indices = np.array([np.full_like(row, matrix), *layout.locate(row, col)])
    by_block = np.argsort(indices[1], kind="stable")
    return indices.take(by_block, axis=1), np.concatenate([vector, stored.data])[by_block]


def _print_stored(indices: Indices, values: Floats) -> Iterator[bytes]:
    for start in range(0, len(values), ENTRIES_PER_CHUNK):
        chunk = slice(start, start + ENTRIES_PER_CHUNK)
        yield print_entries(np.ascontiguousarray(indices[:, chunk]), values[chunk])


def _print_dense(block: int, symmetric: Floats) -> Iterator[bytes]:
    rows = symmetric.T if symmetric.flags.f_contiguous else symmetric
    height = ENTRIES_PER_CHUNK // len(rows) + 1
    for top in range(0, len(rows), height):
        yield print_dense_rows(_MULTIPLIER, block, top, np.ascontiguousarray(rows[top : top + height]))


def _read_variables(text: Text, count: int, layout: Layout) -> tuple[Floats, int]:
    """The first numbers, and the end of their last line. They may take several lines, but never an entry's."""
    if count == 0:
        return np.zeros(0), 0
    start = next(text.data_lines(0), None)
    if start is None:
        raise text.error(len(text.content), "the file is empty, or holds only comments")
    x, stop = text.numbers(start, count)
    line, last = text.rest_of_line(start), text.line_at(stop)
    if len(x) < count and stop < text.line_end(start):
        raise text.error(stop, word_fault(text.word_at(stop), "a number"))
    overrun = stop > text.line_end(start) and b"}" not in last and not entry_fault(last, layout, _MATRICES)
    if overrun or len(x) < count or words_of(text.rest_of_line(stop)):
        found = count_words(line)
        hint = comma_hint(line) if found > count else ""
        raise text.error(start, f"x has {found} entries here, but the problem has {count} constraint matrices{hint}")
    return x, text.line_end(stop)


def _cone_variable(entries: Entries, matrix: int, layout: Layout) -> tuple[Floats, sparse.csc_array]:
    """The linear part and the semidefinite lower triangle of one matrix among the sorted entries."""
    part = slice(*np.searchsorted(entries.matrix, np.array([matrix, matrix + 1], np.int32)))
    row, value = entries.row[part], entries.value[part]
    starts = key_starts(entries.col[part], layout.order)[layout.linear :]
    first, order = starts[0], layout.order - layout.linear
    vector = np.zeros(layout.linear)
    vector[row[:first]] = value[:first].real
    return vector, sparse.csc_array((value[first:], row[first:] - layout.linear, starts - first), shape=(order, order))
