"""MATLAB's operators on real matrices.

A value is a matrix of floats or of truths, a sparse matrix, a string, a structure as a dict, or `Opaque`, which stands
for cells and tables of names. Only the matrices take part in arithmetic.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from smcp.errors import InputError
from smcp.formats.matpower.budget import Budget

Array = NDArray[Any]  # of two dimensions

ELEMENTWISE: dict[bytes, Callable[..., Array]] = {
    b"+": np.add,
    b"-": np.subtract,
    b"*": np.multiply,
    b".*": np.multiply,
    b"/": np.divide,
    b"./": np.divide,
    b"^": np.power,
    b".^": np.power,
    b"<": np.less,
    b"<=": np.less_equal,
    b">": np.greater,
    b">=": np.greater_equal,
    b"==": np.equal,
    b"~=": np.not_equal,
    b"!=": np.not_equal,
    b"&": np.logical_and,
    b"|": np.logical_or,
}
SIGNS: dict[bytes, Callable[..., Array]] = {
    b"+": np.positive,
    b"-": np.negative,
    b"~": np.logical_not,
    b"!": np.logical_not,
}


def scalar(value: float) -> Array:
    return np.array([[value]], float)


def dimensions(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def matrix(value: Any, budget: Budget) -> Array:
    if isinstance(value, sparse.coo_array):
        budget.allow(*value.shape)
        return value.toarray()
    if not isinstance(value, np.ndarray):
        raise InputError("a string, a cell or a structure stands where numbers should")
    return value


def single(value: Any, budget: Budget) -> float:
    numbers = matrix(value, budget)
    if numbers.size != 1:
        raise InputError(f"a {dimensions(numbers.shape)} matrix stands where one number should")
    return float(numbers.item())


def is_true(value: Any, budget: Budget) -> bool:
    numbers = matrix(value, budget)
    budget.spend(numbers.size)
    if np.isnan(numbers).any():
        raise InputError("NaN is neither true nor false")
    return bool(numbers.size and numbers.all())


def elementwise(function: Callable[..., Array], operands: list[Any], budget: Budget) -> Array:
    """A side of length 1 is repeated to match the other operand's."""
    matrices = [matrix(operand, budget) for operand in operands]
    try:
        shape = np.broadcast_shapes(*(each.shape for each in matrices))
    except ValueError:
        raise _mismatch(*matrices) from None
    budget.allow(*shape)
    return real_result(function, *matrices)


def real_result(function: Callable[..., Array], *matrices: Array) -> Array:
    try:
        with np.errstate(all="ignore", invalid="raise"):
            return function(*(each.astype(float, copy=False) for each in matrices))
    except FloatingPointError:
        raise InputError("the result is complex or undefined") from None


def binary(operator: bytes, left: Any, right: Any, budget: Budget) -> Array:
    left = matrix(left, budget)
    right = matrix(right, budget)
    if operator == b"*" and left.size != 1 and right.size != 1:
        if left.shape[1] != right.shape[0]:
            raise _mismatch(left, right)
        budget.allow(len(left) * max(len(right), 1), right.shape[1])
        return real_result(np.matmul, left, right)
    if operator == b"/" and right.size != 1:
        raise InputError("division by a matrix is not followed; './' divides entry by entry")
    if operator == b"^" and (left.size != 1 or right.size != 1):
        raise InputError("a power of a matrix is not followed; '.^' works entry by entry")
    return elementwise(ELEMENTWISE[operator], [left, right], budget)


def _mismatch(left: Array, right: Array) -> InputError:
    return InputError(f"the sizes {dimensions(left.shape)} and {dimensions(right.shape)} do not match")


def progression(first: float, step: float, last: float, budget: Budget) -> Array:
    """first:step:last, which reaches `last` in spite of rounding."""
    steps = (last - first) / step if step else -1.0
    if not all(map(math.isfinite, (first, step, last, steps))):
        raise InputError("a range must be finite")
    count = max(math.floor(steps + 1e-10) + 1, 0)
    budget.spend(count)
    return first + step * np.arange(count, dtype=float)[None, :]


def joined(parts: list[Array], axis: int, budget: Budget) -> Array:
    """Matrices that are known to fit, side by side or one below another."""
    if len(parts) <= 1:
        return parts[0] if parts else np.zeros((0, 0))
    budget.spend(sum(part.size for part in parts))
    return np.concatenate(parts, axis)
