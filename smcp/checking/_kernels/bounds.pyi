from chompack.arrays import Floats, Indices
from smcp.scaling._kernels.grouped import Grouped

def largest_alone(data: Grouped, multiplier: Floats) -> tuple[Indices, Indices]: ...
