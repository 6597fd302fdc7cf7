import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Indices

def row_counts(indices: NDArray[np.integer], rows: int) -> Indices: ...
def components(row: Indices, col: Indices, order: int) -> Indices: ...
