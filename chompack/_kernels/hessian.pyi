from chompack._kernels.fronts import Layout
from chompack.arrays import Floats

LANE_COUNT: int
WIDEST_LANE_FRONT: int

class Factor:
    def __init__(self, layout: Layout, panels: Floats, inverses: Floats, roots: Floats) -> None: ...
    def apply(self, source: Floats, target: Floats, adjoint: bool, invert: bool) -> None: ...
    def apply_many(self, source: Floats, target: Floats) -> None: ...
