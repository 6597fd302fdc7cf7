import numpy as np
from numpy.typing import NDArray

from chompack.arrays import Floats, Indices

def multiply(
    start: Indices, col: NDArray[np.intc], value: Floats, U: Floats, image: Floats, first: int, end: int
) -> None: ...
def multiply_penalised(
    start: Indices,
    col: NDArray[np.intc],
    S: Floats,
    W: Floats,
    U: Floats,
    V: Floats,
    image: Floats,
    first: int,
    end: int,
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
def project_angles(later: Indices, earlier: Indices, V: Floats, U: Floats) -> Floats: ...
def orthogonalise(later: Indices, earlier: Indices, V: Floats) -> None: ...
def coordinates(row: Indices, unknown: Indices, directions: Floats, U: Floats, count: int) -> Floats: ...
def combination(row: Indices, unknown: Indices, directions: Floats, x: Floats, order: int) -> Floats: ...
