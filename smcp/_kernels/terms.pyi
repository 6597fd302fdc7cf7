from chompack.arrays import Floats, Indices

def split(
    order: int, entry_start: Indices, row: Indices, col: Indices, value: Floats
) -> tuple[Indices, Indices, Indices, Floats, Indices, Indices, Indices, Floats]: ...
