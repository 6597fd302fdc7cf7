import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats
from smcp._kernels.compressed import Compressed
from smcp.problem import Problem

class Grouped:
    problem: Problem
    table: NDArray[np.void]
    groups: int
    side: Floats
    compressed: Compressed
    quadratic: Compressed | None
    def __init__(
        self,
        problem: Problem,
        table: NDArray[np.void],
        groups: int,
        side: Floats,
        compressed: Compressed | None,
        quadratic: Compressed | None,
    ) -> None: ...
    def surroundings(self) -> Floats: ...
    def rows(self, per_group: Floats) -> Floats: ...
    def largest(self, per_row: Floats) -> Floats: ...
    def largest_leader(self, per_row: Floats, dual: bool = False) -> Floats: ...
