from chompack.arrays import Floats
from smcp.cones.product import Joint
from smcp.kkt.protocol import Solution

class Solver:
    keeps_slack: bool
    def factor(self, scaling: Joint) -> None: ...
    def solve(self, bx: Floats, by: Floats, bz: Floats | None) -> Solution: ...
