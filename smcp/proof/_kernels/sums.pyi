import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats

def accumulate(
    start: NDArray[np.integer],
    row: NDArray[np.integer],
    value: Floats,
    transposed: bool,
    x: Floats,
    x_radius: Floats,
    middle: Floats,
    radius: Floats,
) -> None: ...
