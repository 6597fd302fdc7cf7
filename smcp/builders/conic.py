"""Cone programs from data laid out as CVXOPT's."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.builders.assembly import ConeRows, aggregate, compressed, no_equalities
from smcp.builders.inputs import (
    Array,
    Data,
    Entries,
    check_order,
    check_shape,
    column,
    nonzeros,
    real_matrix,
    vector,
    whole_number,
)
from smcp.builders.quadratic import quadratic_term
from smcp.cones.registry import KINDS
from smcp.errors import InputError
from smcp.problem import Cones, Family, Problem


def cone_program(
    c: Data,
    G: Data = None,
    h: Data = None,
    dims: Mapping[str, Any] | None = None,
    A: Data = None,
    b: Data = None,
    P: Data = None,
) -> Problem:
    """Minimise x'Px/2 + c'x subject to Gx + s = h, Ax = b and s in the cone that `dims` describes.

    dims = {"l": 3, "q": [4], "s": [5]} is 3 linear rows, a second-order cone of 4 rows and a semidefinite block
    of order 5, in 25 rows that hold it column by column. After those, "ep": 2 is two exponential cones and "p": [0.3]
    a power cone, of 3 rows each. Without dims every row is linear. Only the lower triangles of the semidefinite blocks
    and of P are read.

    G and h, A and b, and P are optional. `smcp.conelp` and `smcp.coneqp` build such a problem and solve it.
    """
    c = vector(c, "c")
    rows = _cone_rows(G, h, dims, len(c))
    A, b = _equalities(A, b, len(c))
    return Problem(c, rows.G, rows.h, rows.cones, A, b, quadratic_term(P, len(c)).convex)


def parse_dims(dims: Mapping[str, Any] | None, rows: int) -> Cones:
    """The cones, without a pattern. They must account for all the rows of G. Blocks of order 0 are left out."""
    keys = "'l', 'q', 's'" + "".join(f", {key!r}" for key in list(KINDS)[2:])
    if dims is None:
        dims = {"l": rows}
    if not isinstance(dims, Mapping):
        raise InputError(f"dims must be a dict with the keys {keys}, not {type(dims).__name__}")
    for key in dims:
        if key != "s" and key not in KINDS:
            raise InputError(f"dims has the unknown key {key!r}; the keys are {keys}")
    linear = whole_number(dims.get("l", 0), "dims['l']", 0)
    orders = [order for order in _sizes(dims.get("s", ()), "dims['s']", 0) if order]
    given = {key: _described(key, dims[key]) for key in list(KINDS)[1:] if key in dims}
    counts = {"linear": linear, "second-order": 0, "semidefinite": sum(order * order for order in orders)}
    counts |= {KINDS[key].name: sum(sizes) * repeats for key, (sizes, repeats, _) in given.items()}
    if (total := sum(counts.values())) != rows:
        parts = ", ".join(f"{count} {name}" for name, count in counts.items())
        raise InputError(f"dims describes {total} rows ({parts}), but G and h have {rows}")
    check_order(sum(orders), "dims['s']")
    families = {key: Family(key, np.tile(np.array(sizes, np.intp), n), p) for key, (sizes, n, p) in given.items()}
    second_order = families.pop("q", Family("q", np.zeros(0, np.intp))).sizes
    others = tuple(family for family in families.values() if len(family.sizes))
    return Cones(linear, second_order, np.array(orders, np.intp), others=others)


def _described(key: str, entry: Any) -> tuple[list[int], int, Floats | None]:
    """Of an entry of dims: sizes, how often they repeat, and the parameters."""
    kind, name = KINDS[key], f"dims[{key!r}]"
    if kind.rows is None:
        return _sizes(entry, name, 1), 1, None
    if kind.parameter_range is None:
        return [kind.rows], whole_number(entry, name, 0), None
    parameters, (low, high) = vector(entry, name), kind.parameter_range
    if len(outside := parameters[(parameters <= low) | (parameters >= high)]):
        raise InputError(f"{name} must hold numbers strictly between {low:g} and {high:g}, not {outside[0]:g}")
    return [kind.rows], len(parameters), parameters


def _sizes(sizes: Any, name: str, least: int) -> list[int]:
    if not isinstance(sizes, Iterable) or getattr(sizes, "ndim", 1) != 1:
        raise InputError(f"{name} must be a list of integers, not {sizes!r}")
    return [whole_number(size, f"{name}[{k}]", least) for k, size in enumerate(sizes)]


def _system(matrix: Data, name: str, side: Data, side_name: str, variables: int) -> tuple[Array, Array]:
    """A matrix and its right-hand side as a column, with shapes that agree. Neither given means no rows."""
    if matrix is None and side is None:
        matrix, side = no_equalities(variables)
    if matrix is None or side is None:
        raise InputError(f"{name} and {side_name} must be given together")
    matrix, side = real_matrix(matrix, name), column(side, side_name)
    check_shape(
        matrix, name, (side.shape[0], variables), f"to match the length of {side_name} and that of the costs (c or q)"
    )
    return matrix, side


def _equalities(A: Data, b: Data, variables: int) -> tuple[sparse.csc_array, Floats]:
    A, b = _system(A, "A", b, "b", variables)
    return compressed(nonzeros(A, "A"), A.shape), vector(b, "b")


def _cone_rows(G: Data, h: Data, dims: Mapping[str, Any] | None, variables: int) -> ConeRows:
    G, h = _system(G, "G", h, "h", variables)
    cones = parse_dims(dims, G.shape[0])
    vector_rows, order = cones.vector_rows, cones.order
    matrix, side = (_rekeyed(entries, cones) for entries in (nonzeros(G, "G"), nonzeros(h, "h")))
    pattern = aggregate([entries.row[entries.row >= 0] for entries in (matrix, side)], order)

    def rows_of(keys: Indices) -> Indices:
        return vector_rows + np.where(keys < 0, keys, np.searchsorted(pattern, keys))

    constant = np.zeros(vector_rows + len(pattern))
    constant[rows_of(side.row)] = side.value
    packed = compressed(matrix._replace(row=rows_of(matrix.row)), (len(constant), variables))
    col, row = np.divmod(pattern, order)
    return ConeRows(packed, constant, replace(cones, row=row, col=col))


def _rekeyed(entries: Entries, cones: Cones) -> Entries:
    """Drop the upper triangles, and replace each row by its position in the block-diagonal matrix.

    Positions are column-major. The vector rows become -vector_rows, ..., -1.
    """
    orders, start, first_row = cones.semidefinite, cones.block_start, offsets(cones.semidefinite**2)
    if cones.others and cones.order:  # their rows follow the blocks' for the user, and precede them here
        row, others = entries.row.copy(), cones.vector_rows - cones.rows_before_blocks
        late = row >= cones.rows_before_blocks
        row[late] = cones.rows_before_blocks + (row[late] - cones.rows_before_blocks + others) % (
            first_row[-1] + others
        )
        order = np.lexsort((row, entries.col))
        entries = Entries(row[order], entries.col[order], entries.value[order])
    keys = entries.row - cones.vector_rows
    in_block = keys >= 0
    block = np.searchsorted(first_row, keys[in_block], side="right") - 1
    col, row = np.divmod(keys[in_block] - first_row[block], orders[block])
    keys[in_block] = (col + start[block]) * start[-1] + row + start[block]
    keep = ~in_block
    keep[in_block] = row >= col
    return Entries(keys[keep], entries.col[keep], entries.value[keep])
