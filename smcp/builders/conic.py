"""Cone programs from data laid out as CVXOPT's."""

from collections.abc import Iterable, Mapping
from operator import mul
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp.builders._kernels.keys import rekeyed
from smcp.builders._kernels.reading import from_vector
from smcp.builders.assembly import Column, ConeRows, assembled, no_equalities
from smcp.builders.inputs import (
    Array,
    Data,
    canonical,
    check_order,
    check_shape,
    column,
    dense,
    stored_matrix,
    vector,
    whole_number,
)
from smcp.builders.quadratic import quadratic_term
from smcp.cones.registry import KINDS
from smcp.errors import InputError, explains_memory
from smcp.problem import Cones, Family, Problem


@explains_memory("give sparse matrices in place of dense ones")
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
    G, h, cones, A, b = constraints(G, h, dims, A, b, len(c))
    if P is None:
        return Problem(c, G, h, cones, A, b)
    term = quadratic_term(P, len(c))
    altered = "P is indefinite, and its diagonal was raised" if np.count_nonzero(term.shift) else ""
    return Problem(c, G, h, cones, A, b, term.convex, altered=altered)


def constraints(
    G: Data, h: Data, dims: Mapping[str, Any] | None, A: Data, b: Data, variables: int
) -> tuple[sparse.csc_array, Floats, Cones, sparse.csc_array, Floats]:
    """The fields of a `Problem` that follow its costs, from the arguments of `cone_program`."""
    return *_cone_rows(G, h, dims, variables), *_equalities(A, b, variables)


@explains_memory("state fewer cones")
def parse_dims(dims: Mapping[str, Any] | None, rows: int) -> Cones:
    """The cones, without a pattern. They must account for all the rows of G. Blocks of order 0 are left out."""
    if dims is None:
        dims = {"l": rows}
    if not isinstance(dims, (dict, Mapping)):
        raise InputError(f"dims must be a dict with the keys {_keys()}, not {type(dims).__name__}")
    for key in dims:
        if key != "s" and key not in KINDS:
            raise InputError(f"dims has the unknown key {key!r}; the keys are {_keys()}")
    linear = whole_number(dims.get("l", 0), "dims['l']", 0)
    orders = [order for order in _sizes(dims["s"], "dims['s']", 0) if order] if "s" in dims else []
    given = {key: _described(key, dims[key]) for key in KINDS if key in dims and key != "l"}
    counts = {"linear": linear, "second-order": 0, "semidefinite": sum(map(mul, orders, orders))}
    for key, (sizes, repeats, _) in given.items():
        counts[KINDS[key].name] = sum(sizes) * repeats
    if (total := sum(counts.values())) != rows:
        parts = ", ".join(f"{count} {name}" for name, count in counts.items())
        raise InputError(f"dims describes {total} rows ({parts}), but G and h have {rows}")
    check_order(sum(orders), "dims['s']")
    second_order = given.pop("q")[0] if "q" in given else []
    others = [Family(key, np.array(sizes, np.intp).repeat(n), p) for key, (sizes, n, p) in given.items() if sizes and n]
    return Cones(linear, np.array(second_order, np.intp), np.array(orders, np.intp), others=tuple(others))


def _keys() -> str:
    return ", ".join(map(repr, ["l", "q", "s", *list(KINDS)[2:]]))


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
    if not isinstance(sizes, (list, Iterable)) or getattr(sizes, "ndim", 1) != 1:
        raise InputError(f"{name} must be a list of integers, not {sizes!r}")
    if isinstance(sizes, np.ndarray) and sizes.dtype.kind == "i" and sizes.min(initial=least) >= least:
        return sizes.tolist()
    return [
        size if type(size) is int and size >= least else whole_number(size, f"{name}[{k}]", least)
        for k, size in enumerate(sizes)
    ]


def _system(matrix: Data, name: str, side: Data, side_name: str, variables: int) -> tuple[Array, Array]:
    """A matrix and its right-hand side as a column, with shapes that agree. Neither given means no rows."""
    if matrix is None and side is None:
        matrix, side = no_equalities(variables)
    if matrix is None or side is None:
        raise InputError(f"{name} and {side_name} must be given together")
    matrix, side = stored_matrix(matrix, name), column(side, side_name)
    check_shape(
        matrix, name, (side.shape[0], variables), f"to match the length of {side_name} and that of the costs (c or q)"
    )
    return matrix, side


def _equalities(A: Data, b: Data, variables: int) -> tuple[sparse.csc_array, Floats]:
    if A is None and b is None:
        return no_equalities(variables)
    A, b = _system(A, "A", b, "b", variables)
    return canonical(A, "A"), from_vector(dense(b), "b")


def _cone_rows(G: Data, h: Data, dims: Mapping[str, Any] | None, variables: int) -> ConeRows:
    G, h = _system(G, "G", h, "h", variables)
    cones = parse_dims(dims, G.shape[0])
    G = canonical(G, "G")
    if len(cones.semidefinite) == 0:
        return ConeRows(G, from_vector(dense(h), "h"), cones)

    orders = cones.semidefinite.tolist()
    squares = sum(map(mul, orders, orders))
    layout = cones.linear + sum(cones.second_order.tolist()), cones.semidefinite, sum(orders)
    keys, values, starts = rekeyed(G, *layout)
    constant = Column(*rekeyed(canonical(h, "h"), *layout)[:2])
    G, h, row, col = assembled(Column(keys, values), starts, constant, G.shape[0] - squares, sum(orders))
    return ConeRows(G, h, Cones(cones.linear, cones.second_order, cones.semidefinite, row, col, cones.others))
