import numpy as np
from numpy.typing import NDArray
from scipy import sparse

def csc(
    data: NDArray[np.inexact], indices: NDArray[np.integer], indptr: NDArray[np.integer], height: int
) -> sparse.csc_array: ...
