from chompack.arrays import Floats
from smcp._kernels.maps import Piece
from smcp.cones._kernels.cone import Kernel, Product
from smcp.cones.protocol import Contribution, Elemental

class Term:
    entries: int
    unknowns: int
    keeps_slack: bool

class Eliminated(Term):
    blocks: Elemental | None
    triangles: Floats
    def __init__(self, product: Product, number: int, G: Piece, contribution: Contribution) -> None: ...

def by_rows(cone: Kernel, G: Piece) -> Term: ...
