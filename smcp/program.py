"""A problem as the methods see it: flat vectors, linear maps and one product cone."""

from dataclasses import dataclass
from functools import cached_property

from chompack.arrays import Floats
from smcp.cones.product import Product
from smcp.cones.protocol import Share
from smcp.costs import SCATTERED
from smcp.maps import LinearMap, Piece, Stack

# The first multiplier is this many times the least-norm one: the optimum mostly has low rank, so large eigenvalues.
MULTIPLIER_MARGIN = 10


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

    @cached_property
    def product_seconds(self) -> float:
        """The time of a product with G, or zero if two may not run at once."""
        return 0.0


@dataclass(frozen=True, eq=False)
class MatrixProgram(Program):
    """A program whose maps are matrices. G has one part for each cone."""

    G: Stack
    A: Piece
    P: Piece | None

    @cached_property
    def product_seconds(self) -> float:
        return SCATTERED * sum(part.size for part in self.G.parts)

    @cached_property
    def shares(self) -> list[Share]:
        return [cone.share(part) for cone, part in zip(self.cone.cones, self.G.parts, strict=True)]
