from chompack.arrays import Floats, Indices

def left_products(
    A: Floats, start: Indices, neighbor: Indices, D: Floats, first: int, end: int, product: Floats
) -> None: ...
def add_entries(
    product: Floats, A: Floats, row: Indices, col: Indices, first: int, end: int, values: Floats
) -> None: ...
def sparse_entries(
    start: Indices, neighbor: Indices, A: Floats, D: Floats, entry: Indices, first: int, end: int, values: Floats
) -> None: ...
