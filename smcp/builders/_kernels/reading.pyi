from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats

def from_dense(array: Floats, name: str) -> sparse.csc_array: ...
def from_compressed(matrix: Any, name: str) -> sparse.csc_array: ...
def from_coordinates(
    rows: NDArray[np.integer], columns: NDArray[np.integer], values: NDArray[Any], shape: tuple[int, int], name: str
) -> sparse.csc_array: ...
def mirrored(matrix: sparse.csc_array) -> sparse.csc_array | None: ...
