import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def entries(row: Indices, col: Indices, U: Floats, V: Floats | None = None) -> Floats: ...
def lanczos(
    start: Indices,
    col: NDArray[np.intc],
    value: Floats,
    pair: Floats,
    done: int,
    alpha: Floats,
    beta: Floats,
    normal: Floats,
    weight: float,
) -> int: ...
