"""The Nesterov-Todd scaling, as a KKT solver of the user's own sees it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chompack import CliqueTree
from chompack.arrays import Floats, Indices, offsets
from chompack.caching import cached
from smcp.builders.conic import parse_dims
from smcp.builders.inputs import Data, dense, real_array, vector
from smcp.builders.squares import Squares
from smcp.cones import registry
from smcp.cones.product import Joint, Product
from smcp.cones.protocol import ExteriorError
from smcp.custom._kernels import congruences
from smcp.errors import InputError
from smcp.problem import Cones

SWITCHED_OFF = 1e20  # times the largest d, which leaves a row no weight in G'HG


@dataclass(frozen=True, eq=False, repr=False)
class Scaling:
    """The block-diagonal matrix W with W z = W^-T s, for a slack s and its multiplier z.

        linear rows             W = diag(d)
        second-order cone k     W = beta[k] (2 v[k] v[k]' - J),   J = diag(1, -1, ..., -1),   v[k]' J v[k] = 1
        semidefinite block k    W vec(U) = vec(R[k]' U R[k]),   R[k] lower triangular

    Each method takes a vector laid out as h, or a matrix of such columns, and returns a new dense array of the
    same shape. It reads the lower triangle of a semidefinite block and writes both. The parameters are read-only.
    """

    _point: Joint  # the w with (W'W)^-1 the barrier's Hessian at _unit * w
    _unit: float = 1.0
    _off: Indices | None = None  # the linear rows whose bound is infinite

    @classmethod
    def at(cls, s: Data, z: Data, dims: Mapping[str, Any] | None = None) -> Self:
        """The scaling of two points in the interior of the cone, for trying a KKT solver outside a solve."""
        s, z = vector(s, "s"), vector(z, "z")
        if len(s) != len(z):
            raise InputError(f"s has length {len(s)}, but z has length {len(z)}")
        squares = Squares(symmetric_cones(dims, len(s)))
        blocks = [registry.DENSE(CliqueTree.from_blocks(squares.cones.semidefinite))] * bool(squares.cones.order)
        cone = Product([*(each for each, _ in registry.vector_cones(squares.cones)), *blocks])
        try:
            return cls(cone.scaling(cone.interior(squares.pack(s)), squares.pack(z)))
        except ExteriorError as error:
            raise InputError(f"s and z must be in the interior of the cone: {error}") from None

    def __repr__(self) -> str:
        return f"<Scaling: {len(self.d)} linear, {len(self.beta)} second-order, {len(self._orders)} semidefinite>"

    @cached
    def d(self) -> Floats:
        """The diagonal of W on the linear rows. It is huge, but finite, where the bound is infinite."""
        part = self._part("l")
        d = np.zeros(0) if part is None else part.point * self._unit
        if self._off is not None:
            d[self._off] = SWITCHED_OFF * d.max(initial=self._unit)
        return _read_only(d)

    @cached
    def beta(self) -> Floats:
        """One factor for each second-order cone."""
        part = self._part("q")
        return _read_only(np.zeros(0) if part is None else part.radius * self._unit)

    @cached
    def v(self) -> tuple[Floats, ...]:
        """One vector for each second-order cone. It bisects the identity and the direction of the scaling point."""
        if (part := self._part("q")) is None:
            return ()
        cone = part.cone
        joined = (part.unit + cone.identity()) / np.sqrt(2 + 2 * part.unit[cone.heads])[cone.cone_of]
        return tuple(np.split(_read_only(joined), cone.heads[1:]))

    @cached
    def R(self) -> tuple[Floats, ...]:
        """For each semidefinite block, the Cholesky factor of the matrix T with T Z T = S."""
        return self._triangles(self._factors)

    @cached
    def R_inverse(self) -> tuple[Floats, ...]:
        """The inverse of each R."""
        return self._triangles(self._inverse_factors)

    def apply(self, u: Data) -> Floats:
        """W u."""
        return self._map(u, invert=False, transpose=False)

    def transpose(self, u: Data) -> Floats:
        """W' u."""
        return self._map(u, invert=False, transpose=True)

    def inverse(self, u: Data) -> Floats:
        """W^-1 u."""
        return self._map(u, invert=True, transpose=False)

    def inverse_transpose(self, u: Data) -> Floats:
        """W^-T u."""
        return self._map(u, invert=True, transpose=True)

    def hessian(self, u: Data) -> Floats:
        """(W'W)^-1 u, which is the Hessian of the barrier at the scaling point times u."""
        return self.inverse(self.inverse_transpose(u))

    def _map(self, u: Data, invert: bool, transpose: bool) -> Floats:
        u, (first, second, size) = dense(real_array(u, "u")), self._ends
        if u.ndim not in (1, 2) or len(u) != size:
            raise InputError(f"the scaling takes a vector or matrix of {size} rows, not one of shape {u.shape}")
        columns = u[:, None] if u.ndim == 1 else u
        image = np.empty(columns.shape)
        (np.divide if invert else np.multiply)(columns[:first], self.d[:, None], out=image[:first])
        if part := self._part("q"):
            part.factor_rows(np.ascontiguousarray(columns[first:second]), image[first:second], self._unit, not invert)
        if second < size:
            factors, blocks = self._inverse_factors if invert else self._factors, columns[second:].T.copy()
            congruences.transform(self._orders, factors, not transpose, blocks)
            image[second:] = blocks.T
        return image.reshape(u.shape)

    def _part(self, kind: str) -> Any:
        return next((part for part in self._point.parts if getattr(part, "kind", "") == kind), None)

    @cached
    def _orders(self) -> Indices:
        part = self._part("s")
        return np.zeros(0, np.intp) if part is None else np.diff(part.cholesky.tree.supernode_start)

    @cached
    def _ends(self) -> tuple[int, int, int]:
        """Where the linear, the second-order and the semidefinite rows end."""
        part = self._part("q")
        second = len(self.d) + (0 if part is None else part.cone.size)
        return len(self.d), second, second + int(np.square(self._orders).sum())

    @cached
    def _factors(self) -> Floats:
        """Every R, column by column. What lies above the diagonals means nothing."""
        part = self._part("s")
        return np.zeros(0) if part is None else part.cholesky._panels * math.sqrt(self._unit)

    @cached
    def _inverse_factors(self) -> Floats:
        part = self._part("s")
        return np.zeros(0) if part is None else part.cholesky._inverses / math.sqrt(self._unit)

    def _triangles(self, factors: Floats) -> tuple[Floats, ...]:
        blocks = zip(offsets(self._orders**2)[:-1], self._orders, strict=True)
        return tuple(_read_only(np.tril(factors[first : first + n * n].reshape(n, n).T)) for first, n in blocks)


def symmetric_cones(dims: Mapping[str, Any] | None, rows: int) -> Cones:
    cones = parse_dims(dims, rows)
    if cones.others:
        name = registry.KINDS[cones.others[0].kind].name
        raise InputError(f"a kktsolver takes linear, second-order and semidefinite cones, but dims has {name} ones")
    return cones


def _read_only(array: Floats) -> Floats:
    array.flags.writeable = False
    return array
