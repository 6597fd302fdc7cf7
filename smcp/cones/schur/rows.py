"""G' H G from the rows of G, for the cones of the vector rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from chompack.caching import cached
from smcp._kernels import matrices
from smcp.algebra.maps import Matrix, dense
from smcp.cones.protocol import Contribution, Interior
from smcp.runtime import parallel
from smcp.runtime.costs import FLOP, SCATTERED


def add_factored(M: Floats, rows: Floats) -> None:
    """Add rows' rows to the lower triangle of M."""
    rows, half, seconds = np.ascontiguousarray(rows), len(rows) // 2, FLOP * rows.size * len(M)
    if seconds < 10 * parallel.WIDE_SECONDS and parallel.splits(seconds / 2 - SCATTERED * M.size):
        other = np.zeros_like(M)
        parallel.both(
            partial(matrices.add_square, rows[:half], M), partial(matrices.add_square, rows[half:], other), seconds
        )
        M += other
    elif rows.size:
        with parallel.wide(seconds):
            matrices.add_square(rows, M)


def add_weighted(M: Floats, rows: sparse.csr_array, weights: Floats) -> None:
    """Add rows' diag(weights) rows to M."""
    rows.sort_indices()
    start, column = np.asarray(rows.indptr, np.intp), np.asarray(rows.indices, np.intp)
    matrices.add_gram(start, column, rows.data, weights, M)


class RowContribution(Contribution, ABC):
    """Uses one `dsyrk` of R G, or a sparse product if the rows are short enough for that to be faster."""

    def __init__(self, G: Matrix) -> None:
        self.G = G
        rows, columns = G.shape
        self.seconds, self.factored = FLOP * rows * columns**2 + SCATTERED * rows * columns, True
        if not isinstance(G, np.ndarray):
            entrywise = self.entrywise_seconds()
            self.seconds, self.factored = min(self.seconds, entrywise), self.seconds < entrywise
        self.memory = 16.0 * (rows * columns if self.factored else G.size)

    @cached
    def row_lengths(self) -> Indices:
        assert not isinstance(self.G, np.ndarray)
        return np.bincount(self.G.indices, minlength=self.G.shape[0])

    @cached
    def by_rows(self) -> sparse.csr_array:
        return sparse.csr_array(self.G)

    @cached
    def dense_rows(self) -> Floats:
        return dense(self.G)

    @cached
    def _scaled_rows(self) -> Floats:
        return np.empty(self.G.shape)

    def entrywise_seconds(self) -> float:
        return SCATTERED * float(np.square(self.row_lengths, dtype=float).sum()) / 2

    def add_to(self, M: Floats, scaling: Any) -> None:
        if self.factored:
            self.write_factored(self._scaled_rows, scaling)
            add_factored(M, self._scaled_rows)
        else:
            self.add_entrywise(M, scaling)

    def stencil_size(self) -> int:
        return 3 * self.G.shape[0] + self.G.size  # a sparse matrix's size counts its nonzeros

    def describe(self) -> str:
        return "factored" if self.factored else "entrywise"

    @abstractmethod
    def write_factored(self, rows: Floats, scaling: Any) -> None: ...

    @abstractmethod
    def add_entrywise(self, M: Floats, scaling: Any) -> None: ...


class BlockEntries:
    """Those of a block-diagonal matrix with small blocks, row by row. A few products with it give them all."""

    def __init__(self, start: Indices) -> None:
        sizes = np.diff(start)
        first = np.repeat(start[:-1], sizes)
        self.lengths = np.repeat(sizes, sizes)  # of the rows
        self.place = np.arange(len(first)) - first  # of each row in its block
        self.row = np.repeat(np.arange(len(first)), self.lengths)
        self.col = ranges(first, self.lengths)

    @property
    def lower_triangles(self) -> tuple[Indices, Indices]:
        lower = self.row >= self.col
        return self.row[lower], self.col[lower]

    def of(self, product: Callable[[Floats], Floats]) -> Floats:
        images = np.array([product((self.place == k).astype(float)) for k in range(self.lengths.max())])
        return images[self.place[self.col], self.row]


class BlockContribution(RowContribution):
    """For small cones of any kind, whose R is block diagonal."""

    def __init__(self, start: Indices, G: Matrix) -> None:
        self.entries = BlockEntries(start)
        super().__init__(G)

    def _factor(self, scaling: Interior) -> sparse.csr_array:
        entries = self.entries
        return sparse.csr_array((entries.of(scaling.factor), entries.col, offsets(entries.lengths)))

    def entrywise_seconds(self) -> float:
        return super().entrywise_seconds() * float(self.entries.lengths.max()) ** 2

    def write_factored(self, rows: Floats, scaling: Interior) -> None:
        rows[:] = self._factor(scaling) @ self.dense_rows

    def add_entrywise(self, M: Floats, scaling: Interior) -> None:
        add_weighted(M, self._factor(scaling) @ self.by_rows, np.ones(self.G.shape[0]))
