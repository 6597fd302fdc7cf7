"""A problem as the methods see it: flat vectors, linear maps and one product cone."""

from dataclasses import dataclass

from chompack.arrays import Floats
from chompack.caching import cached
from smcp.algebra.maps import LinearMap, Piece, Stack
from smcp.cones.product import Product
from smcp.cones.protocol import Contribution
from smcp.kkt._kernels.program import Data
from smcp.runtime.costs import SCATTERED


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise x'Px/2 + c'x subject to Gx + s = h, Ax = b, s in the cone."""

    c: Floats
    G: LinearMap
    h: Floats
    cone: Product
    A: LinearMap
    b: Floats
    P: LinearMap | None

    @cached
    def compiled(self) -> Data:
        return Data(self)


@dataclass(frozen=True, eq=False)
class MatrixProgram(Program):
    """A program whose maps are matrices. G has one part for each cone."""

    G: Stack
    A: Piece
    P: Piece | None

    @cached
    def product_seconds(self) -> float:
        """Of G with a vector."""
        return SCATTERED * sum([piece.size for piece in self.G.pieces])

    @property
    def contributions(self) -> list[Contribution]:
        return [self.contribution(number) for number in range(len(self.cone.cones))]

    def contribution(self, number: int) -> Contribution:
        """That of one cone. Preparing it takes longer than a small problem's whole solve."""
        if number not in self._prepared:
            self._prepared[number] = self.cone.cones[number].contribution(self.G.pieces[number].matrix)
        return self._prepared[number]

    @cached
    def _prepared(self) -> dict[int, Contribution]:
        return {}
