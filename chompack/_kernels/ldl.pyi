from chompack.arrays import Floats, Indices
from chompack.graph.tree import CliqueTree

class Fronts:
    factor_size: int
    work_size: int
    def __init__(
        self,
        tree: CliqueTree,
        panel_start: Indices,
        element_start: Indices,
        elements: Indices,
        element_relative: Indices,
    ) -> None: ...
    def factor(
        self,
        values: Floats,
        targets: Indices,
        triangles: Floats,
        signs: Floats,
        threshold: float,
        replacement: float,
        factor: Floats,
        diagonal: Floats,
        work: Floats,
    ) -> int: ...
    def solve(self, factor: Floats, diagonal: Floats, permutation: Indices, b: Floats) -> None: ...
