import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices, Mask

def doubletons(matrix: sparse.csc_array, among: Mask) -> tuple[Indices, Indices, Indices, Floats]: ...
def matching(first: Indices, second: Indices, ratio: Floats, width: int) -> NDArray[np.bool_]: ...
def summed(
    indptr: NDArray[np.integer],
    indices: NDArray[np.integer],
    data: Floats,
    columns: Indices,
    partner: Indices,
    factor: Floats,
) -> tuple[Floats, Indices, Indices]: ...
