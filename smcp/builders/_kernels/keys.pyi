from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from chompack.arrays import Floats, Indices

def lower_keys(blocks: Floats, order: int, shift: int) -> tuple[Indices, Floats, bool, bool]: ...
def rekeyed(matrix: sparse.csc_array, before: int, orders: Indices, order: int) -> tuple[Indices, Floats, Indices]: ...
def aggregate(lists: Sequence[Indices], order: int) -> Indices: ...
def on_aggregate(
    keys: Indices, starts: Indices, constant_keys: Indices, vector_rows: int, order: int
) -> tuple[NDArray[np.integer], NDArray[np.integer], Indices, Indices, Indices]: ...
