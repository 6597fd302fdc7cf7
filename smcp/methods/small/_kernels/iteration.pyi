from collections.abc import Sequence
from typing import Any

from chompack.arrays import Floats
from smcp.methods.small._kernels.parts import Part

class Iteration:
    x: Floats
    y: Floats
    s: Floats
    z: Floats
    tau: float
    count: int
    def __init__(self, parts: Sequence[Part], pattern: Any, equalities: int, identity: Floats) -> None: ...
    def start(self, values: Floats, c: Floats, side: Floats, P: Floats | None) -> None: ...
    def run(self, tol: float, limit: int) -> bool: ...
