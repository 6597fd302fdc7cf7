from collections.abc import Sequence

from scipy import sparse

from chompack.arrays import Indices, Mask

def stacked(
    parts: Sequence[sparse.csc_array | None], columns: Indices | None = None, rows: Mask | None = None
) -> sparse.csc_array: ...
def transposed(matrix: sparse.csc_array, rows: Indices | None = None) -> sparse.csc_array: ...
