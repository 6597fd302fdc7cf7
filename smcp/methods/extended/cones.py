"""What each cone needs in double-double arithmetic. The rest of a step is worked out in doubles, in local coordinates.

An automorphism B of the cone takes the slack to the identity. Near the central path B^-T z is then well conditioned,
however ill conditioned s and z are.
"""

from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from chompack.arrays import Floats, Indices, offsets, ranges
from smcp.algebra.maps import Matrix
from smcp.algebra.triangles import with_values
from smcp.cones import registry
from smcp.cones.protocol import ExteriorError
from smcp.methods.extended._kernels.arithmetic import congruences
from smcp.methods.extended.arrays import Blocks, Long, Sparse, eliminate


class LongCone(ABC):
    """A cone and its rows G of the constraints. It holds the B and the scaling point of one iteration."""

    def __init__(self, cone: Any, G: Matrix) -> None:
        self.G = sparse.csc_array(G)

    @abstractmethod
    def centre_on(self, s: Long, z: Long) -> Floats:
        """Make B for this slack, and return B^-T z. Raises ExteriorError."""

    @abstractmethod
    def local(self, ds: Long) -> Floats:
        """B ds."""

    @abstractmethod
    def from_local(self, dz: Floats) -> Long:
        """B' dz."""

    def scale_at(self, inverse: Floats) -> None:
        """Take the scaling point w whose -f'(w) is this, in local coordinates."""
        self.inverse = self.from_local(inverse)

    @abstractmethod
    def schur(self, columns: slice) -> Long:
        """These columns of G' H G, from the diagonal down."""


class VectorCone(LongCone):
    def __init__(self, cone: Any, G: Matrix) -> None:
        super().__init__(cone, G)
        self.transposed = Sparse(self.G.T)

    @abstractmethod
    def hessian(self, U: Long) -> Long:
        """H U, for columns U."""

    def schur(self, columns: slice) -> Long:
        G = self.G if columns.stop - columns.start == self.G.shape[1] else self.G[:, columns]
        return self.transposed.times(self.hessian(Long.of(G.toarray())), columns.start)


class Linear(VectorCone):
    def centre_on(self, s: Long, z: Long) -> Floats:
        if not (s.rounded > 0).all():
            raise ExteriorError("an entry is not positive")
        self.s = s
        return (s * z).rounded

    def local(self, ds: Long) -> Floats:
        return (ds / self.s).rounded

    def from_local(self, dz: Floats) -> Long:
        return Long.of(dz) / self.s

    def hessian(self, U: Long) -> Long:
        return U * (self.inverse * self.inverse)[:, None]


class SecondOrder(VectorCone):
    """With s = radius u, B = [u0, -u1'; -u1, I + u1 u1' / (1 + u0)] / radius, and B^-1 = radius^2 J B J."""

    def __init__(self, cone: Any, G: Matrix) -> None:
        super().__init__(cone, G)
        self.J = cone.J
        self.heads = cone.heads
        self.owner = cone.cone_of
        self.sums = Sparse(sparse.csr_array((np.ones(cone.size), np.arange(cone.size), cone.start)))

    def _spread(self, terms: Long) -> Long:
        """Each cone's sum, on all its rows."""
        return self.sums.times(terms)[self.owner]

    def centre_on(self, s: Long, z: Long) -> Floats:
        self.radius = self._spread(s * s * self.J).sqrt()
        if not ((self.radius.rounded > 0).all() and (s.rounded[self.heads] > 0).all()):
            raise ExteriorError("a point is outside its second-order cone")
        self.mirror = s / self.radius * self.J + (self.J > 0) * 1.0
        return (self._boosted(z * self.J) * self.radius).rounded * self.J

    def _boosted(self, a: Long) -> Long:
        """radius B = m m' / m0 - J, for m = J u + e."""
        m = self.mirror
        m0 = m[self.heads[self.owner]]
        return m * self._spread(m * a) / m0 - a * self.J

    def local(self, ds: Long) -> Floats:
        return (self._boosted(ds) / self.radius).rounded

    def from_local(self, dz: Floats) -> Long:
        return self._boosted(Long.of(dz)) / self.radius

    def hessian(self, U: Long) -> Long:
        """2 v v' - (v'Jv) J, for v = -f'(w)."""
        v = self.inverse
        vU = self._spread(v[:, None] * U)
        vJv = self._spread(v * v * self.J)
        return v[:, None] * vU * 2.0 - U * (vJv * self.J)[:, None]


class Semidefinite(LongCone):
    """With S = U'U, B takes dS to U^-T dS U^-1. The blocks of each order are one stack of square matrices.

    So that the data stays exact, a slack holds plain entries, and a multiplier twice those off the diagonal.
    """

    def __init__(self, cone: Any, G: Matrix) -> None:
        super().__init__(cone, G)
        orders = np.diff(cone.tree.supernode_start)
        row, col = cone.tree.entries()
        square_start = self._stack(orders)
        self._map_entries(orders, square_start, row, col)
        self.twice = np.where(row == col, 1.0, 2.0)
        self.packing = np.sqrt(self.twice)
        self._keep_used_rows(cone.degree, row, col)

    def _stack(self, orders: Indices) -> Indices:
        """Lay the squares out by rising order. Returns where each block's starts."""
        by_order = np.argsort(orders, kind="stable")
        self.blocks = Blocks(orders[by_order])
        distinct, counts = np.unique(orders, return_counts=True)
        spans = [slice(start, end) for start, end in pairwise(offsets(counts * distinct**2))]
        self.stacks = list(zip(distinct, spans, strict=True))
        square_start = np.empty_like(orders)
        square_start[by_order] = offsets(orders[by_order] ** 2)[:-1]
        return square_start

    def _map_entries(self, orders: Indices, square_start: Indices, row: Indices, col: Indices) -> None:
        """Between packed storage and the squares."""
        first = np.repeat(offsets(orders)[:-1], orders)  # for each index: its block's first,
        n = np.repeat(orders, orders)  # its block's order,
        start = np.repeat(square_start, orders) + ranges(0 * orders, orders) * n  # and where its row starts
        self.places = np.array([first, n, start])
        self.lower = start[row] + col - first[col]  # the place in the squares of each packed entry
        upper = start[col] + row - first[col]
        self.source = np.empty(self.blocks.size, np.intp)  # the packed place of each entry of a square
        self.source[self.lower] = self.source[upper] = np.arange(len(row))

    def _keep_used_rows(self, order: int, row: Indices, col: Indices) -> None:
        """The Schur complement needs H G only on the entries that some constraint has."""
        used = np.flatnonzero(np.bincount(self.G.indices, minlength=len(row)))
        self.G = self.G[used].sorted_indices()
        column_start = offsets(np.bincount(col[used], minlength=order))
        self.pattern = column_start, row[used], col[used]
        self.entry = self.G.indices.astype(np.intp)
        doubled = with_values(self.G, self.G.data * self.twice[used][self.entry])
        self.transposed = Sparse(doubled.T)

    def _squares(self, packed: Long) -> Long:
        return Long(packed.parts.take(self.source, 1))

    def _congruent(self, packed: Long, factor: Long) -> Long:
        return Long(self.blocks.congruent(self._squares(packed), factor).parts.take(self.lower, 1))

    def centre_on(self, s: Long, z: Long) -> Floats:
        squares = self._squares(s)
        factors: list[Long] = []
        inverses: list[Long] = []
        for n, span in self.stacks:
            S = squares[span].reshape(-1, n, n)
            identities = Long.of(np.broadcast_to(np.eye(n), S.shape))
            pair = Long.joined([S, identities], -1)
            if eliminate(pair, 0.0):  # [S I] becomes [U U^-T]
                raise ExteriorError("a block is not positive definite")
            factors.append(pair[..., :n].T.reshape(-1))
            inverses.append(pair[..., n:].reshape(-1))
        self.B = Long.joined(inverses)
        self.B_transposed = self.blocks.transposed(self.B)
        lower = Long.joined(factors)
        return self._congruent(Long(z.parts / self.twice), lower).rounded * self.packing

    def local(self, ds: Long) -> Floats:
        return self._congruent(ds, self.B_transposed).rounded * self.packing

    def from_local(self, dz: Floats) -> Long:
        return Long(self._congruent(Long.of(dz / self.packing), self.B).parts * self.twice)

    def scale_at(self, inverse: Floats) -> None:
        self.inverse = self._squares(self._congruent(Long.of(inverse / self.packing), self.B))

    def schur(self, columns: slice) -> Long:
        start = self.G.indptr[columns.start : columns.stop + 1].astype(np.intp)
        images = Long.zeros(len(start) - 1, self.G.shape[0])
        congruences(self.inverse.parts, self.places, *self.pattern, start, self.entry, self.G.data, images.parts)
        return self.transposed.times(images.T, columns.start)


KINDS: dict[type, type[LongCone]] = {
    registry.KINDS["l"]: Linear,
    registry.KINDS["q"]: SecondOrder,
    registry.DENSE: Semidefinite,
}
