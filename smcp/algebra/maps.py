"""Linear maps, stored in whichever way multiplies fastest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Protocol

import numpy as np
from scipy import sparse

from chompack.arrays import Floats
from smcp._kernels.maps import DENSE_FRACTION
from smcp._kernels.maps import Piece as Piece
from smcp._kernels.maps import Stack as Stack

Matrix = Floats | sparse.csc_array  # a dense one is row-major


class LinearMap(Protocol):
    def apply(self, x: Floats) -> Floats: ...

    def transpose(self, z: Floats) -> Floats: ...


def slices(sizes: Sequence[int]) -> list[slice]:
    """The consecutive parts of a vector that have these sizes."""
    return [slice(first, end) for first, end in pairwise(accumulate(sizes, initial=0))]


def join(parts: Iterable[Floats]) -> Floats:
    """The concatenation, without a copy if there is one part."""
    parts = list(parts)
    return parts[0] if len(parts) == 1 else np.concatenate(parts) if parts else np.zeros(0)


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray(order="C")


def compact(matrix: Matrix) -> Matrix:
    """The matrix, dense if that is the faster form."""
    if isinstance(matrix, np.ndarray) or matrix.nnz > DENSE_FRACTION * matrix.shape[0] * matrix.shape[1]:
        return np.ascontiguousarray(dense(matrix))
    return matrix


@dataclass(frozen=True)
class Operator:
    """A `LinearMap` that can also stand for a matrix in `G @ x` and `G.T @ z`."""

    shape: tuple[int, int]
    apply: Callable[[Floats], Floats]
    transpose: Callable[[Floats], Floats]

    def __matmul__(self, x: Floats) -> Floats:
        return self.apply(x)

    @property
    def T(self) -> "Operator":
        return Operator((self.shape[1], self.shape[0]), self.transpose, self.apply)
