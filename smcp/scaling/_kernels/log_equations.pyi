from smcp.scaling._kernels.grouped import Grouped

class Equations:
    def __init__(self, data: Grouped, hears_tiny_sides: bool) -> None: ...
