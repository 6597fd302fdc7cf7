from collections.abc import Sequence

from scipy import sparse

from chompack.arrays import Floats, Indices

DENSE_FRACTION: float

class Map:
    rows: int
    columns: int
    def apply(self, x: Floats) -> Floats: ...
    def transpose(self, z: Floats) -> Floats: ...

class Piece(Map):
    size: int
    is_dense: bool
    def __init__(self, matrix: Floats | sparse.csc_array) -> None: ...
    @property
    def matrix(self) -> Floats | sparse.csc_array: ...

class Stack(Map):
    pieces: list[Piece]
    def __init__(self, parts: Sequence[Floats | sparse.csc_array | Piece], columns: int) -> None: ...
    @property
    def parts(self) -> list[Floats | sparse.csc_array]: ...

def scaled_pieces(
    matrix: sparse.csc_array,
    row_scale: Floats,
    column_scale: Floats,
    destination: Indices | None = None,
    heights: Sequence[int] | None = None,
) -> list[Piece]: ...
