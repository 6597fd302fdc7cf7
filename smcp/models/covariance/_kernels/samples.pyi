import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def standardise(samples: Floats, first: int, end: int, Z: Floats, lengths: Floats) -> None: ...
def products(Z: Floats, row: Indices, col: Indices, values: Floats) -> None: ...
def exceeding(
    tile: NDArray[np.float32], u: NDArray[np.float32], v: NDArray[np.float32], slack: float, found: Indices
) -> int: ...
