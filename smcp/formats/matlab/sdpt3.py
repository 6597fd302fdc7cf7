"""SDPT3's form of min sum <C_p, X_p> s.t. sum At_p' svec(X_p) = b: the variables blk, At, C and b.

Row p of the cell array blk gives the kind of X_p and its sizes. For 's' it is a block-diagonal semidefinite matrix with
blocks of those orders; for 'q', a run of second-order cones; for 'l', nonnegative; for 'u', free.
The data of a kind 's' may be complex, and X_p is then Hermitian.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.errors import InputError
from smcp.formats.matlab.standard import Cone, standard_problem, vectorised
from smcp.formats.matlab.values import (
    Nonzeros,
    Structure,
    as_column,
    cell_array,
    cone_sizes,
    is_cell,
    is_unset,
    nonzeros,
    stands_for_zeros,
)
from smcp.formats.notices import warn
from smcp.problem import Problem
from smcp.runtime import limits

_KINDS = ("u", "l", "q", "s")  # in the order of SeDuMi's x
ROUNDING = 1e-8  # of a matrix's largest entry: what is less may be left where a zero should be


class _Block(NamedTuple):
    kind: str
    sizes: Indices
    length: int  # its share of SeDuMi's x
    packed_length: int  # its rows in At


class _Piece(NamedTuple):
    """A part of [c, A'], and where its first entry lies."""

    matrix: Nonzeros
    row: int
    col: int


def read_sdpt3(variables: Structure, At: str, C: str) -> Problem:
    """At and C are the names under which these two were saved."""
    blocks = _read_blocks(variables["blk"])
    free, linear, quadratic, semidefinite = (_sizes_of(kind, blocks) for kind in _KINDS)
    cone = Cone.of_sizes("blk", free, linear, quadratic, np.zeros(0), semidefinite)
    b = _read_side(variables["b"])
    m = b.shape[0]
    costs, constraints = (_cells_by_block(name, variables[name], len(blocks)) for name in (C, At))
    if costs.shape[1] != 1:
        raise InputError(f"{C} has {costs.size} cells, but blk has {len(blocks)} rows")
    whole = []  # with rows as in x
    packed = []  # with the rows of svec, over the semidefinite blocks alone
    row = packed_row = 0
    for p in sorted(range(len(blocks)), key=lambda p: _KINDS.index(blocks[p].kind)):
        block = blocks[p]
        whole.append(_Piece(_one_matrix(f"{C}{{{p + 1}}}", costs[p, 0], block), row, 0))
        matrix = _all_constraints(f"{At}{{{p + 1}}}", constraints[p], block, m)
        if matrix is None:
            given = [k for k, cell in enumerate(constraints[p], 1) if getattr(cell, "shape", None) != (0, 0)]
            for k in given:
                whole.append(_Piece(_one_matrix(f"{At}{{{p + 1},{k}}}", constraints[p, k - 1], block), row, k))
        elif block.kind == "s":
            packed.append(_Piece(matrix, packed_row, 0))
        else:
            whole.append(_Piece(matrix, row, 1))
        row += block.length
        if block.kind == "s":
            packed_row += block.packed_length
    if packed:
        squares = _unpacked(At, _joined(packed, (packed_row, m)), cone.semidefinite)
        whole.append(_Piece(squares, int(cone.block_starts[0]), 1))
    data = _joined(whole, (row, 1 + m)).to_sparse()
    cone.check_filled(m, data.nnz + b.nnz)
    return standard_problem(b, data, cone)


def _read_side(value: Any) -> sparse.coo_array:
    """b. As in SDPT3, only its real part counts."""
    b = nonzeros("b", value, or_complex=True)
    m = math.prod(b.shape)
    limits.check_limit("the number of constraints", m, limits.MAX_CONSTRAINTS)
    if _beyond_rounding(b.value.imag, b.value).any():
        warn("b is complex; as in SDPT3, its imaginary part is ignored")
    return as_column("b", b._replace(value=b.value.real), m, "one for each constraint").to_sparse()


def _joined(pieces: list[_Piece], shape: tuple[int, int]) -> Nonzeros:
    matrices = [piece.matrix for piece in pieces]
    counts = [len(matrix.value) for matrix in matrices]
    row = np.concatenate([matrix.row for matrix in matrices]) + np.repeat([piece.row for piece in pieces], counts)
    col = np.concatenate([matrix.col for matrix in matrices]) + np.repeat([piece.col for piece in pieces], counts)
    return Nonzeros(row, col, np.concatenate([matrix.value for matrix in matrices]), shape)


def _read_blocks(blk: Any) -> list[_Block]:
    if not is_cell(blk) or blk.ndim != 2 or blk.shape[0] < 1 or blk.shape[1] < 2:
        raise InputError("blk should be a cell array with a row for each block: its kind, then its sizes")
    blocks = []
    for p, (kind, sizes, *low_rank) in enumerate(blk, 1):
        if not isinstance(kind, str) or kind not in _KINDS:
            found = f", not {kind[:20]!r}" if isinstance(kind, str) else " in single quotes"
            raise InputError(f"blk{{{p},1}} should be 's', 'q', 'l' or 'u'{found}")
        if not all(map(is_unset, low_rank)):
            raise InputError(f"blk{{{p},3}} declares constraints in low-rank factors; multiply them out into At")
        sizes = cone_sizes(f"blk{{{p},2}}", sizes).astype(np.intp)
        order = int(sizes.sum())
        length = int(sizes @ sizes) if kind == "s" else order
        blocks.append(_Block(kind, sizes, length, (length + order) // 2))
    return blocks


def _sizes_of(kind: str, blocks: list[_Block]) -> Floats:
    return np.concatenate([np.zeros(0), *(block.sizes for block in blocks if block.kind == kind)])


def _cells_by_block(name: str, value: Any, count: int) -> NDArray[np.object_]:
    """A cell array with a row for each block. That of a lone block may be left out."""
    cells = value if is_cell(value) else cell_array([value], (1, 1))
    if cells.ndim != 2 or count not in cells.shape or not cells.size:
        raise InputError(f"{name} should be a cell array with a row for each of the {count} rows of blk")
    return cells if len(cells) == count else cells.T


def _one_matrix(name: str, value: Any, block: _Block) -> Nonzeros:
    """A block of the cost or of one constraint, as a column."""
    matrix = nonzeros(name, value, or_complex=block.kind == "s")
    if block.kind != "s" or stands_for_zeros(matrix):
        return as_column(name, matrix, block.length, "the size in blk")
    column = vectorised(name, matrix, block.sizes)
    if matrix.is_complex and matrix.value.imag.any():
        _check_hermitian(name, matrix)
    return column


def _all_constraints(name: str, cells: NDArray[np.object_], block: _Block, m: int) -> Nonzeros | None:
    """A block's one matrix with a column for each constraint; None if it has a cell for each instead."""
    first = nonzeros(name, cells[0], or_complex=block.kind == "s")
    length = block.packed_length
    if all(map(is_unset, cells[1:])):
        if first.shape == (length, m) or 0 in first.shape:
            return first
        if first.shape == (m, length):
            return first.adjoint()
    if len(cells) != m or (m == 1 and first.shape[0] != first.shape[1]):
        raise InputError(f"{name} is {first.shape[0]} x {first.shape[1]}, but blk and b call for {length} x {m}")
    return None


def _check_hermitian(name: str, matrix: Nonzeros) -> None:
    """Of a square complex matrix: each entry is the conjugate of its mirror, up to rounding."""
    order = matrix.shape[0]
    keys = matrix.row.astype(np.intp) * order + matrix.col
    mirrors = matrix.col.astype(np.intp) * order + matrix.row
    by_key = keys.argsort()
    found = by_key.take(keys.searchsorted(mirrors, sorter=by_key), mode="clip")
    conjugates = np.where(keys[found] == mirrors, matrix.value[found].conj(), 0)
    for k in np.flatnonzero(_beyond_rounding(matrix.value / 2 - conjugates / 2, matrix.value))[:1]:
        raise InputError(f"{name} is complex, but not Hermitian at entry ({matrix.row[k] + 1}, {matrix.col[k] + 1})")


def _beyond_rounding(errors: NDArray[Any], values: NDArray[Any]) -> NDArray[np.bool_]:
    return abs(errors) > ROUNDING * abs(values).max(initial=0)


def _unpacked(name: str, At: Nonzeros, orders: Indices) -> Nonzeros:
    """Turn each column svec(M) into vec(U), with U upper triangular and (U + U')/2 = M.

    svec lists each block's upper triangle by columns, with the entries off the diagonal times sqrt(2).
    Entry (i, j) has the place j (j + 1)/2 + i in it.
    """
    packed = offsets(orders * (orders + 1) // 2)
    number = packed.searchsorted(At.row, side="right") - 1
    place = At.row - packed[number]
    j = ((np.sqrt(8.0 * place + 1) - 1) / 2).astype(np.intp)
    j -= j * (j + 1) // 2 > place  # the root may have been rounded up to a whole number
    i = place - j * (j + 1) // 2
    if At.is_complex:
        for k in np.flatnonzero((i == j) & _beyond_rounding(At.value.imag, At.value))[:1]:
            raise InputError(f"{name} is complex on the diagonal of constraint {At.col[k] + 1}, which is not Hermitian")
    with np.errstate(over="ignore", invalid="ignore"):  # reported with the sums that overflow
        values = At.value / np.where(i == j, 1, np.sqrt(0.5))
    index = offsets(orders**2)[number] + j * orders[number] + i
    return Nonzeros(index, At.col, values, (int(orders @ orders), At.shape[1]))
