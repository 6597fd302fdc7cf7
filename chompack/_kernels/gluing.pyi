from chompack._kernels.fronts import Layout
from chompack.arrays import Floats

def glue(
    layout: Layout, packed: Floats, threshold: float, shift: float, distances: bool
) -> tuple[Floats, float, int]: ...
