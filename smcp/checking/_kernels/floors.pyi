from smcp.checking._kernels.system import System
from smcp.scaling._kernels.curtis_reid import Logarithms

class NaturalUnits:
    def __init__(self, system: System, logarithms: Logarithms | None) -> None: ...
