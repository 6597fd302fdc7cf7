import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def invert(
    row_start: Indices,
    start: Indices,
    col: NDArray[np.intc],
    value: Floats,
    V: Floats,
    weight: float,
    blocks: Floats,
    first: int,
    end: int,
) -> None: ...
def multiply(blocks: Floats, U: Floats) -> Floats: ...
