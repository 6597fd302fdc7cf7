"""Where the variables have names, a table or a graph that has those names too is read by them, not by position."""

from collections.abc import Hashable
from typing import Any

from smcp.builders.inputs import Data
from smcp.errors import InputError

Names = dict[Hashable, int]  # the number of each variable


def is_table(data: Data) -> bool:
    return all(hasattr(data, name) for name in ("dtypes", "columns", "iloc"))


def names_of(data: Data) -> Names:
    """Empty unless it is a table whose columns have distinct names."""
    if not is_table(data) or not data.columns.is_unique:
        return {}
    return {name: number for number, name in enumerate(data.columns)}


def aligned(matrix: Data, names: Names, role: str) -> Any:
    """A table with its rows and columns in the variables' order. An axis with none of their names stays as it is."""
    if not (names and is_table(matrix)) or matrix.shape != (len(names), len(names)):
        return matrix
    for axis, labels in enumerate(matrix.axes):
        missing = [name for name in names if name not in labels]
        if not missing:
            matrix = matrix.take([labels.get_loc(name) for name in names], axis=axis)
        elif len(missing) < len(names) and list(labels) != list(range(len(names))):
            raise InputError(f"{role} has no {('row', 'column')[axis]} for the variable {missing[0]!r}")
    return matrix
