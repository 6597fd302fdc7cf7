import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def multiply(
    start: Indices, col: NDArray[np.intc], value: Floats, U: Floats, image: Floats, first: int, end: int
) -> None: ...
def relax(
    start: Indices,
    col: NDArray[np.intc],
    value: Floats,
    pull: Floats,
    V: Floats,
    spans: Indices,
    omegas: Floats,
    penalty: tuple[Floats | float, ...] | None = None,
) -> None: ...
def colours(start: Indices, col: NDArray[np.intc]) -> Indices: ...
def project(sphere: Indices, radius: Floats, V: Floats, U: Floats) -> Floats: ...
