from chompack.arrays import Floats
from smcp.scaling._kernels.grouped import Grouped

class Equations:
    def __init__(self, data: Grouped, surroundings: Floats, hears_tiny_sides: bool) -> None: ...
