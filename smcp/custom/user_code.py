"""Calls into the user's operators and KKT solver, whose answers are checked and whose exceptions stay their own."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from chompack.arrays import Floats
from smcp.builders.inputs import column, dense, finite
from smcp.errors import InputError

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

LARGEST_ARGUMENT = 1e100  # overflow from a larger one is no fault of the user's code


class _Raised(Exception):
    """Carries an exception past the method, which would take an arithmetic error for its own and end in a status."""

    def __init__(self, error: Exception) -> None:
        self.error = error


def passes_user_exceptions(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Decorates a function above every `call`, to raise again, unchanged, what the user's code raised."""

    @wraps(function)
    def passing(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        try:
            return function(*arguments, **keywords)
        except _Raised as raised:
            error = raised.error
        raise error

    return passing


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except np.linalg.LinAlgError:
        raise
    except Exception as error:
        raise _Raised(error) from None


def returned_vector(value: Any, name: str, length: int, *arguments: Floats) -> Floats:
    """A copy of what the user's code computed from these arguments, which must be a finite vector of this length."""
    values = dense(column(value, name)).flatten()
    if len(values) != length:
        raise InputError(f"{name} has length {len(values)}, but must have length {length}")
    if np.isfinite(values).all() or not all((abs(argument) < LARGEST_ARGUMENT).all() for argument in arguments):
        return values
    return finite(values, name)
