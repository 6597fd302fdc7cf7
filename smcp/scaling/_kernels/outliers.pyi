from chompack.arrays import Floats
from smcp.scaling.constraints import Constraints

class Outliers:
    constraints: Constraints
    guesses: list[tuple[float, float]]
    def __init__(self, constraints: Constraints, groups: Floats, columns: Floats) -> None: ...
    def rescaled(self, guess: int) -> tuple[Floats, Floats] | None: ...
