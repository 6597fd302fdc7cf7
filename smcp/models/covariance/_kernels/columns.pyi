from chompack._kernels.fronts import Layout
from chompack.arrays import Floats, Indices

class InverseColumns:
    values: Floats
    def __init__(
        self, layout: Layout, panels: Floats, supernode_of: Indices, row_sums: Floats, negligible: float, width: int
    ) -> None: ...
    def compute(self, first: int) -> None: ...
    def exceeding(self, margin: float) -> Indices: ...
