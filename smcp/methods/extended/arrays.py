"""Arrays of double-double numbers, with about 32 digits, and the linear algebra that the method needs."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets
from smcp.methods.extended._kernels import arithmetic as kernel
from smcp.runtime import parallel
from smcp.runtime.costs import EXTENDED

SUM, PRODUCT, QUOTIENT, ROOT = range(4)
PANEL = 64  # rows of a Cholesky factor that are found together


class Long:
    """`parts[0] + parts[1]`. Doubles mix in as they are, and shapes broadcast as NumPy's do."""

    __array_ufunc__ = None

    def __init__(self, parts: Floats) -> None:
        self.parts, self.shape = parts, parts.shape[1:]

    @classmethod
    def of(cls, values: "Long | Floats | float") -> "Long":
        if isinstance(values, Long):
            return values
        parts = np.zeros((2, *np.shape(values)))
        parts[0] = values
        return cls(parts)

    @classmethod
    def zeros(cls, *shape: int) -> "Long":
        return cls(np.zeros((2, *shape)))

    @classmethod
    def joined(cls, arrays: Iterable["Long"], axis: int = 0) -> "Long":
        return cls(np.concatenate([array.parts for array in arrays], axis + (axis >= 0)))

    @property
    def rounded(self) -> Floats:
        return self.parts[0] + self.parts[1]

    @property
    def T(self) -> "Long":
        return Long(self.parts.swapaxes(-1, -2))

    def reshape(self, *shape: int) -> "Long":
        return Long(self.parts.reshape(2, *shape))

    def __getitem__(self, index: Any) -> "Long":
        return Long(self.parts[(slice(None), *index) if isinstance(index, tuple) else (slice(None), index)])

    def __setitem__(self, index: Any, values: "Long") -> None:
        self.parts[(slice(None), *np.index_exp[index])] = values.parts

    def _with(self, other: Any, operation: int) -> "Long":
        other = Long.of(other)
        shape = self.shape if other.shape in (self.shape, ()) else np.broadcast_shapes(self.shape, other.shape)
        return Long(kernel.combine(operation, self._flat(shape), other._flat(shape)).reshape(2, *shape))

    def _flat(self, shape: tuple[int, ...]) -> Floats:
        if self.shape == shape:
            return np.ascontiguousarray(self.parts).reshape(2, -1)
        parts = np.empty((2, *shape))
        parts[0], parts[1] = self.parts
        return parts.reshape(2, -1)

    def __neg__(self) -> "Long":
        return Long(-self.parts)

    def __add__(self, other: Any) -> "Long":
        return self._with(other, SUM)

    def __sub__(self, other: Any) -> "Long":
        return self._with(-other, SUM)

    def __mul__(self, other: Any) -> "Long":
        return self._with(other, PRODUCT)

    def __truediv__(self, other: Any) -> "Long":
        return self._with(other, QUOTIENT)

    __radd__, __rmul__ = __add__, __mul__

    def sqrt(self) -> "Long":
        return self._with(0.0, ROOT)

    def dot(self, other: Any) -> "Long":
        """Of two vectors."""
        return Long(np.array(kernel.inner(self._flat(self.shape), Long.of(other)._flat(self.shape))))

    def plus(self, weight: float, other: "Long") -> "Long":
        """Of two vectors."""
        parts = self.parts.copy()
        kernel.add_multiple(weight, other._flat(self.shape), parts)
        return Long(parts)

    def __matmul__(self, other: "Long") -> "Long":
        """Of two matrices, or of two stacks of them."""
        product = Long.zeros(*self.shape[:-1], other.shape[-1])
        _add_product(1, self, Long(np.ascontiguousarray(other.parts)), product)
        return product


def _stack(matrices: Long) -> Floats:
    return matrices.parts if len(matrices.shape) == 3 else matrices.parts[:, None]


def _add_product(sign: float, A: Long, B: Long, C: Long) -> None:
    """Each thread takes half of the rows."""
    a, b, c, half = _stack(A), _stack(B), _stack(C), C.shape[-2] // 2
    seconds = EXTENDED * c[0].size * a.shape[3] / 2
    if not parallel.splits(seconds):
        return kernel.multiply(sign, a, b, c)
    first, second = (
        partial(kernel.multiply, sign, a[:, :, k], b, c[:, :, k]) for k in (slice(half), slice(half, None))
    )
    parallel.both(first, second, seconds)


class Blocks:
    """Block-diagonal matrices, each a vector of its square blocks by rows."""

    def __init__(self, orders: Indices) -> None:
        self.orders, self.size = orders.astype(np.intp), int(orders @ orders)
        self.seconds = EXTENDED * float((orders.astype(float) ** 3).sum()) / 4
        n, start = np.repeat(orders, orders**2), np.repeat(offsets(orders**2)[:-1], orders**2)
        row, column = np.divmod(np.arange(self.size) - start, n)
        self.mirror = np.asarray(start + column * n + row, np.intp)

    def transposed(self, X: Long) -> Long:
        return Long(X.parts.take(self.mirror, 1))

    def congruent(self, X: Long, F: Long) -> Long:
        """F'X F, for a symmetric X. The zeros of a triangular F cost nothing."""
        return self._product(F, self.transposed(self._product(F, X)))

    def _product(self, F: Long, X: Long) -> Long:
        C = np.zeros((2, self.size))
        rows = partial(kernel.multiply_blocks, self.orders, F.parts, X.parts, C)
        if parallel.splits(self.seconds):
            parallel.both(partial(rows, 0, 2), partial(rows, 1, 2), self.seconds)
        else:
            rows(0, 1)
        return Long(C)


def eliminate(A: Long, floor: float) -> int:
    """Overwrite [M B] by [U, U^-T B], where U'U = M is read from the upper triangle; or each of a stack.

    A pivot that is not above `floor` times its diagonal entry leaves a row of zeros. Returns the number of those.
    """
    floors, lost = floor * abs(_stack(A)[0].diagonal(0, -2, -1)), 0
    for first in range(0, A.shape[-2], PANEL):
        rows, rest = slice(first, first + PANEL), slice(first, None)
        panel = A[..., rows, rest]
        _add_product(-1, A[..., :first, first : first + panel.shape[-2]].T, A[..., :first, rest], panel)
        lost += kernel.factor(_stack(panel), np.ascontiguousarray(floors[:, rows]))
        A.parts[..., rows, :first] = 0
        parallel.checkpoint()
    return lost


def substitute(U: Long, b: Long, transpose: bool = False) -> Long:
    """U^-1 b or U^-T b."""
    x = b.parts.copy()
    kernel.solve(_stack(U), transpose, x)
    return Long(x)


class Sparse:
    """A matrix of doubles, for its products with long vectors and matrices."""

    def __init__(self, matrix: Any) -> None:
        rows = sparse.csr_array(matrix)
        self.start, self.column, self.value = rows.indptr.astype(np.intp), rows.indices.astype(np.intp), rows.data

    def times(self, X: Long, first: int = 0) -> Long:
        """The product's rows from the first on."""
        rows, width = len(self.start) - 1 - first, X.shape[1] if len(X.shape) == 2 else 1
        columns, product = np.ascontiguousarray(X.parts).reshape(2, 1, X.shape[0], width), np.zeros((2, 1, rows, width))
        kernel.multiply_sparse(self.start[first:], self.column, self.value, columns, product)
        return Long(product.reshape(2, rows, *X.shape[1:]))
