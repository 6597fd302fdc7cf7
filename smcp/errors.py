"""The one exception that smcp raises on purpose, its form for a want of memory, and one that ends in a status."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class InputError(ValueError):
    """A file, array or setting is unusable. The message names the cause."""


class OutOfMemoryError(InputError, MemoryError):
    """The input needs more memory than there is. A handler of either base catches it."""


class Breakdown(Exception):
    """A solve cannot go on, for a cause that the user can remove."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.remedy = remedy


def explains_memory(remedy: str) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """A decorator that turns a MemoryError into an `OutOfMemoryError`, which names the function and this remedy."""

    def decorate(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        @wraps(function)
        def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
            try:
                return function(*arguments, **keywords)
            except OutOfMemoryError:
                raise
            except MemoryError as error:
                request = f" ({error})" if str(error) else ""
            # Raised outside the handler, so that no traceback keeps the arrays of the failed call alive.
            raise OutOfMemoryError(f"{function.__name__} ran out of memory{request}: {remedy}, or allow more memory")

        return guarded

    return decorate
