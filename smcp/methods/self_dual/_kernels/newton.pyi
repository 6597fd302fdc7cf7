from typing import Any, Protocol

from chompack.arrays import Floats
from smcp.kkt._kernels.refinement import Refined
from smcp.kkt.protocol import Targets
from smcp.methods.interior._kernels.iterate import Iterate
from smcp.methods.interior.variables import Variables

class LocalSystem(Protocol):
    unknowns: int
    solves_per_factorisation: float
    def factor(self, homogeneous: bool, iterate: Iterate) -> tuple[Variables, Variables]: ...
    def direction(self, r: Floats, q: float) -> Variables: ...
    def move(self, weights: Floats) -> Variables: ...

class System:
    iterate: Iterate
    def directions(self, homogeneous: bool, negligible: Targets, r: Floats, q: float) -> tuple[Any, Any]: ...

class Newton(System):
    kkt: Refined
    def __init__(self, iterate: Iterate, kkt: Refined) -> None: ...
    @property
    def accuracy(self) -> tuple[Targets, Targets]: ...

class Interpreted(System):
    def __init__(self, iterate: Iterate, system: LocalSystem) -> None: ...
