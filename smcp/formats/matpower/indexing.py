"""Reading, writing and deleting parts of a matrix. Subscripts count from 1, and a single one runs down the columns."""

import numpy as np

from chompack.arrays import Indices
from smcp.errors import InputError
from smcp.formats.matpower.arithmetic import Array, dimensions
from smcp.formats.matpower.budget import TOTAL, Budget

Subscript = Array | None  # None is the colon


def extents(shape: tuple[int, ...], count: int) -> tuple[int, ...]:
    """The last valid value of each of so many subscripts."""
    if count not in (1, 2):
        raise InputError(f"a matrix takes one subscript or two, not {count}")
    return shape if count == 2 else (shape[0] * shape[1],)


def positions(subscript: Subscript, extent: int, budget: Budget, may_grow: bool = False) -> Indices:
    """The places that a subscript names, from 0."""
    budget.spend(extent if subscript is None else subscript.size)
    if subscript is None:
        return np.arange(extent)
    places = subscript.ravel("F")
    if places.dtype == bool:
        places = np.flatnonzero(places) + 1.0
    if (is_wrong := (places < 1) | (places != np.floor(places))).any():
        raise InputError(f"the subscript {places[is_wrong][0]:g} is not a positive whole number")
    if (largest := places.max(initial=0)) > (TOTAL if may_grow else extent):
        raise InputError(f"the subscript {largest:g} is beyond the end, which is {extent}")
    return places.astype(np.intp) - 1


def _all_positions(shape: tuple[int, ...], subscripts: list[Subscript], budget: Budget) -> list[Indices]:
    pairs = zip(subscripts, extents(shape, len(subscripts)), strict=True)
    return [positions(subscript, extent, budget) for subscript, extent in pairs]


def part(source: Array, subscripts: list[Subscript], budget: Budget) -> Array:
    places = _all_positions(source.shape, subscripts, budget)
    if len(places) == 2:
        budget.allow(*map(len, places))
        return source[np.ix_(*places)]
    columns, rows = np.divmod(places[0], max(len(source), 1))
    return source[rows, columns].reshape(_linear_shape(source, subscripts[0], len(rows)), order="F")


def _linear_shape(source: Array, subscript: Subscript, count: int) -> tuple[int, ...]:
    """A vector's part lies as the vector does. Any other has the subscript's shape."""
    if subscript is None:
        return count, 1
    shape = subscript.shape
    if subscript.dtype == bool:
        shape = (1, count) if len(subscript) == 1 else (count, 1)
    if 1 in shape and 1 in source.shape and source.size != 1:
        return (1, count) if len(source) == 1 else (count, 1)
    return shape


def overwritten(target: Array, subscripts: list[Subscript], value: Array, budget: Budget) -> Array:
    """The target with this part replaced. It is changed in place, unless it must grow or hold numbers for truths."""
    if len(extents(target.shape, len(subscripts))) == 1:
        places = positions(subscripts[0], target.size, budget, may_grow=True)
        if value.size not in (1, len(places)):
            raise InputError(f"{value.size} numbers cannot fill {len(places)} places")
        target = _enlarged(target, _shape_to_hold(target, _reach(places)), value, budget)
        columns, rows = np.divmod(places, max(len(target), 1))
        target[rows, columns] = value.ravel("F")
        return target
    sides = value.shape if target.shape == (0, 0) else target.shape  # what a colon stands for
    rows, columns = (positions(each, side, budget, may_grow=True) for each, side in zip(subscripts, sides, strict=True))
    shape = len(rows), len(columns)
    budget.allow(*shape)
    if 1 in shape and 1 in value.shape and value.size == len(rows) * len(columns):
        value = value.reshape(shape)
    if value.size != 1 and value.shape != shape:
        raise InputError(f"a {dimensions(value.shape)} matrix cannot fill {dimensions(shape)} places")
    whole = max(target.shape[0], _reach(rows)), max(target.shape[1], _reach(columns))
    target = _enlarged(target, whole, value, budget)
    target[np.ix_(rows, columns)] = value
    return target


def _reach(places: Indices) -> int:
    return int(places.max(initial=-1)) + 1


def _shape_to_hold(target: Array, count: int) -> tuple[int, ...]:
    if count <= target.size:
        return target.shape
    if len(target) <= 1:
        return 1, count
    if target.shape[1] == 1:
        return count, 1
    raise InputError(f"the subscript {count} is beyond the end, which is {target.size}")


def _enlarged(target: Array, shape: tuple[int, ...], value: Array, budget: Budget) -> Array:
    dtype = value.dtype if target.shape == (0, 0) else np.result_type(target, value)
    if shape == target.shape and dtype == target.dtype:
        return target
    budget.allow(*shape)
    larger = np.zeros(shape, dtype)
    larger[: target.shape[0], : target.shape[1]] = target
    return larger


def without(target: Array, subscripts: list[Subscript], budget: Budget) -> Array:
    """What `target(subscripts) = []` leaves."""
    places = _all_positions(target.shape, subscripts, budget)
    budget.spend(target.size)
    if len(places) == 1 and 1 in target.shape:
        return np.delete(target, places[0], axis=1 if len(target) == 1 else 0)
    if len(places) == 2 and subscripts[1] is None:
        return np.delete(target, places[0], axis=0)
    if len(places) == 2 and subscripts[0] is None:
        return np.delete(target, places[1], axis=1)
    raise InputError("only whole rows or whole columns can be deleted")
