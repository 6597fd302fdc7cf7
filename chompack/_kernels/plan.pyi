from chompack.arrays import Floats, Indices

class Plan:
    order: int
    size: int
    entries: int
    triangle_size: int
    flops: float
    def __init__(
        self,
        row: Indices,
        col: Indices,
        signs: Floats,
        permutation: Indices | None = None,
        element_start: Indices | None = None,
    ) -> None: ...
    def permutation(self) -> Indices: ...
