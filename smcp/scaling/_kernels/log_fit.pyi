import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def sampled(start: Indices, row: NDArray[np.intc], row_chance: Floats, quota: float) -> Indices: ...
def fit(
    p: Indices,
    q: Indices,
    a: Floats,
    j: Indices,
    weight: Floats,
    residual: Floats,
    u: Floats,
    steps: int,
    tolerance: float,
) -> None: ...
