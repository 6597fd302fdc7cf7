from smcp.cones._kernels.triples import Triples

class Part:
    first: int
    size: int
    degree: int

class Linear(Part):
    def __init__(self, first: int, size: int) -> None: ...

class SecondOrder(Part):
    def __init__(self, first: int, size: int) -> None: ...

class Block(Part):
    def __init__(self, first: int, n: int) -> None: ...

class Triple(Part):
    def __init__(self, first: int, cones: Triples, k: int) -> None: ...
