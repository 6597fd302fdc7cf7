"""What is sent to the workers: a program's matrices once, and a scaling point each iteration."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from distributed import Future
from scipy import sparse

from chompack import Cholesky
from chompack.arrays import Floats, Indices
from smcp.cones.orthant import Positive
from smcp.cones.product import Joint, Product
from smcp.cones.protocol import Interior, Share
from smcp.cones.second_order import Timelike
from smcp.cones.semidefinite import Definite
from smcp.kkt.cluster.connection import Cluster, Graph
from smcp.maps import Matrix
from smcp.program import MatrixProgram


@dataclass(frozen=True)
class Data:
    cone: Product
    G: list[Matrix]  # each cone's rows
    A: Matrix | None = None
    P: Matrix | None = None

    @classmethod
    def permuted(cls, program: MatrixProgram, order: Indices) -> "Data":
        P = None if program.P is None else program.P.matrix[:, order][order]
        return cls(program.cone, [part[:, order] for part in program.G.parts], program.A.matrix[:, order], P)

    def shares(self, columns: slice, leading: int | None = None) -> list[Share]:
        parts = (part[:, columns] for part in self.G)
        packed = (part if sparse.issparse(part) else np.ascontiguousarray(part) for part in parts)
        return [cone.share(part, leading) for cone, part in zip(self.cone.cones, packed, strict=True)]

    def send(self, cluster: Cluster) -> dict[str, Future]:
        """Each worker's copy has a key of its own, or Dask would drop it as a replica between iterations."""
        graph, addresses, original = Graph(), cluster.workers.addresses, cluster.scatter(self)
        copies = cluster.submit(graph, [graph.add(address, keep, original) for address in addresses])
        return dict(zip(addresses, copies, strict=True))


def data_bytes(program: MatrixProgram) -> float:
    matrices = [*program.G.parts, program.A.matrix, *([] if program.P is None else [program.P.matrix])]
    vectors = 12 * program.cone.size  # the tree, the scaling point and its inverse
    return 8.0 * (vectors + sum(matrix.size * (1 + sparse.issparse(matrix)) for matrix in matrices))


def keep(value: Any) -> Any:
    return value


class Scaling:
    """A scaling point as its factors, since factoring its entries again would give another R than the client's."""

    def __init__(self, factors: list[Any]) -> None:
        self.factors = factors
        self._parts: list[Interior] = []

    @classmethod
    def of(cls, scaling: Joint) -> "Scaling":
        return cls([_factors(part) for part in scaling.parts])

    def __reduce__(self) -> tuple[type, tuple[list[Any]]]:
        return Scaling, (self.factors,)

    def parts(self, cone: Product) -> list[Interior]:
        """Made once on each worker."""
        self._parts = self._parts or [_restored(each, *own) for each, own in zip(cone.cones, self.factors, strict=True)]
        return self._parts


def _factors(point: Interior) -> tuple[Any, ...]:
    if isinstance(point, Definite):
        return Definite, point.cholesky._panels
    if isinstance(point, Timelike):
        return Timelike, point.radius, point.unit
    return Positive, point.point


def _restored(cone: Any, kind: type, *arrays: Floats) -> Interior:
    if kind is Definite:
        return Definite(Cholesky(cone.tree, *arrays))
    return Timelike(cone, *arrays) if kind is Timelike else Positive(*arrays)
