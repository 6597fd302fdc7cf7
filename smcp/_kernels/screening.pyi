import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def row_counts(indices: NDArray[np.integer], rows: int) -> Indices: ...
def unpeeled(indptr: NDArray[np.integer], indices: NDArray[np.integer], rows: int) -> Indices: ...
def diagonal_signs(
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: Floats,
    columns: Indices,
    linear: int,
    vector_rows: int,
    row: Indices,
    col: Indices,
    order: int,
) -> Floats: ...
def components(row: Indices, col: Indices, order: int) -> Indices: ...
