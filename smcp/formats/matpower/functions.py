"""The functions that a case may call. None of them reaches beyond its arguments."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from smcp.errors import InputError
from smcp.formats.matpower.arithmetic import Array, elementwise, matrix, real_result, scalar, single
from smcp.formats.matpower.budget import TOTAL, Budget
from smcp.formats.matpower.columns import INDEX_FUNCTIONS
from smcp.formats.matpower.indexing import positions


class Function(NamedTuple):
    apply: Callable[[list[Any], Budget], Any]
    arities: range | tuple[int, ...]


_OF_EACH_ENTRY: dict[str, Callable[..., Array]] = {
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "ceil": np.ceil,
    "fix": np.trunc,
    "round": lambda x: np.trunc(x + np.copysign(np.nextafter(0.5, 0), x)),  # halves go away from zero
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sind": lambda x: np.sin(np.radians(x)),
    "cosd": lambda x: np.cos(np.radians(x)),
    "tand": lambda x: np.tan(np.radians(x)),
    "asind": lambda x: np.degrees(np.arcsin(x)),
    "acosd": lambda x: np.degrees(np.arccos(x)),
    "atand": lambda x: np.degrees(np.arctan(x)),
    "deg2rad": np.radians,
    "rad2deg": np.degrees,
    "isinf": np.isinf,
    "isnan": np.isnan,
    "isfinite": np.isfinite,
}
_OF_THE_SHAPE: dict[str, Callable[[int, int], float]] = {
    "numel": lambda rows, columns: rows * columns,
    "length": lambda rows, columns: max(rows, columns) if rows and columns else 0,
    "isempty": lambda rows, columns: not (rows and columns),
}
_FILLINGS = {
    "zeros": 0.0,
    "ones": 1.0,
    "true": True,
    "false": False,
    "Inf": math.inf,
    "inf": math.inf,
    "INF": math.inf,
    "NaN": math.nan,
    "nan": math.nan,
}


def _shape_of(value: Any, budget: Budget) -> tuple[int, ...]:
    return value.shape if isinstance(value, sparse.coo_array) else matrix(value, budget).shape


def _shape_from(arguments: list[Any], budget: Budget) -> tuple[int, int]:
    """The shape that (), (n), (m, n) or ([m n]) asks for."""
    if len(arguments) == 1 and (pair := matrix(arguments[0], budget)).size == 2:
        arguments = list(map(scalar, pair.flat))
    sides = [single(argument, budget) for argument in arguments] or [1.0]
    for side in sides:
        if not (side.is_integer() and 0 <= side <= TOTAL):
            raise InputError(f"a size must be a whole number from 0 to {TOTAL:,}, not {side:g}")
    return int(sides[0]), int(sides[-1])


def _filled(filling: float, arguments: list[Any], budget: Budget) -> Array:
    shape = _shape_from(arguments, budget)
    budget.allow(*shape)
    return np.full(shape, filling)


def _identity(arguments: list[Any], budget: Budget) -> Array:
    shape = _shape_from(arguments, budget)
    budget.allow(*shape)
    return np.eye(*shape)


def _repeated(arguments: list[Any], budget: Budget) -> Array:
    tile = matrix(arguments[0], budget)
    down, across = _shape_from(arguments[1:], budget)
    budget.allow(max(down, 1) * tile.shape[0], max(across, 1) * tile.shape[1])
    return np.tile(tile, (down, across))


def _measure(formula: Callable[[int, int], float], arguments: list[Any], budget: Budget) -> Array:
    return scalar(formula(*_shape_of(arguments[0], budget)))


def _size(arguments: list[Any], budget: Budget) -> Array:
    sides = np.array([_shape_of(arguments[0], budget)], float)
    return sides if len(arguments) == 1 else sides[:, positions(matrix(arguments[1], budget), 2, budget)]


def _find(arguments: list[Any], budget: Budget) -> Array:
    values = matrix(arguments[0], budget)
    budget.spend(values.size)
    places = np.flatnonzero(values.ravel("F")) + 1.0
    return places[None, :] if len(values) == 1 else places[:, None]


def _reduced(function: np.ufunc, arguments: list[Any], budget: Budget) -> Array:
    """Of one argument: along a row vector, or else down the columns. Of two: entry by entry."""
    if len(arguments) == 2:
        return elementwise(function, arguments, budget)
    values = matrix(arguments[0], budget)
    budget.allow(*values.shape)
    if not values.size and function.identity is None:
        return np.zeros((0, 0))
    if 1 in values.shape or values.shape == (0, 0):
        values = values.reshape(-1, 1)
    return real_result(partial(function.reduce, axis=0, keepdims=True), values)


def _sparse(arguments: list[Any], budget: Budget) -> Any:
    """sparse(A), sparse(m, n), sparse(i, j, v) or sparse(i, j, v, m, n). Repeated entries add up."""
    if len(arguments) == 1:
        return matrix(arguments[0], budget)
    if len(arguments) == 2:
        return sparse.coo_array(_shape_from(arguments, budget))
    i, j, v = (matrix(argument, budget) for argument in arguments[:3])
    if len({i.size, j.size, v.size} - {1}) > 1:
        raise InputError(f"sparse is given {i.size} rows, {j.size} columns and {v.size} values")
    limits = _shape_from(arguments[3:], budget) if len(arguments) == 5 else (TOTAL, TOTAL)
    rows = positions(i, limits[0], budget)
    columns = positions(j, limits[1], budget)
    shape = limits if len(arguments) == 5 else (int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1)
    budget.spend(3 * max(i.size, j.size, v.size))
    rows, columns, values = map(np.array, np.broadcast_arrays(rows, columns, v.ravel("F").astype(float)))
    return sparse.coo_array((values, (rows, columns)), shape)


def _structure(arguments: list[Any], budget: Budget) -> dict[str, Any]:
    if not all(isinstance(name, str) for name in arguments[::2]):
        raise InputError("struct takes names and values in turn")
    return dict(zip(arguments[::2], arguments[1::2], strict=True))


FUNCTIONS = {
    **{name: Function(partial(elementwise, function), (1,)) for name, function in _OF_EACH_ENTRY.items()},
    **{name: Function(partial(_measure, formula), (1,)) for name, formula in _OF_THE_SHAPE.items()},
    **{name: Function(partial(_filled, filling), (0, 1, 2)) for name, filling in _FILLINGS.items()},
    "pi": Function(partial(_filled, math.pi), (0,)),
    "eye": Function(_identity, (1, 2)),
    "repmat": Function(_repeated, (2, 3)),
    "size": Function(_size, (1, 2)),
    "find": Function(_find, (1,)),
    "sum": Function(partial(_reduced, np.add), (1,)),
    "min": Function(partial(_reduced, np.fmin), (1, 2)),
    "max": Function(partial(_reduced, np.fmax), (1, 2)),
    "sparse": Function(_sparse, (1, 2, 3, 5)),
    "struct": Function(_structure, range(0, TOTAL, 2)),
}


def is_function(name: str) -> bool:
    return name in FUNCTIONS or name in INDEX_FUNCTIONS


def call(name: str, arguments: list[Any], outputs: int, budget: Budget) -> list[Any]:
    """The function's first so many outputs."""
    if len(arguments) not in (FUNCTIONS[name].arities if name in FUNCTIONS else (0,)):
        raise InputError(f"{name} is not followed when the number of its arguments is {len(arguments)}")
    if name in INDEX_FUNCTIONS:
        results = list(map(scalar, INDEX_FUNCTIONS[name].values()))
    elif name == "size" and outputs == 2:
        results = list(map(scalar, _size(arguments, budget).flat))
    else:
        results = [FUNCTIONS[name].apply(arguments, budget)]
    if outputs > len(results):
        raise InputError(f"{name} is not followed with {outputs} outputs")
    return results[:outputs]
