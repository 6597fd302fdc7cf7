"""The result of a problem with complex data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, offsets
from chompack.caching import cached
from smcp.algebra.complex_completion import least_rank_factor
from smcp.algebra.factors import trimmed
from smcp.algebra.hermitian import Complexes, Embedding, folded_square
from smcp.algebra.triangles import diagonal_block
from smcp.errors import InputError
from smcp.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class HermitianResult(Result):
    """Its matrices are complex. They are folded from those of the real embedding that was solved."""

    @cached
    def S(self) -> Any:
        return self._whole(self._point.s, Embedding.of(self._problem).fold(self._point.S, slack=True))

    @cached
    def X(self) -> Any:
        return self._whole(self._point.z, Embedding.of(self._problem).multiplier(self._point))

    def completion(self, block: int | None = None) -> Any:
        real, embedding = super().completion(block), self._embedding
        if block is not None:
            return folded_square(real) if embedding.copies[block] == 2 else real.astype(complex)
        return self._folding @ (self._folding @ real).conj().T

    def low_rank_factor(self, block: int | None = None, tol: float = 1e-5) -> Any:
        start = offsets(self._embedding.orders)
        first, end = (0, start[-1]) if block is None else start[self._checked(block) : block + 2]
        if (V := self._factor) is not None:
            return trimmed((self._folding @ V)[first:end], tol)
        try:
            return least_rank_factor(diagonal_block(self.X, first, end), tol)
        except ValueError as error:
            raise InputError(f"X has no low-rank factor: {error}") from None

    @cached
    def _embedding(self) -> Embedding:
        """Of all the user's blocks, the diagonal ones too."""
        sizes = self._blocks[0]
        return Embedding(abs(sizes), np.flatnonzero(sizes > 0)[list(self._problem.hermitian or ())])

    @cached
    def _folding(self) -> Any:
        """The E with X = E Z E*."""
        embedding = self._embedding
        return sparse.csc_array(
            (np.where(embedding.is_copy, 1j, 1), embedding.owner, np.arange(embedding.real_order + 1))
        )

    def _whole(self, vector: Floats, lower: Any) -> Any:
        embedding = self._embedding
        linear, index = (embedding.owner[part[~embedding.is_copy[part]]] for part in self._problem.block_indices)
        return self._mirrored(vector, lower, linear, index)

    def _squares(self, blocks: Floats, slack: bool) -> Complexes:
        orders, parts = self._problem.cones.semidefinite, [np.zeros(0, complex)]
        squares = np.split(blocks, offsets(orders**2)[1:-1])
        for square, n, copies in zip(squares, orders, Embedding.of(self._problem).copies, strict=False):
            parts.append(square if copies == 1 else folded_square(square.reshape(n, n)).ravel("F") / (1 + slack))
        return np.concatenate(parts)
