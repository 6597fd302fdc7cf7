from chompack._kernels.fronts import Layout
from chompack.arrays import Floats

def nesterov_todd(
    layout: Layout, slack_panels: Floats, z: Floats, panels: Floats, vectors: Floats, values: Floats
) -> bool: ...
def curvature(
    layout: Layout, slack_panels: Floats, vectors: Floats, values: Floats, ds: Floats, result: Floats
) -> None: ...
