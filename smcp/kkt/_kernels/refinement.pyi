from collections.abc import Iterable

from chompack.arrays import Floats
from smcp.cones.product import Joint
from smcp.kkt.program import Program
from smcp.kkt.protocol import Draft, KKTSolver, Solution, Successor, Targets

class Refined:
    solver: KKTSolver
    draft: Draft | None
    seconds: float
    solves_per_factorisation: float
    shortfall: float
    factorisations: int
    solutions: int
    solves: int
    def __init__(
        self,
        program: Program,
        solver: KKTSolver,
        successors: Iterable[Successor] = (),
        seconds: float = 0.0,
        solves_per_factorisation: float = 2.0,
        draft: Draft | None = None,
    ) -> None: ...
    def factor(self, scaling: Joint) -> None: ...
    def solve(self, bx: Floats, by: Floats, bz: Floats | None, targets: Targets, steps: int = 8) -> Solution: ...
    def refine(self, bx: Floats, by: Floats, bz: Floats | None, targets: Targets) -> Solution: ...
