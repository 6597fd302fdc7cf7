from chompack._kernels.fronts import Layout
from chompack.arrays import Floats

def least_eigenvalue(layout: Layout, packed: Floats, metric: Floats, bound: float) -> float: ...
